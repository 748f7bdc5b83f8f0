"""Formulas from DIMACS files, as they are found in the wild, and from Python objects."""

import os
from typing import Any

from satsplit.sat.dimacs.objects import from_object
from satsplit.sat.dimacs.parse import parse
from satsplit.sat.dimacs.source import read_text
from satsplit.sat.formula import Formula

__all__ = ["load"]


def load(source: Any, *, strict: bool = False) -> Formula:
    """The formula in a path ("-" is standard input), an open file, a list of clauses or a pysat CNF.

    A file that needs repair is read with an `InputWarning`; with `strict` it is refused instead.
    """
    if isinstance(source, Formula):
        return source
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        name, text = read_text(source)
        return parse(text, name, strict)
    return from_object(source)
