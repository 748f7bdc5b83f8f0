"""Formulas from DIMACS files, as they are found in the wild, and from Python objects."""

import os
import sys
from typing import Any

from satsplit.errors import InputError
from satsplit.sat.dimacs.objects import from_clauses, from_cnf
from satsplit.sat.dimacs.parse import parse
from satsplit.sat.dimacs.source import read_text
from satsplit.sat.formula import Formula

__all__ = ["load"]


def load(source: Any, *, strict: bool = False) -> Formula:
    """The formula in a path ("-" is standard input), an open file, a list of clauses or a pysat CNF or formula.

    A file that needs repair is read with an `InputWarning`; with `strict` it is refused instead.
    """
    if isinstance(source, Formula):
        return source
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        name, text = read_text(source)
        return parse(text, name, strict)
    if pysat := sys.modules.get("pysat.formula"):  # slow to import, and loaded already if `source` is one of its own
        if isinstance(source, pysat.WCNF):
            raise InputError("a WCNF (weighted MaxSAT) formula is not supported; pass its hard clauses")
        if isinstance(source, pysat.CNF):
            return from_cnf(source, strict)
        if isinstance(source, pysat.Formula):
            from satsplit.sat.dimacs.connectives import from_connectives

            return from_connectives(source)
    return from_clauses(source)
