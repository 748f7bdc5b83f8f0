"""Exact counters and estimators take turns on one component, until one finishes or is clearly the cheapest.

Turns go by work counted in nominal seconds, never by the clock, so that a seed repeats.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from satsplit.sat.attempt import Attempt
from satsplit.sat.exact.few import ModelLister
from satsplit.sat.exact.search import SearchCounter
from satsplit.splitting.intervals import MIN_REPLICATES

Counter = SearchCounter | ModelLister

# Each method's share of the work while no estimator has a plan, on a formula like a random one, and on others.
LOOSE_SHARES = {"gibbs": 1.0, "search": 0.12, "enumeration": 0.03, "guided": 0.02}
STRUCTURED_SHARES = {"gibbs": 0.12, "search": 1.0, "enumeration": 0.12, "guided": 0.3}
# Once one has, each rival may spend this share of what that plan will cost, plus a few nominal seconds.
PATIENCE = {
    "gibbs": {"search": (0.07, 0.012), "enumeration": (0.015, 0.0), "guided": (0.02, 0.0)},
    "guided": {"search": (0.25, 0.05), "enumeration": (0.05, 0.0), "gibbs": (0.1, 0.0)},
}
# Importing the solver, and the first pilots, are not worth starting for less than this.
ENTRY_COST = {"gibbs": 0.01, "search": 0.0, "enumeration": 0.03, "guided": 0.01}
SHORTEST_TURN = 0.004


@dataclass
class Estimator:
    name: str
    attempts: Iterator[Attempt] | None  # None once it has no more to say
    plan: Attempt = field(default_factory=lambda: Attempt(0.0))  # the latest that found a model
    spent: float = 0.0

    def advance(self) -> None:
        attempt = next(self.attempts, None) if self.attempts else None
        if attempt is None or attempt.settled:
            self.attempts = None
        if attempt is not None:
            self.spent = attempt.spent
            self.plan = attempt if attempt.experiment else self.plan


class Contest:
    def __init__(self, counters: list[Counter], estimators: list[Estimator], goal: float, *, loose: bool) -> None:
        """`goal` is the relative variance that the estimators aim at for one replicate."""
        self._counters, self._estimators, self._goal = counters, estimators, goal
        self._shares = LOOSE_SHARES if loose else STRUCTURED_SHARES

    def decide(self, budget: float = math.inf) -> Counter | Estimator | None:
        """The winner. None: no estimator had found a model when its pilots had spent the budget, or all gave up."""
        while True:
            leader = self._leader()
            if leader is None and sum(estimator.spent for estimator in self._estimators) > budget:
                return None
            waiting = [entrant for entrant in (*self._counters, *self._estimators) if self._room(entrant, leader) > 0]
            if not waiting:
                return leader
            entrant = min(waiting, key=self._turn)
            if isinstance(entrant, Estimator):
                entrant.advance()
                continue
            entrant.advance(max(min(entrant.spent / 4, self._room(entrant, leader)), SHORTEST_TURN))
            if entrant.count is not None:
                return entrant

    def _turn(self, entrant: Counter | Estimator) -> float:
        """An estimator's next round may cost more than all before it, so it waits for that too."""
        foreseen = 2 * entrant.spent if isinstance(entrant, Estimator) else entrant.spent
        return max(foreseen, ENTRY_COST[entrant.name]) / self._shares[entrant.name]

    def _room(self, entrant: Counter | Estimator, leader: Estimator | None) -> float:
        """What the entrant may still spend."""
        if entrant.spent == math.inf or (isinstance(entrant, Estimator) and entrant.attempts is None):
            return 0.0
        if leader is None or entrant is leader:
            return math.inf
        share, least = PATIENCE[leader.name][entrant.name]
        allowed = least + share * (leader.spent + self._price(leader.plan))
        if self._shares is STRUCTURED_SHARES and leader.name == "gibbs":
            # Single flips can miss whole regions of such a formula unawares, so it always gets a second opinion.
            allowed = max(2 * allowed, 0.015)
        foreseen = 2 * entrant.spent if isinstance(entrant, Estimator) else entrant.spent
        return allowed - max(foreseen, ENTRY_COST[entrant.name])

    def _leader(self) -> Estimator | None:
        """The cheapest plan, leaving out any far below a rival's estimate: unbiased, skewed estimates err low."""
        planned = [estimator for estimator in self._estimators if estimator.plan.experiment]
        floor = max((e.plan.log_count - _margin(e.plan) for e in planned), default=0.0)
        credible = [e for e in planned if e.plan.log_count + _margin(e.plan) >= floor]
        return min(credible, key=lambda estimator: self._price(estimator.plan), default=None)

    def _price(self, plan: Attempt) -> float:
        """The nominal seconds to the default error. A plan that is not settled tends to understate them."""
        replicates = MIN_REPLICATES * max(plan.variance / self._goal, 1)
        return replicates * plan.cost * (1 if plan.settled else 2)


def _margin(plan: Attempt) -> float:
    """How far the logarithm of the pilots' estimate may be from the truth."""
    return 0.5 if plan.settled else 2.5
