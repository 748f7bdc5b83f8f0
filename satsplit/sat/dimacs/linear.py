"""Reads the linear constraints of a `p cnf+` file, and holds what they share with those of an OPB file.

MiniCard's notation is `1 -2 3 <= 2`, and pysat's for a constraint with coefficients is `w 3*1 5*-2 >= 4`. Each takes
one line, with no closing 0.
"""

import re

from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.syntax import INTEGER
from satsplit.sat.linear import Constraint

# The pattern of whatever may be meant as a relation, which sets a constraint's line apart from a clause's.
RELATION = re.compile(rb"(!?[<>=]+)")
# For each relation, what to add to its right-hand side for the lower bound and for the upper one. None is no bound.
OFFSETS = {b"<=": (None, 0), b">=": (0, None), b"=": (0, 0), b"==": (0, 0), b"<": (None, -1), b">": (1, None)}


def read_integer(word: bytes, what: str, line: int, reporter: Reporter) -> int:
    """Convert a coefficient or a bound, which errors call `what`."""
    if not INTEGER.fullmatch(word):
        raise reporter.error(line, f"expected {what}, a whole number, found {quoted(word) if word else 'nothing'}")
    if len(word) > limits.MAX_COEFFICIENT_DIGITS + 1:
        raise reporter.error(line, f"{what} has more than the limit of {limits.MAX_COEFFICIENT_DIGITS:,} digits")
    return int(word)


def read_bounds(relation: bytes, bound: bytes, line: int, reporter: Reporter) -> tuple[int | None, int | None]:
    """Return the lower and the upper bound that a relation and its right-hand side give."""
    if relation not in OFFSETS:
        raise reporter.error(line, f"the relation {quoted(relation)} is not supported, only <=, >=, =, < and >")
    number = read_integer(bound, "the bound", line, reporter)
    lower, upper = (None if offset is None else number + offset for offset in OFFSETS[relation])
    return lower, upper


def read_line(text: bytes, line: int, reporter: Reporter) -> tuple[Constraint, int]:
    """Return the constraint on a line of a `p cnf+` file, and the highest variable that the line names."""
    left, relation, right = RELATION.split(text, maxsplit=1)
    words, after = re.sub(rb"\s*\*\s*", b"*", left).split(), right.split()
    if after[1:] not in ([], [b"0"]):
        raise reporter.error(line, f"there is more after the bound of this constraint, {quoted(right)}")
    is_weighted = words[:1] in ([b"w"], [b"W"])
    terms = []
    for word in words[is_weighted:]:
        coefficient, star, literal = word.rpartition(b"*")
        if bool(star) != is_weighted or not re.fullmatch(rb"[+-]?0*[1-9]\d{0,17}", literal):
            form = "COEFFICIENT*LITERAL" if is_weighted else "a literal"
            hint = "; a line with coefficients starts with 'w'" if star and not is_weighted else ""
            raise reporter.error(line, f"expected {form} in this constraint, found {quoted(word)}{hint}")
        terms.append((int(literal), read_integer(coefficient, "a coefficient", line, reporter) if star else 1))
    constraint = Constraint.of(terms, *read_bounds(relation, b"".join(after[:1]), line, reporter))
    return constraint, max((abs(literal) for literal, _ in terms), default=0)


def may_have_lost_digits(text: bytes) -> bool:
    """Return whether a constraint that ends the file with no newline may have lost digits of its bound.

    It has not if a further digit would put the bound beyond every sum, since nobody writes such a constraint.
    """
    left, _, right = RELATION.split(text, maxsplit=1)
    if not re.fullmatch(rb"\s*[+-]?[1-9]\d{0,%d}" % limits.MAX_COEFFICIENT_DIGITS, right):
        return False
    coefficients = re.findall(rb"(\d{1,%d})\s*\*" % limits.MAX_COEFFICIENT_DIGITS, left)
    return 10 * abs(int(right)) <= (sum(map(int, coefficients)) if coefficients else len(left.split()))
