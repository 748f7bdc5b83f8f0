"""Formulas that are already in memory: lists of clauses, arrays, and pysat's CNF."""

import re
from collections.abc import Iterator, Sequence, Set, ValuesView
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.directives import Directives
from satsplit.sat.dimacs.place import Place
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula

# Other things can be iterated too, but what they yield need not be all that they mean.
COLLECTIONS = Sequence | Set | ValuesView | Iterator | np.ndarray
# pysat keeps as a comment any line that starts with a letter in `comment_lead`, and programs add free text.
DIMACS_LINE = re.compile(rb"c.*|p\s+\S+[\s\d]+|(vp|w)\s[-+./\de\s]+|[a-z]\s[-+.\d\s]+\s0|x[-+\d\s]+", re.IGNORECASE)


def from_cnf(cnf: Any, strict: bool) -> Formula:
    """Its comments are read as the lines of a file are."""
    if getattr(cnf, "atmosts", None):
        raise InputError("the cardinality constraints of a CNFPlus are not supported; write them as clauses")
    place = Place("the CNF's comments", strict)
    found = Directives(place)
    lines = [line.strip() for line in "\n".join(map(str, cnf.comments)).encode(errors="replace").splitlines()]
    for line, text in enumerate(lines, 1):
        if DIMACS_LINE.fullmatch(text):
            found.read(line, text, 0, False)
    # The 0 after SATLIB's closing % looks to pysat like an empty clause.
    closed = b"%" in lines and cnf.clauses[-1:] == [[]]
    clauses = from_clauses(cnf.clauses[:-1] if closed else cnf.clauses)
    # pysat forgets the header, so variables beyond the clauses' highest are known only where a comment names them.
    named = [found.header[0] if found.header else 0, *(variable for variable, _ in found.records)]
    variables = max(clauses.variables, int(cnf.nv), len(found.weights.listed) // 2, *named)
    _check_variables(variables)
    return with_directives(replace(clauses, variables=variables), found)


def from_clauses(clauses: Any) -> Formula:
    """It has as many variables as its highest."""
    if not _is_collection(clauses):
        raise InputError(f"a formula is a path, a list of clauses or a pysat formula, not {type(clauses).__name__}")
    rows = [_row(number, clause) for number, clause in enumerate(clauses)]
    flat = list(chain.from_iterable(rows))
    kinds_fit = all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, flat)))
    if not kinds_fit or 0 in flat:
        number, literal = next((i, x) for i, row in enumerate(rows) for x in row if not _is_literal(x))
        raise InputError(f"clause {number}: a literal is a whole number other than 0, not {literal!r}")
    variables = max(int(max(flat, default=0)), -int(min(flat, default=0)))
    _check_variables(variables)
    if len(rows) > limits.MAX_CLAUSES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_CLAUSES:,} clauses")
    return Formula.from_clauses(variables, rows)


def _check_variables(variables: int) -> None:
    if variables > limits.MAX_VARIABLES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_VARIABLES:,} variables")


def _is_collection(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, COLLECTIONS) and not isinstance(value, str | bytes | bytearray)


def _row(number: int, clause: Any) -> list[Any]:
    if isinstance(clause, list):
        return clause
    if isinstance(clause, np.ndarray) and clause.ndim == 1:
        return clause.tolist()
    if isinstance(clause, np.ndarray) or not _is_collection(clause):
        raise InputError(f"clause {number}: a clause is a list of literals, not {clause!r}")
    return list(clause)


def _is_literal(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) != 0
