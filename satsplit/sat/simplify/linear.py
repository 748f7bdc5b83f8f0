"""Simplifies a formula while keeping its linear constraints whole.

Bounds propagation fixes the literals that a constraint forces. Each remaining constraint is then put in its tightest
form, since that is what guides the estimators. Constraints on the same sum are joined, so that two inequalities become
an equality, and a constraint that says no more than a clause becomes one.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, count

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.sat.simplify.components import Part, components, in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import propagate_units, without_repeats

# The rounds in which clauses and constraints are propagated by turns. Each takes linear time, and a chain of
# implications may pass between the two very often. So in later rounds the clauses are propagated as constraints, all in
# one queue.
SEPARATE_ROUNDS = 3
# The last round in which existential variables are fixed or removed, which is worth no more than a few passes.
EXISTENTIAL_ROUNDS = 12


def split_keeping_linear(formula: Formula, check: Callable[[], None], *, keeps_slack: bool = False) -> Reduction:
    """Propagate a formula's units and bounds, and separate its free variables and its components.

    This is `reduction.split` for a formula with linear constraints, and its components may have some too. Existential
    slack variables are removed unless `keeps_slack`, which a caller needs if it is to draw values for them.
    """
    values = np.zeros(formula.variables + 1, np.int8)
    constraints, units = formula.linear, list[int]()
    for rounds in count(1):
        check()
        # The weights go after the first round, since a literal of weight 0 would be assigned again in each.
        weights = {} if values.any() else formula.weights
        propagated = propagate_units(replace(formula, weights=weights).with_clauses([literal] for literal in units))
        if propagated is None or not formula.factor:
            return Reduction([0])
        formula = replace(propagated[0], weights=formula.weights)
        values |= propagated[1]
        clauses = Cubes(formula.literals, formula.starts) if rounds > SEPARATE_ROUNDS else ()
        if (bounded := _propagate_bounds((*constraints, *map(_at_least_one, clauses)), values, check)) is None:
            return Reduction([0])
        formula, units = _tightened(formula, bounded[0][: len(constraints)]), bounded[1]
        if not units and formula.projection is not None and rounds <= EXISTENTIAL_ROUNDS:
            formula = formula if keeps_slack else _without_slack(formula)
            units = _pure_existential(formula)
        if not units and formula.linear == constraints:
            break
        constraints = formula.linear
    # With a clause on the variables of each constraint, the routines for clauses see how the formula is connected.
    formula = _with_defined_projected(formula, check)
    connected = replace(formula, linear=()).with_clauses(constraint.literals for constraint in constraints)
    return replace(outside_clauses(connected, values), parts=list(_components(connected, constraints)))


def as_read(formula: Formula) -> Reduction:
    """Factor out the variables that are in no clause or constraint, and leave the rest as a single component."""
    if any(constraint.lower > constraint.upper for constraint in formula.linear):
        return Reduction([0])
    constraints = tuple(constraint for constraint in formula.linear if constraint.literals)
    connected = replace(without_repeats(formula), linear=()).with_clauses(
        constraint.literals for constraint in constraints
    )
    free = outside_clauses(connected, np.zeros(formula.variables + 1, np.int8))
    return replace(
        free, parts=[_with_constraints(in_clauses(connected), constraints)] if connected.clause_count else []
    )


def _propagate_bounds(
    constraints: tuple[Constraint, ...], values: NDArray[np.int8], check: Callable[[], None]
) -> tuple[list[Constraint], list[int]] | None:
    """Return the constraints without their assigned or forced literals, and the forced ones, or None on a conflict.

    Entry v of `values` is 1 if variable v is true, -1 if it is false, and 0 if it is unassigned.
    """
    occurrences = _occurrences(constraints)
    current, known, forced = list(constraints), values.tolist(), list[int]()
    queue, is_queued = deque(range(len(current))), [True] * len(current)
    while queue:
        check()
        index = queue.popleft()
        is_queued[index] = False
        current[index] = literals, coefficients, lower, upper = _without_assigned(current[index], known)
        if lower > upper:
            return None
        spare = sum(coefficients) - lower
        for literal, coefficient in zip(literals, coefficients, strict=True):
            if coefficient > upper or coefficient > spare:
                forced.append(-literal if coefficient > upper else literal)
                known[abs(literal)] = 1 if forced[-1] > 0 else -1
                for other in occurrences[abs(literal)]:
                    if not is_queued[other]:
                        is_queued[other] = True
                        queue.append(other)
    return current, forced


def _at_least_one(clause: tuple[int, ...]) -> Constraint:
    return Constraint.of(((literal, 1) for literal in clause), 1, None)


def _occurrences(constraints: Sequence[Constraint]) -> dict[int, list[int]]:
    """Return the indices of the constraints that each variable is in."""
    occurrences: defaultdict[int, list[int]] = defaultdict(list)
    for index, constraint in enumerate(constraints):
        for literal in constraint.literals:
            occurrences[abs(literal)].append(index)
    return occurrences


def _without_assigned(constraint: Constraint, known: list[int]) -> Constraint:
    if not any(known[abs(literal)] for literal in constraint.literals):
        return constraint
    terms = list(zip(constraint.literals, constraint.coefficients, strict=True))
    fixed = sum(coefficient for literal, coefficient in terms if known[abs(literal)] * literal > 0)
    unassigned = (term for term in terms if not known[abs(term[0])])
    return Constraint.of(unassigned, constraint.lower - fixed, constraint.upper - fixed)


def _tightened(formula: Formula, constraints: list[Constraint]) -> Formula:
    """Return the formula with the tightest forms of these constraints in place of its own. Some become clauses.

    A clause joins any cardinality constraint on the same literals, as "at least one" makes "at most one" an equality.
    """
    joined: dict[tuple[tuple[int, ...], tuple[int, ...]], Constraint] = {}

    def join(constraint: Constraint, *, only_if_known: bool = False) -> bool:
        constraint = constraint if constraint.literals[0] > 0 else constraint.complemented()
        if known := joined.get(constraint[:2]):
            lower, upper = max(known.lower, constraint.lower), min(known.upper, constraint.upper)
            joined[constraint[:2]] = known._replace(lower=lower, upper=upper)
        elif not only_if_known:
            joined[constraint[:2]] = constraint
        return known is not None

    for constraint in constraints:
        if constraint.lower or constraint.upper < constraint.total:
            join(_divided(constraint))
    clauses = Cubes(formula.literals, formula.starts)
    is_joined = np.isin(clauses.lengths, [len(literals) for literals, _ in joined])
    is_joined[is_joined] = [
        join(_at_least_one(clause), only_if_known=True) for clause in clauses.take(np.flatnonzero(is_joined))
    ]
    clauses = clauses.take(np.flatnonzero(~is_joined))
    kept, replacing = [], []
    for constraint in map(_saturated, joined.values()):
        forms = constraint, constraint.complemented()
        if clause_form := next((each for each in forms if (each.lower, each.upper) == (1, each.total)), None):
            replacing.append(clause_form.literals)
        else:
            kept.append(constraint)
    return replace(formula, literals=clauses.literals, starts=clauses.starts, linear=tuple(kept)).with_clauses(
        replacing
    )


def _divided(constraint: Constraint) -> Constraint:
    """Divide the constraint by the greatest common divisor of its coefficients, and round its bounds inwards."""
    literals, coefficients, lower, upper = constraint
    if (divisor := math.gcd(*coefficients)) == 1:
        return constraint
    return Constraint(literals, tuple(each // divisor for each in coefficients), -(-lower // divisor), upper // divisor)


def _saturated(constraint: Constraint) -> Constraint:
    """Lower each coefficient of an inequality that meets the bound by itself to that bound, which keeps its meaning."""
    if constraint.lower > constraint.upper:
        return constraint
    at_least = constraint if constraint.lower else constraint.complemented()
    if at_least.upper < at_least.total or max(at_least.coefficients) <= at_least.lower:
        return constraint
    coefficients = tuple(min(each, at_least.lower) for each in at_least.coefficients)
    return at_least._replace(coefficients=coefficients, upper=sum(coefficients))


def _without_slack(formula: Formula) -> Formula:
    """Remove each existential variable that is in one constraint alone and only widens its range of sums.

    A term does that if its coefficient is at most the number of sums in the range, since the range and its shifted copy
    then leave no gap. Taking the smallest first removes a slack variable in unary or in binary.
    """
    assert formula.projection is not None
    needed, occurrences = formula.projection.union(np.abs(formula.literals).tolist()), _occurrences(formula.linear)
    constraints = []
    for literals, coefficients, lower, upper in formula.linear:
        kept = []
        for coefficient, literal in sorted(zip(coefficients, literals, strict=True)):
            if abs(literal) in needed or len(occurrences[abs(literal)]) > 1 or coefficient > upper - lower + 1:
                kept.append((literal, coefficient))
            else:
                lower -= coefficient
        constraints.append(Constraint.of(kept, lower, upper))
    return replace(formula, linear=tuple(constraints))


def _pure_existential(formula: Formula) -> list[int]:
    """Return the existential literals that some clause or constraint may need, while none needs their negations.

    Making them true loses no assignment to the projection variables.
    """
    assert formula.projection is not None
    needed = set(np.unique(formula.literals).tolist())
    for constraint in formula.linear:
        needed.update(constraint.literals if constraint.lower else ())
        needed.update(constraint.complemented().literals if constraint.upper < constraint.total else ())
    return sorted(x for x in needed if -x not in needed and abs(x) not in formula.projection)


def _with_defined_projected(formula: Formula, check: Callable[[], None]) -> Formula:
    """Return the formula with its projection extended by the existential variables that equalities define.

    An equality defines its existential variables if no two sets of them have the same sum, as with the bits of a slack
    variable. That is sure if each coefficient exceeds the total of the smaller ones. The count does not change.
    """
    if formula.projection is None:
        return formula
    projection, equalities = set(formula.projection), [each for each in formula.linear if each.lower == each.upper]
    occurrences, waiting = _occurrences(equalities), dict.fromkeys(range(len(equalities)))
    while waiting:
        check()
        literals, coefficients, _, _ = equalities[waiting.popitem()[0]]
        terms = sorted((c, abs(x)) for x, c in zip(literals, coefficients, strict=True) if abs(x) not in projection)
        smaller = accumulate((coefficient for coefficient, _ in terms), initial=0)
        if all(coefficient > total for (coefficient, _), total in zip(terms, smaller, strict=False)):
            projection.update(variable for _, variable in terms)
            waiting |= dict.fromkeys(index for _, variable in terms for index in occurrences[variable])
    weights = {literal: weight for literal, weight in formula.weights.items() if abs(literal) in formula.projection}
    return replace(formula, projection=frozenset(projection), weights=weights)


def _components(connected: Formula, constraints: tuple[Constraint, ...]) -> Iterator[Part]:
    """Yield the components of a formula whose last clauses stand for the constraints, with those put back."""
    starting_at: defaultdict[int, list[int]] = defaultdict(list)
    for index, constraint in enumerate(constraints):
        starting_at[abs(constraint.literals[0])].append(index)
    for part in components(connected, grouped=False):
        own = sorted(index for variable in part.names[0].tolist() for index in starting_at.get(variable, ()))
        yield _with_constraints(part, tuple(constraints[index] for index in own))


def _with_constraints(part: Part, constraints: tuple[Constraint, ...]) -> Part:
    """Replace a component's last clauses by the constraints that they stand for, in the component's own numbering."""
    formula, kept = part.formula, part.formula.clause_count - len(constraints)
    renamed = Cubes(formula.literals, formula.starts).take(np.arange(kept, formula.clause_count))
    linear = tuple(each._replace(literals=literals) for each, literals in zip(constraints, renamed, strict=True))
    starts = formula.starts[: kept + 1]
    return replace(
        part, formula=replace(formula, literals=formula.literals[: starts[-1]], starts=starts, linear=linear)
    )
