"""Formulas from DIMACS files, as they are found in the wild, and from Python objects."""

import os
import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from satsplit.errors import InputError, InputWarning
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.objects import comments_of, from_clauses, from_cnf
from satsplit.sat.dimacs.parse import parse
from satsplit.sat.dimacs.place import Place
from satsplit.sat.dimacs.source import read_text
from satsplit.sat.dimacs.task import IDLE_WEIGHTS
from satsplit.sat.formula import Formula

__all__ = ["Amendments", "load"]


def load(
    source: Any,
    amendments: Amendments | None = None,
    *,
    strict: bool = False,
    allow_short: bool = False,
    dnf: bool = False,
    named: bool = False,
) -> Formula:
    """The formula in a path ("-" is standard input), an open file, clauses, or a pysat CNF or formula.

    A file that needs repair is read with an `InputWarning`, which the formula keeps; with `strict` it is refused
    instead. One that looks cut short is refused, unless `allow_short`. With `named`, its comments are searched for the
    names of variables. With `dnf`, the rows of a list, or of a file without a header, are terms.
    """
    if not isinstance(dnf, bool | np.bool_):
        raise InputError(f"dnf must be True or False, not {dnf!r}")
    formula = _read(source, amendments or Amendments(), strict, allow_short, named, dnf)
    if amendments is not None and amendments.weights and formula.weighs_existential():
        formula = replace(formula, warnings=(*formula.warnings, IDLE_WEIGHTS))
    already_given = len(source.warnings) if isinstance(source, Formula) else 0
    for remark in formula.warnings[already_given:]:
        warnings.warn(remark, InputWarning, stacklevel=4)  # the caller of a public function, past its decorator
    return formula


def _read(source: Any, amendments: Amendments, strict: bool, allow_short: bool, named: bool, dnf: bool) -> Formula:
    pysat = sys.modules.get("pysat.formula")  # slow to import, and loaded already if `source` is one of its own
    if isinstance(source, Formula):
        return amendments.applied(source)
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        text = read_text(source)
        return parse(text, Place(text.name, strict, allow_short), amendments, named, dnf)
    if dnf and pysat and isinstance(source, pysat.WCNF | pysat.CNF | pysat.Formula):
        raise InputError("dnf is for a list of terms, and a pysat formula says itself what it means")
    if pysat and isinstance(source, pysat.WCNF):
        raise InputError("a WCNF (weighted MaxSAT) formula is not supported; pass its hard clauses")
    if pysat and isinstance(source, pysat.CNF):
        formula = from_cnf(source, strict, amendments)
        return replace(formula, names=read_names(comments_of(source), formula.variables)) if named else formula
    if pysat and isinstance(source, pysat.Formula):
        from satsplit.sat.dimacs.connectives import from_connectives

        return from_connectives(source, amendments)
    rows = from_clauses(source, "term" if dnf else "clause")
    return amendments.applied(rows.as_terms() if dnf else rows, declared=False)
