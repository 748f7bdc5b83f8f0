"""Formulas that are already in memory: lists of clauses, arrays, and pysat's CNF."""

import re
from array import array
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.directives import Directives
from satsplit.sat.dimacs.literals import is_collection, is_literal
from satsplit.sat.dimacs.place import Place
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula

# pysat keeps as a comment any line that starts with a letter in `comment_lead`, and programs add free text.
DIMACS_LINE = re.compile(rb"c.*|p\s+\S+[\s\d]+|(vp|w)\s[-+./\de\s]+|[a-z]\s[-+.\d\s]+\s0|x[-+\d\s]+", re.IGNORECASE)


def comments_of(cnf: Any) -> list[bytes]:
    return [line.strip() for line in "\n".join(map(str, cnf.comments)).encode(errors="backslashreplace").splitlines()]


def from_cnf(cnf: Any, strict: bool, amendments: Amendments) -> Formula:
    """Its comments are read as the lines of a file are."""
    if getattr(cnf, "atmosts", None):
        raise InputError("the cardinality constraints of a CNFPlus are not supported; write them as clauses")
    place = Place("the CNF's comments", strict)
    found = Directives(place, amendments)
    lines = comments_of(cnf)
    for line, text in enumerate(lines, 1):
        if DIMACS_LINE.fullmatch(text):
            found.read(line, text, 0, False)
    # The 0 after SATLIB's closing % looks to pysat like an empty clause.
    closed = b"%" in lines and cnf.clauses[-1:] == [[]]
    clauses = from_clauses(cnf.clauses[:-1] if closed else cnf.clauses)
    # pysat forgets the header, so variables beyond the clauses' highest are known only where a comment names them.
    named = [found.header[0] if found.header else 0, *(variable for variable, _ in found.records)]
    overwritten = _is_overwritten(cnf)
    variables = max(clauses.variables, 0 if overwritten else int(cnf.nv), len(found.weights.listed) // 2, *named)
    if overwritten and amendments.variables is None and found.header is None:
        remark = f"pysat has overwritten the CNF's nv; taking {variables} variables, the highest that is named"
        place.warnings.append(f"{remark}. If it has more, pass variables=")
    _check_variables(variables)
    return with_directives(replace(clauses, variables=variables), found, declared=False)


def _is_overwritten(cnf: Any) -> bool:
    """Whether its `nv` is no longer its number of variables.

    When a CNF is clausified inside a formula, as in `~cnf`, pysat sets `nv` to the Tseitin variable that names it. A
    copy inherits that number, and is known by the original, which pysat's pool of variables keeps.
    """
    original = cnf if getattr(cnf, "name", None) else cnf.export_vpool().obj(cnf.nv)
    is_same = hasattr(original, "nv") and original.clauses == cnf.clauses[: len(original.clauses)]
    return is_same and original.name in (cnf.nv, -cnf.nv)


def from_clauses(clauses: Any, noun: str = "clause") -> Formula:
    """It has as many variables as its highest. Messages call a row by the `noun`."""
    if not is_collection(clauses):
        raise InputError(f"a formula is a path, a list of clauses or a pysat formula, not {type(clauses).__name__}")
    if isinstance(clauses, np.ndarray | array | memoryview) and (numbers := np.asarray(clauses)).dtype.kind in "iu":
        if numbers.ndim == 1:
            return _from_flat(numbers, noun)
        if numbers.ndim == 2 and numbers.all():
            return _from_flat(np.pad(numbers, ((0, 0), (0, 1))).ravel(), noun)
    rows = [_row(number, clause, noun) for number, clause in enumerate(clauses)]
    flat = list(chain.from_iterable(rows))
    kinds_fit = all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, flat)))
    if not kinds_fit or 0 in flat:
        number, literal = next((i, x) for i, row in enumerate(rows) for x in row if not is_literal(x))
        raise InputError(f"{noun} {number}: a literal is a whole number other than 0, not {literal!r}")
    variables = max(int(max(flat, default=0)), -int(min(flat, default=0)))
    _check_variables(variables)
    _check_clauses(len(rows))
    return Formula.from_clauses(variables, rows)


def _from_flat(numbers: NDArray[np.integer], noun: str) -> Formula:
    """A 0 ends each clause."""
    ends = np.flatnonzero(numbers == 0)
    if len(numbers) and numbers[-1]:
        first = ends[-1] + 1 if len(ends) else 0
        raise InputError(f"{noun} {len(ends)}, from position {first} of the flat array, lacks the 0 that ends it")
    variables = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
    _check_variables(variables)
    _check_clauses(len(ends))
    starts = np.concatenate(([0], ends - np.arange(len(ends)))).astype(np.int64)
    return Formula(variables, numbers[numbers != 0].astype(np.int32), starts)


def _check_clauses(clauses: int) -> None:
    if clauses > limits.MAX_CLAUSES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_CLAUSES:,} clauses")


def _check_variables(variables: int) -> None:
    if variables > limits.MAX_VARIABLES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_VARIABLES:,} variables")


def _row(number: int, clause: Any, noun: str) -> list[Any]:
    if isinstance(clause, list):
        return clause
    if isinstance(clause, np.ndarray) and clause.ndim == 1:
        return clause.tolist()
    if isinstance(clause, np.ndarray) or not is_collection(clause):
        hint = "; a flat formula must be a numpy or array.array of integers" * isinstance(clause, Integral)
        raise InputError(f"{noun} {number}: a {noun} is a list of literals, not {clause!r}{hint}")
    return list(clause)
