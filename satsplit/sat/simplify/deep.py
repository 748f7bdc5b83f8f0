"""The main simplifier, which runs the compiled techniques on one clause store within a budget of counted work.

Like the preprocessors B+E and Arjun, it finds an independent support, which is a set of projection variables that
determines the others, and then uses resolution to eliminate variables that the support determines, or that are outside
the projection. The techniques run in the order of a schedule, which here is a list of techniques with their shares of
the budget. This module defines the schedules, and turns the clauses that remain into a `Reduction`, which is a list of
numeric factors and of components. Each technique is described in the C++ header that implements it, and
`techniques.hpp` maps the names used here to the functions.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from satsplit.sat.arithmetic import Weight
from satsplit.sat.formula import ONE, Formula
from satsplit.sat.simplify import policy
from satsplit.sat.simplify._store import DEFINED, EXISTENTIAL, SUPPORT, Store
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.solver.oracle import work_per_tick

# The type of a schedule, which lists the techniques in the order in which they run. Each entry is a pair of a
# technique's name and the largest share of the whole budget that this run of the technique may spend.
Steps = tuple[tuple[str, float], ...]

# The techniques that every schedule starts with. Gaussian elimination on XORs ("parity") comes before the first SAT
# call, because a solver can take exponential time on a system of XORs.
OPENING: Steps = (
    ("parity", policy.FIRST_PARITY_SHARE),
    ("backbone", policy.BACKBONE_SHARE),
    ("equivalences", policy.EQUIVALENCES_SHARE),
    ("inputs", policy.INPUTS_SHARE),
)
# One pass through the techniques that need no SAT solver. A schedule may include this pass several times, because each
# technique can create new opportunities for the others.
ROUND: Steps = (
    ("equivalences", policy.EQUIVALENCES_SHARE),
    ("subsumption", policy.SUBSUMPTION_SHARE),
    ("parity", policy.LATER_PARITY_SHARE),
    ("elimination", policy.ELIMINATION_SHARE),
    ("blocked", policy.BLOCKED_SHARE),
)
# The more expensive techniques that rely on the SAT solver's propagation or search. Schedules run them only after one
# `ROUND` has made the formula smaller.
BY_SOLVER: Steps = (("vivification", policy.FIRST_VIVIFICATION_SHARE), ("definability", policy.DEFINABILITY_SHARE))
# The technique that shrinks the independent support, with one solver call for each variable of the support.
SHRINK_SUPPORT = ("support", policy.SUPPORT_SHARE)

# The default schedule.
STEPS = (
    *OPENING,
    *ROUND,
    *BY_SOLVER,
    SHRINK_SUPPORT,
    *ROUND,
    ("vivification", policy.LATER_VIVIFICATION_SHARE),
    *ROUND,
)
# A reduced schedule without `ROUND` and `BY_SOLVER`, so that neither subsumption nor vivification shortens any clause.
# It is used when `only_shortens` finds that the default schedule removed at least `policy.SHORTENED_SHARE` of the
# literals as redundant, yet left a component with at least `policy.KEPT_SHARE` of the variables. Shorter clauses slow
# Gibbs splitting down, because they block more of its flips.
WITHOUT_SHORTENING = (*OPENING, SHRINK_SUPPORT)
# The techniques that leave the models as they are. Each shortening makes more possible, so they run several times.
SHORTENING: Steps = 3 * (("subsumption", 0.2), ("vivification", 0.4))
# The schedule for use with the `kept` argument of `simplify`, which protects some variables from elimination. It omits
# `SHRINK_SUPPORT`, because with protected variables a smaller support seldom lets another variable be eliminated. It is
# also shorter than `STEPS` by the last vivification and the last `ROUND`.
WITHOUT_SUPPORT = (*OPENING, *ROUND, *BY_SOLVER, *ROUND)


def simplify(
    formula: Formula,
    budget: float,
    check: Callable[[], None],
    *,
    sampling: bool = False,
    kept: Sequence[int] = (),
    steps: Iterable[tuple[str, float]] = STEPS,
) -> Reduction:
    """Simplify one component within about `budget` work units, and return the resulting factors and components.

    The formula must be like a component that the cheap simplifier, `reduction.split`, returns: it has no unit clause,
    no variable twice in a clause, and no weight of 0. `steps` is the schedule of techniques. `check` is called
    from time to time, and raises an exception when the run must stop. If `sampling` is true, the result also records
    how to restore the removed variables in a model. The variables in `kept` are not eliminated, though they may still
    be fixed or replaced by an equivalent literal.
    """
    store = _store(formula, kept, sampling, check)
    _apply(store, steps, budget / work_per_tick(formula))
    return _reduction(store, formula, check)


def shortened(formula: Formula, budget: float, check: Callable[[], None]) -> tuple[Formula, float]:
    """Return a formula with the same models and shorter clauses, and its cost, of about `budget` work units at most.

    The formula must be as for `simplify`. The result may have unit clauses, or be an empty clause.
    """
    store = _store(formula, (), False, check)
    _apply(store, SHORTENING, budget / work_per_tick(formula))
    literals, starts = store.clauses()
    units = [[literal] for literal, _ in store.removals()] if store.consistent else [[]]
    return replace(formula, literals=literals, starts=starts).with_clauses(units), store.work * work_per_tick(formula)


def budget_for(formula: Formula, share: float = 1.0) -> float:
    """Return the budget, in work units, for simplifying one component.

    The budget is `share * SIMPLIFICATION + literals * SIMPLIFICATION_PER_LITERAL`, with the constants of `policy`. If
    several components are simplified together, `share` is this component's fraction of all their literals.
    """
    return policy.SIMPLIFICATION * share + policy.SIMPLIFICATION_PER_LITERAL * len(formula.literals)


def only_shortens(formula: Formula, reduction: Reduction) -> bool:
    """Return whether `reduction`, the result of simplifying `formula`, removed many literals but few variables.

    That is so if at least `policy.SHORTENED_SHARE` of the literals were removed as redundant, and the largest remaining
    component has at least `policy.KEPT_SHARE` of the variables. Such a result is worse than the original for Gibbs
    splitting, because more assignments falsify a shorter clause, and so fewer moves are possible. For a formula with a
    projection, the answer is always False.
    """
    left = max((part.formula.variables for part in reduction.parts), default=0)
    shortened = reduction.removed["redundant literals"] >= policy.SHORTENED_SHARE * len(formula.literals)
    return formula.projection is None and shortened and left >= policy.KEPT_SHARE * formula.variables


def changes_little(formula: Formula, reduction: Reduction) -> bool:
    """Return whether `reduction` leaves the same models on the same variables, and is hardly easier to count.

    At least `policy.UNCHANGED_SHARE` of the literals and of the independent support must be left.
    """
    if len(reduction.parts) != 1 or not set(+reduction.removed) <= {"subsumed clauses", "redundant literals"}:
        return False
    left, share = reduction.parts[0].formula, policy.UNCHANGED_SHARE
    if (left.variables, left.projection) != (formula.variables, formula.projection):
        return False
    is_as_long = len(left.literals) >= share * len(formula.literals)
    return is_as_long and len(left.support_variables) >= share * len(formula.support_variables)


def _store(formula: Formula, kept: Sequence[int], sampling: bool, check: Callable[[], None]) -> Store:
    roles = np.where(formula.projection_mask(), DEFINED, EXISTENTIAL).astype(np.int8)
    roles[formula.support_variables] = SUPPORT
    # Freeze the variables that must not be eliminated: those in `kept`, and those whose two literals have different
    # weights.
    frozen = np.zeros(len(roles), bool)
    frozen[[*kept, *(v for v in map(abs, formula.weights) if formula.weight(v) != formula.weight(-v))]] = True
    return Store(
        formula.variables, formula.literals, formula.starts, roles.tobytes(), frozen.tobytes(), sampling, check
    )


def _apply(store: Store, steps: Iterable[tuple[str, float]], ticks: float) -> None:
    limit = store.work + ticks
    for technique, share in steps:
        store.apply(technique, int(min(share * ticks, limit - store.work)))


def _reduction(store: Store, formula: Formula, check: Callable[[], None]) -> Reduction:
    """Return the clauses that are left in the store as components, with the factors for the removed variables."""
    removed = Counter(store.removed())
    if not store.consistent:
        return Reduction([0], removed=removed)
    roles = store.roles()
    weights = dict(formula.weights)
    weight_factors = _move_removed_weights(store.removals(), weights) if weights else []
    projection, support = (frozenset(np.flatnonzero(roles >= role).tolist()) for role in (DEFINED, SUPPORT))
    left = split(
        Formula(len(roles) - 1, *store.clauses(), projection=projection, weights=weights, support=support), check
    )
    return replace(
        left, factors=[*left.factors, *weight_factors], removed=left.removed + removed, extension=store.extension()
    )


def _move_removed_weights(removals: list[tuple[int, int]], weights: dict[int, Weight]) -> list[Weight]:
    """Take the removed variables out of `weights`, in place, and return the factors that they contribute to the count.

    Each entry of `removals` is a pair `(literal, representative)` for one removed variable. If `representative` is not
    0, it is the equivalent literal that replaced `literal`, and the removed variable's weights are multiplied into the
    representative's weights. Otherwise the weight of `literal` becomes a factor. A variable that is not in `weights` is
    skipped.
    """
    factors = []
    for literal, representative in removals:
        if literal not in weights:
            continue
        if representative:
            for sign in (1, -1):
                weights[sign * representative] = weights.get(sign * representative, ONE) * weights.pop(sign * literal)
        else:
            factors.append(weights.pop(literal))
            del weights[-literal]
    return factors
