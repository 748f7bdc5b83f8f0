"""Reads formulas that are already in memory: collections of clauses, integer arrays, and pysat's `CNF` and `CNFPlus`.

They are checked as strictly as files, and against the same limits. A `CNF` that was read from a file keeps the file's
projection and weights only as comments, so those are parsed too, and the file has the same count by either route.
"""

import re
from array import array
from dataclasses import replace
from itertools import chain
from numbers import Integral
from reprlib import repr as short_repr
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments, whole_number
from satsplit.sat.dimacs.directives import Directives
from satsplit.sat.dimacs.literals import is_collection, is_literal
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.reporter import Reporter
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint

# The pattern of the entries in a CNF's `comments` that are read as DIMACS lines. pysat stores there every line that
# starts with one of the letters in its `comment_lead` option. Programs also add free text, which must be skipped.
DIMACS_LINE = re.compile(rb"c.*|p\s+\S+[\s\d]+|(vp|w)\s[-+./\de\s]+|[a-z]\s[-+.\d\s]+\s0|x[-+\d\s]+", re.IGNORECASE)


def _comments_of(cnf: Any) -> list[bytes]:
    """Return the comments of a pysat CNF as lines of bytes, without surrounding blanks."""
    return [line.strip() for line in "\n".join(map(str, cnf.comments)).encode(errors="backslashreplace").splitlines()]


def from_cnf(cnf: Any, strict: bool, amendments: Amendments, named: bool = False) -> Formula:
    """Convert a pysat CNF or CNFPlus to a formula, and apply the caller's `amendments`.

    The CNF's comments are read like the comment lines of a file, so they can declare weights and a projection.
    With `named`, they may name variables too.
    """
    atmosts = [_at_most(f"atmosts[{index}]", each) for index, each in enumerate(getattr(cnf, "atmosts", ()))]
    reporter = Reporter("the CNF's comments", strict)
    lines = _comments_of(cnf)
    numbered = ((line, text, 0, False) for line, text in enumerate(lines, 1) if DIMACS_LINE.fullmatch(text))
    directives = Directives.from_lines(numbered, reporter, amendments)
    # Drop a spurious empty clause at the end. SATLIB's files end with a `%` and a 0, and pysat reads that 0 as an empty
    # clause.
    has_trailer = b"%" in lines and cnf.clauses[-1:] == [[]]
    clauses = from_clauses(cnf.clauses[:-1] if has_trailer else cnf.clauses)
    # Collect the highest variables that the comments name, in a header line or in other directives, since the formula
    # must include them. pysat does not keep the header's number of variables, so the comments are the only sign of
    # variables above the highest one in a clause.
    mentioned = [
        *(highest for _, highest in atmosts),
        directives.header[0] if directives.header else 0,
        *(variable for variable, _ in directives.highest_variables),
    ]
    overwritten = _is_overwritten(cnf)
    # The `c weights` lines also imply a number of variables, since they list two weights for each.
    variables = max(
        clauses.variables, 0 if overwritten else int(cnf.nv), len(directives.weights.listed) // 2, *mentioned
    )
    if overwritten and amendments.variables is None and directives.header is None:
        remark = f"pysat has overwritten the CNF's nv; taking {variables} variables, the highest that is named"
        reporter.warnings.append(f"{remark}. If it has more, pass variables=")
    _check_variables(variables)
    names = read_names(lines, max(variables, amendments.variables or 0)) if named else {}
    linear = tuple(constraint for constraint, _ in atmosts)
    return with_directives(
        replace(clauses, variables=variables, linear=linear, names=names), directives, declared=False
    )


def _at_most(place: str, given: Any) -> tuple[Constraint, int]:
    """Convert a constraint of a CNFPlus, and return it with the highest variable that it names."""
    parts = list(given) if is_collection(given) else []
    if len(parts) not in (2, 3) or not all(map(is_collection, parts[::2])):
        raise InputError(f"{place}: expected [literals, bound] or [literals, bound, weights], not {short_repr(given)}")
    literals = list(parts[0])
    weights = [whole_number(f"{place}: a weight", each) for each in parts[2]] if parts[2:] else [1] * len(literals)
    if bad := [literal for literal in literals if not is_literal(literal)]:
        raise InputError(f"{place}: a literal is a whole number other than 0, not {short_repr(bad[0])}")
    if len(weights) != len(literals):
        raise InputError(f"{place}: there are {len(literals)} literals, but {len(weights)} weights")
    bound = whole_number(f"{place}: the bound", parts[1])
    constraint = Constraint.of(zip(map(int, literals), weights, strict=True), None, bound)
    return constraint, max((abs(int(literal)) for literal in literals), default=0)


