"""Formulas from DIMACS files, as they are found in the wild, and from Python objects."""

import os
import sys
from dataclasses import replace
from typing import Any

from satsplit.errors import InputError
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.objects import comments_of, from_clauses, from_cnf
from satsplit.sat.dimacs.parse import parse
from satsplit.sat.dimacs.source import read_text
from satsplit.sat.formula import Formula

__all__ = ["Amendments", "load"]


def load(source: Any, amendments: Amendments | None = None, *, strict: bool = False, named: bool = False) -> Formula:
    """The formula in a path ("-" is standard input), an open file, clauses, or a pysat CNF or formula.

    A file that needs repair is read with an `InputWarning`; with `strict` it is refused instead. With `named`, its
    comments are searched for the names of variables.
    """
    amendments = amendments or Amendments()
    pysat = sys.modules.get("pysat.formula")  # slow to import, and loaded already if `source` is one of its own
    if isinstance(source, Formula):
        return amendments.applied(source)
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        return parse(read_text(source), strict, amendments, named)
    if pysat and isinstance(source, pysat.WCNF):
        raise InputError("a WCNF (weighted MaxSAT) formula is not supported; pass its hard clauses")
    if pysat and isinstance(source, pysat.CNF):
        formula = from_cnf(source, strict, amendments)
        return replace(formula, names=read_names(comments_of(source), formula.variables)) if named else formula
    if pysat and isinstance(source, pysat.Formula):
        from satsplit.sat.dimacs.connectives import from_connectives

        return from_connectives(source, amendments)
    return amendments.applied(from_clauses(source), declared=False)
