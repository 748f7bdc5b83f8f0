"""Exact counters and estimators take turns on one component, until one finishes or is clearly the cheapest.

Turns go by work counted in nominal seconds, never by the clock, so that a seed repeats.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from satsplit.runs.run import Run
from satsplit.sat.attempt import Attempt
from satsplit.sat.exact.few import ModelLister
from satsplit.sat.exact.search import SearchCounter
from satsplit.sat.formula import Formula
from satsplit.sat.guided.tuning import tune_guided
from satsplit.sat.shape import is_loose
from satsplit.splitting.intervals import MIN_REPLICATES

Tuner = Callable[..., Iterator[Attempt]]
Counter = SearchCounter | ModelLister

# Each method's share of the work, on a formula like a random one and on others.
LOOSE_SHARES = {"gibbs": 1.0, "search": 0.12, "enumeration": 0.03, "guided": 0.02, "gates": 1.0}
STRUCTURED_SHARES = {"gibbs": 0.4, "search": 1.0, "enumeration": 0.12, "guided": 0.25, "gates": 0.6}
# Once an estimator has a plan, each rival may spend this share of the plan's price. Exact counts are worth more...
PATIENCE = {"gibbs": 0.1, "search": 0.1, "enumeration": 0.02, "guided": 0.03, "gates": 0.1}
# ...and more after simplification: most where the tree decomposition is no wider than search can hope to finish.
STRUCTURED_PATIENCE, HOPEFUL_PATIENCE, HOPEFUL_WIDTH = 1.5, 5, 40
TRIAL_PATIENCE = 0.5  # before it, on a formula that is too wide for search to be likely to finish
LEAST_SEARCH = 0.15  # after simplification
SHORTEST_TURN = 0.003
SOLVER_IMPORT = 0.03


class Trial(NamedTuple):
    """A chance for one estimator before simplification. On a structured formula, search is its only rival."""

    method: str
    budget: float  # for the pilots to find a model
    price: float  # the most that its plan may cost


class Estimator:
    """`start` makes the tuner. `foreseen` is what it will have spent after its next round of pilots."""

    def __init__(self, name: str, start: Callable[[], Iterator[Attempt]], foreseen: float) -> None:
        self.name, self.foreseen = name, foreseen
        self.plan = Attempt(0.0)  # the latest that found a model
        self.spent = 0.0
        self._start = start
        self._attempts: Iterator[Attempt] | None = None

    def advance(self) -> None:
        self._attempts = self._attempts or self._start()
        attempt = next(self._attempts, None)
        if attempt is not None:
            self.spent = attempt.spent
            self.plan = attempt if attempt.experiment else self.plan
        if attempt is None or attempt.settled:
            self.foreseen = math.inf
        elif attempt.next_cost is not None:
            self.foreseen = attempt.spent + attempt.next_cost
        elif attempt.spent:
            self.foreseen = 3 * attempt.spent


class Contest:
    """Among the methods that can take the formula of a `Part`.

    `goal` is the relative variance to aim at for one replicate, and `whole` says that this is all of the answer.
    """

    def __init__(
        self, search: SearchCounter, run: Run, tune_gibbs: Tuner, name: str, goal: float, *, whole: bool = False
    ) -> None:
        formula = search.formula
        self._loose = is_loose(formula)
        self._search, self._goal = search, goal
        self._counters: list[Counter] = [search, ModelLister(formula, run.check)]
        self._loading = SOLVER_IMPORT + 1e-6 * len(formula.literals)
        guided = partial(tune_guided, run, formula, name, goal, whole=whole)
        self._estimators = [Estimator("guided", guided, 0.005 + 1e-6 * len(formula.literals))]
        if not self._loose:
            gates = partial(_tune_gates, run, formula, name, goal, whole)
            self._estimators.append(Estimator("gates", gates, 0.005 + 6e-6 * len(formula.literals)))
        if formula.shown is None:
            gibbs = partial(tune_gibbs, formula, name, goal, whole=whole)
            self._estimators.append(Estimator("gibbs", gibbs, first_gibbs_cost(formula)))

    def decide(self, trial: Trial | None = None) -> Counter | Estimator | None:
        """The winner, or None if all gave up. With `trial`, None also once no cheap plan is in sight within it."""
        entrants: list[Counter | Estimator] = [*self._counters, *self._estimators]
        hasty = self._loose or trial is not None
        shares = LOOSE_SHARES if hasty else STRUCTURED_SHARES
        if trial is not None and not self._loose:
            entrants = [entrant for entrant in entrants if entrant.name in (trial.method, "search")]
        while True:
            leader = self._leader()
            if trial is not None and self._has_failed(trial, leader):
                return None
            waiting = [e for e in entrants if self._foreseen(e) < self._allowance(e, leader, hasty)]
            if not waiting:
                return leader
            entrant = min(waiting, key=lambda e: self._foreseen(e) / (1 if e is leader else shares[e.name]))
            if isinstance(entrant, Estimator):
                entrant.advance()
                continue
            entrant.advance(max(entrant.spent / 5, SHORTEST_TURN))
            if entrant.count is not None:
                return entrant

    def _allowance(self, entrant: Counter | Estimator, leader: Estimator | None, hasty: bool) -> float:
        if leader is None or entrant is leader:
            return math.inf
        allowance = PATIENCE[entrant.name] * (leader.spent + self._price(leader.plan))
        if hasty:
            return allowance if self._loose else allowance * TRIAL_PATIENCE
        allowance *= HOPEFUL_PATIENCE if self._search.width <= HOPEFUL_WIDTH else STRUCTURED_PATIENCE
        return max(allowance, LEAST_SEARCH) if entrant is self._search else allowance

    def _has_failed(self, trial: Trial, leader: Estimator | None) -> bool:
        (tried,) = (estimator for estimator in self._estimators if estimator.name == trial.method)
        if leader is None:
            return tried.foreseen > trial.budget
        return self._price(leader.plan) > trial.price or (not leader.plan.settled and tried.spent > 3 * trial.budget)

    def _foreseen(self, entrant: Counter | Estimator) -> float:
        if isinstance(entrant, Estimator):
            return entrant.foreseen
        return entrant.spent + (self._loading if isinstance(entrant, ModelLister) else 0)

    def _leader(self) -> Estimator | None:
        """The cheapest plan, leaving out any far below a rival's estimate: unbiased, skewed estimates err low."""
        planned = [estimator for estimator in self._estimators if estimator.plan.experiment]
        floor = max((e.plan.log_count - _margin(e.plan) for e in planned), default=0.0)
        credible = [e for e in planned if e.plan.log_count + _margin(e.plan) >= floor]
        return min(credible, key=lambda estimator: self._price(estimator.plan), default=None)

    def _price(self, plan: Attempt) -> float:
        """The nominal seconds to the default error. A plan that is not settled tends to understate them."""
        return MIN_REPLICATES * max(plan.variance / self._goal, 1) * plan.cost * (1 if plan.settled else 2)


def first_gibbs_cost(formula: Formula) -> float:
    """The levels grow with the variables, and each sweep with the literals."""
    return 0.003 + 2e-9 * formula.variables * len(formula.literals)


def _tune_gates(run: Run, formula: Formula, name: str, goal: float, whole: bool) -> Iterator[Attempt]:
    from satsplit.sat.gates.tuning import tune_gates

    return tune_gates(run, formula, name, goal, whole=whole)


def _margin(plan: Attempt) -> float:
    """How far the logarithm of the pilots' estimate may be from the truth."""
    return 0.5 if plan.settled else 2.5
