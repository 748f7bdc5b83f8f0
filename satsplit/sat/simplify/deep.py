"""Runs the compiled techniques on one clause store, each within its share of a budget of counted work."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from satsplit.sat.formula import ONE, Formula
from satsplit.sat.simplify import policy
from satsplit.sat.simplify._store import DEFINED, EXISTENTIAL, SUPPORT, Store
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.solver.oracle import seconds_per_work

# Techniques, with their shares of the budget. Parity comes before the solver, which can take for ever on a system
# that Gaussian elimination settles at once.
OPENING = (("parity", 0.1), ("backbone", 0.3), ("equivalences", 1), ("inputs", 0.15))
ROUND = (("equivalences", 1), ("subsumption", 0.1), ("parity", 0.02), ("elimination", 0.25), ("blocked", 0.05))
BY_SOLVER = (("vivification", 0.1), ("definability", 0.1), ("support", 0.2))
CLOSING = (("vivification", 0.05),)
STEPS = (*OPENING, *ROUND, *BY_SOLVER, *ROUND, *CLOSING, *ROUND)
WITHOUT_SHORTENING = (*OPENING, ("support", 0.2))
# Where variables are kept, a smaller support seldom frees another to be eliminated.
WITHOUT_SUPPORT = (*OPENING, *ROUND, *BY_SOLVER[:-1], *ROUND)


def simplify(
    formula: Formula,
    budget: float,
    check: Callable[[], None],
    *,
    sampling: bool = False,
    kept: Sequence[int] = (),
    steps: Iterable[tuple[str, float]] = STEPS,
) -> Reduction:
    """Simplify the formula of a `Part`, in about `budget` nominal seconds at most. It eliminates none of `kept`."""
    roles = np.where(formula.projection_mask(), DEFINED, EXISTENTIAL).astype(np.int8)
    roles[formula.support_variables] = SUPPORT
    pinned = np.zeros(len(roles), bool)
    pinned[[*kept, *(v for v in map(abs, formula.weights) if formula.weight(v) != formula.weight(-v))]] = True
    store = Store(
        formula.variables, formula.literals, formula.starts, roles.tobytes(), pinned.tobytes(), sampling, check
    )
    limit = store.work + (work := budget / seconds_per_work(formula))
    for technique, share in steps:
        store.apply(technique, int(min(share * work, limit - store.work)))
    return _reduction(store, formula, check)


def budget_for(formula: Formula, share: float = 1.0) -> float:
    """For a component with this share of the literals."""
    return policy.SIMPLIFICATION * share + policy.SIMPLIFICATION_PER_LITERAL * len(formula.literals)


def only_shortens(formula: Formula, reduction: Reduction) -> bool:
    """Whether it cut many literals and few variables. More states then break clauses, and Gibbs moves slow down."""
    left = max((part.formula.variables for part in reduction.parts), default=0)
    shortened = reduction.removed["redundant literals"] >= policy.SHORTENED_SHARE * len(formula.literals)
    return formula.projection is None and shortened and left >= policy.KEPT_SHARE * formula.variables


def _reduction(store: Store, formula: Formula, check: Callable[[], None]) -> Reduction:
    removed = Counter(store.removed())
    if not store.consistent:
        return Reduction([0], removed=removed)
    roles, weights = store.roles(), dict(formula.weights)
    departed = _departed_weights(store.departures(), weights) if weights else []
    projection, support = (frozenset(np.flatnonzero(roles >= role).tolist()) for role in (DEFINED, SUPPORT))
    left = split(
        Formula(len(roles) - 1, *store.clauses(), projection=projection, weights=weights, support=support), check
    )
    factors, removed = [*left.factors, *departed], left.removed + removed
    return replace(left, factors=factors, removed=removed, extension=store.extension())


def _departed_weights(departures: list[tuple[int, int]], weights: dict[int, Fraction]) -> list[Fraction]:
    """Takes them out of `weights`. One that has an heir passes to it, and the others become factors."""
    factors = []
    for literal, heir in departures:
        if literal not in weights:
            continue
        if heir:
            for sign in (1, -1):
                weights[sign * heir] = weights.get(sign * heir, ONE) * weights.pop(sign * literal)
        else:
            factors.append(weights.pop(literal))
            del weights[-literal]
    return factors
