"""Methods take turns on one component, until one has the exact count or clearly the cheapest offer.

It knows them only by their protocol and their rows. Turns go by work counted, never by the clock.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pkgutil import resolve_name
from typing import NamedTuple

from satsplit.pilots.tuner import Offer
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Job, Method
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.policy import Heat, Row
from satsplit.splitting.intervals import MIN_REPLICATES

_method_at = cache(resolve_name)


class Entrant(NamedTuple):
    row: Row
    method: Method
    share: float


class Contest:
    """A method keeps its progress from one heat to the next."""

    def __init__(self) -> None:
        self._methods: dict[str, Method] = {}

    @property
    def hopeful(self) -> bool:
        return any(method.hopeful for method in self._methods.values())

    def decide(self, heat: Heat, job: Job) -> tuple[str, Exact | Estimated] | None:
        """The winner's name and plan. None if all gave up, or the heat's limits came first."""
        rows = [row for row in policy.METHODS if heat.field in row.shares]
        entrants = [Entrant(row, method, row.shares[heat.field]) for row in rows if (method := self._enter(row, job))]
        favourite = self._methods.get(max(rows, key=lambda row: row.shares[heat.field]).name) if rows else None
        while True:
            leader = _leader(entrants)
            if _is_over(heat, favourite, leader):
                return None
            waiting = [entrant for entrant in entrants if entrant.method.foreseen < _allowance(entrant, leader)]
            if not waiting:
                return leader and (leader.row.name, Estimated(_offer(leader), leader.method))
            row, method, _ = min(waiting, key=lambda e: e.method.foreseen / (1 if e is leader else e.share))
            method.advance(max(method.spent / 5, heat.turn))
            if method.count is not None:
                return row.name, Exact(method.count, method)

    def _enter(self, row: Row, job: Job) -> Method | None:
        if row.name not in self._methods and (kind := _method_at(row.home)).takes(job):
            self._methods[row.name] = kind(replace(job, name=f"{job.name} {row.name}"))
        return self._methods.get(row.name)


def _is_over(heat: Heat, favourite: Method | None, leader: Entrant | None) -> bool:
    if leader is not None:
        return _price(leader) > heat.price
    return heat.budget < math.inf and (favourite is None or favourite.foreseen >= heat.budget)


def _allowance(entrant: Entrant, leader: Entrant | None) -> float:
    if leader is None or entrant is leader:
        return math.inf
    patience = entrant.row.patience * (policy.HOPEFUL_PATIENCE if entrant.method.hopeful else 1)
    return patience * (leader.method.spent + _price(leader))


def _leader(entrants: Iterable[Entrant]) -> Entrant | None:
    """The cheapest offer, leaving out any far below a rival's estimate: unbiased, skewed estimates err low."""
    offering = [entrant for entrant in entrants if entrant.method.offer]
    floor = max((_log_range(entrant)[0] for entrant in offering), default=0.0)
    return min((entrant for entrant in offering if _log_range(entrant)[1] >= floor), key=_price, default=None)


def _log_range(entrant: Entrant) -> tuple[float, float]:
    offer = _offer(entrant)
    margin = policy.SETTLED_MARGIN if offer.settled else policy.UNSETTLED_MARGIN
    return offer.log_answer - margin, offer.log_answer + margin


def _price(entrant: Entrant) -> float:
    """The nominal seconds to the default error."""
    offer = _offer(entrant)
    return MIN_REPLICATES * max(offer.variance / entrant.method.job.variance_goal, 1) * offer.cost


def _offer(entrant: Entrant) -> Offer:
    assert entrant.method.offer is not None
    return entrant.method.offer
