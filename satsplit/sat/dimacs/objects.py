"""Formulas that are already in memory: lists of clauses, arrays, and pysat's CNF."""

from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.sat.formula import Formula


def from_object(source: Any) -> Formula:
    """A bare list has as many variables as its highest; a pysat CNF has `nv`."""
    if hasattr(source, "soft") and hasattr(source, "hard"):
        raise InputError("a WCNF (weighted MaxSAT) formula is not supported; pass its hard clauses")
    if getattr(source, "atmosts", None):
        raise InputError("the cardinality constraints of a CNFPlus are not supported; write them as clauses")
    clauses = getattr(source, "clauses", source)
    if not isinstance(clauses, Iterable) or isinstance(clauses, Mapping):
        raise InputError(f"a formula is a path, a list of clauses or a pysat CNF, not {type(source).__name__}")
    rows = [_row(number, clause) for number, clause in enumerate(clauses)]
    flat = list(chain.from_iterable(rows))
    kinds_fit = all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, flat)))
    if not kinds_fit or 0 in flat:
        number, literal = next((i, x) for i, row in enumerate(rows) for x in row if not _is_literal(x))
        raise InputError(f"clause {number}: a literal is a whole number other than 0, not {literal!r}")
    variables = max(int(getattr(source, "nv", 0)), int(max(flat, default=0)), -int(min(flat, default=0)))
    if variables > limits.MAX_VARIABLES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_VARIABLES:,} variables")
    if len(rows) > limits.MAX_CLAUSES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_CLAUSES:,} clauses")
    return Formula.from_clauses(variables, rows)


def _row(number: int, clause: Any) -> list[Any]:
    if isinstance(clause, list):
        return clause
    if isinstance(clause, np.ndarray) and clause.ndim == 1:
        return clause.tolist()
    if isinstance(clause, str | bytes | np.ndarray) or not isinstance(clause, Iterable):
        raise InputError(f"clause {number}: a clause is a list of literals, not {clause!r}")
    return list(clause)


def _is_literal(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) != 0
