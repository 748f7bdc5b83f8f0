"""Ways to split a formula into cases, which are formulas of their own whose counts add up to its count.

No two cases may share an assignment to the projection variables, or it would be counted twice. Splitting on projection
variables ensures that. A split on an existential variable needs more care, since one assignment to the projection
variables may extend to a model with either value of that variable.
"""

from collections.abc import Sequence
from dataclasses import replace

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.sat.structure.terms import encode_terms


def within(formula: Formula, region: Cubes | Constraint, earlier: Sequence[Cubes | Constraint]) -> Formula:
    """Return a formula for the models that lie in `region`, and in none of the regions in `earlier`.

    A region is the models that contain one of some cubes, or those whose sum reaches the lower bound of a constraint.
    Every variable in a region must be a projection variable, or be determined by the projection variables.
    """
    below = [other._replace(lower=0, upper=other.lower - 1) for other in earlier if isinstance(other, Constraint)]
    outside = formula.with_clauses(
        [-x for x in cube] for other in earlier if isinstance(other, Cubes) for cube in other
    )
    if isinstance(region, Constraint):
        return replace(outside, linear=(*formula.linear, *below, region))
    return encode_terms(replace(outside, terms=region, linear=(*formula.linear, *below)))


def by_variable(formula: Formula, variable: int) -> list[Formula] | None:
    """Return the two cases for the values of a variable, or None if they cannot be kept from overlapping.

    If the variable is existential, an assignment to the projection variables may extend to a model with either value.
    Such an assignment is given to the first case. The second case excludes it by requiring that the variable's first
    value would violate some clause. That requirement can be expressed only if the clauses which the first value could
    violate name no other existential variable. The first value is chosen to meet that condition, and None is returned
    if neither value does.
    """
    projection = formula.projection
    if projection is None or variable in projection:
        return [formula.with_clauses([[literal]]) for literal in (variable, -variable)]
    clauses = formula.clauses()
    # For each literal of the variable, list the clauses that contain its negation, with that negation removed. If the
    # literal is true, other variables must satisfy these clauses.
    required = {
        literal: [[other for other in clause if other != -literal] for clause in clauses if -literal in clause]
        for literal in (variable, -variable)
    }
    eligible = [literal for literal, rows in required.items() if all(abs(x) in projection for row in rows for x in row)]
    if not eligible:
        return None
    first = min(eligible, key=lambda literal: len(required[literal]))
    return [formula.with_clauses([[first]]), _violating_one(formula.with_clauses([[-first]]), required[first])]


def _violating_one(formula: Formula, clauses: list[list[int]]) -> Formula:
    """Return the formula restricted to the models that violate at least one of the clauses.

    One new variable is added for each clause. With the clauses sorted by length, the i-th new variable is defined to be
    true if one of the first i clauses is violated, and the last is required to be true. The clauses name only
    projection variables, so the new variables can join the projection without changing the count.
    """
    assert formula.projection is not None
    last = formula.variables + len(clauses)
    added: list[list[int]] = []
    for violated, clause in enumerate(sorted(clauses, key=len), formula.variables + 1):
        previous = [violated - 1] if added else []
        added.append([violated, *clause])
        added += [[violated, -x] for x in previous]
        added += [[-violated, *previous, -x] for x in clause]
    projection = formula.projection | set(range(formula.variables + 1, last + 1))
    # Assert the last new variable. If `clauses` is empty, none can be violated, so add the empty clause instead.
    return replace(formula, variables=last, projection=projection).with_clauses([*added, [last] if clauses else []])