def _is_overwritten(cnf: Any) -> bool:
    """Return whether pysat has overwritten the CNF's `nv`, so that it is no longer the number of variables.

    When pysat converts a formula such as `~cnf` to clauses, it sets `nv` to the Tseitin variable that stands for the
    CNF, and records that variable in the CNF's `name`.

    A copy of such a CNF inherits the wrong `nv` but has no name. So for a CNF without a name, this function asks
    pysat's pool of variables which object the variable `nv` stands for. If that object is a CNF with the same first
    clauses, it is taken to be the original, and its name is tested.
    """
    original = cnf if getattr(cnf, "name", None) else cnf.export_vpool().obj(cnf.nv)
    is_same = hasattr(original, "nv") and original.clauses == cnf.clauses[: len(original.clauses)]
    return is_same and original.name in (cnf.nv, -cnf.nv)


def from_clauses(clauses: Any, noun: str = "clause") -> Formula:
    """Return the formula of a collection or an array of clauses, with as many variables as the highest one named.

    `noun` is the word for a row in error messages, which is "clause" or "term".
    """
    if not is_collection(clauses):
        raise InputError(f"a formula is a path, a list of clauses or a pysat formula, not {type(clauses).__name__}")
    if isinstance(clauses, np.ndarray | array | memoryview) and (numbers := np.asarray(clauses)).dtype.kind in "iu":
        if numbers.ndim == 1:
            return _from_flat(numbers, noun)
        if numbers.ndim == 2 and numbers.all():
            return _from_flat(np.pad(numbers, ((0, 0), (0, 1))).ravel(), noun)
    rows = [_row(number, clause, noun) for number, clause in enumerate(clauses)]
    flat = list(chain.from_iterable(rows))
    # Checking each distinct type once is much faster than checking each literal.
    all_integers = all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, flat)))
    if not all_integers or 0 in flat:
        number, literal = next((i, x) for i, row in enumerate(rows) for x in row if not is_literal(x))
        raise InputError(f"{noun} {number}: a literal is a whole number other than 0, not {literal!r}")
    variables = max(int(max(flat, default=0)), -int(min(flat, default=0)))
    _check_variables(variables)
    _check_clauses(len(rows))
    return Formula.from_clauses(variables, rows)


def _from_flat(numbers: NDArray[np.integer], noun: str) -> Formula:
    """Return the formula of a one-dimensional array of literals in which a 0 ends each clause."""
    ends = np.flatnonzero(numbers == 0)
    if len(numbers) and numbers[-1]:
        first = ends[-1] + 1 if len(ends) else 0
        raise InputError(f"{noun} {len(ends)}, from position {first} of the flat array, lacks the 0 that ends it")
    variables = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
    _check_variables(variables)
    _check_clauses(len(ends))
    # Once the zeros are removed, clause i ends at `ends[i] - i`, because i zeros came before its own.
    starts = np.concatenate(([0], ends - np.arange(len(ends)))).astype(np.int64)
    return Formula(variables, numbers[numbers != 0].astype(np.int32), starts)


def _check_clauses(clauses: int) -> None:
    if clauses > limits.MAX_CLAUSES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_CLAUSES:,} clauses")


def _check_variables(variables: int) -> None:
    if variables > limits.MAX_VARIABLES:
        raise InputError(f"the formula has more than the limit of {limits.MAX_VARIABLES:,} variables")


def _row(number: int, clause: Any, noun: str) -> list[Any]:
    """Return `clause` as a list, or raise `InputError` if it is not a collection.

    The error message names the clause by `noun` ("clause" or "term") and by its index, `number`.
    """
    if isinstance(clause, list):
        return clause
    if isinstance(clause, np.ndarray) and clause.ndim == 1:
        return clause.tolist()
    if isinstance(clause, np.ndarray) or not is_collection(clause):
        hint = "; a flat formula must be a numpy or array.array of integers" if isinstance(clause, Integral) else ""
        raise InputError(f"{noun} {number}: a {noun} is a list of literals, not {clause!r}{hint}")
    return list(clause)
