"""Methods take turns on one component, until one has the exact count or clearly the cheapest offer.

It knows them only by their protocol and their rows. Turns go by work counted, never by the clock.
"""

import math
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from satsplit.pilots.tuner import Offer
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Job, Method, margin
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.plan.turns import Turns
from satsplit.sat.policy import Heat, Row


class Entrant(NamedTuple):
    row: Row
    turns: Turns
    share: float

    @property
    def method(self) -> Method:
        return self.turns.method

    @property
    def due(self) -> float:
        return _due(self.method)

    @property
    def claim(self) -> float:
        return self.share * (policy.HOPEFUL_SHARE if self.method.hopeful else 1)


class Leader(NamedTuple):
    entrant: Entrant
    offer: Offer
    price: float  # the nominal seconds of its replicates, to the default error

    def won(self) -> Estimated:
        return Estimated(self.offer, self.entrant.method)


class Contest:
    """A method keeps its progress from one heat to the next."""

    def __init__(self) -> None:
        self._turns: dict[str, Turns] = {}

    @property
    def _methods(self) -> list[Method]:
        return [turns.method for turns in self._turns.values()]

    @property
    def hopeful(self) -> bool:
        return any(method.hopeful for method in self._methods)

    @property
    def spent(self) -> float:
        return sum(method.spent for method in self._methods)

    @property
    def log_bound(self) -> float:
        """Proved."""
        return max((method.log_bound for method in self._methods), default=-math.inf)

    @property
    def log_guess(self) -> float:
        """The highest estimate among the offers so far."""
        return max((m.offer.log_answer for m in self._methods if m.offer), default=-math.inf)

    def outbid(self, job: Job) -> Estimated | None:
        """A settled offer that is cheaper than the leader's, but far too low. Its survivors show what it missed."""
        offers = [Estimated(m.offer, m) for m in self._methods if m.offer and m.offer.settled]
        cheapest = min(offers, key=lambda leaf: job.price(leaf.offer), default=None)
        return cheapest if cheapest and cheapest.log_count + policy.SETTLED_MARGIN < self.log_guess else None

    def decide(self, heat: Heat, job: Job) -> Exact | Estimated | None:
        """None if all gave up, or the heat's limits came first."""
        rows = [row for row in policy.METHODS if heat.field in row.shares and job.method in ("auto", *row.serves)]
        entrants = [Entrant(row, turns, row.shares[heat.field]) for row in rows if (turns := self._enter(row, job))]
        try:
            return self._hold(heat, job, entrants)
        finally:
            for entrant in entrants:
                entrant.turns.look_ahead(None)

    def close(self) -> None:
        """Ends the turns that idle cores are taking."""
        for turns in self._turns.values():
            turns.close()

    def _hold(self, heat: Heat, job: Job, entrants: list[Entrant]) -> Exact | Estimated | None:
        favourite = max(entrants, key=lambda entrant: entrant.share, default=None)
        while favourite:
            log_hint = max(method.log_hint for method in self._methods)
            for entrant in entrants:
                entrant.method.hear(log_hint)
            leader = _leader(entrants, job)
            if leader and job.log_others > -math.inf and _is_negligible(leader.offer, job):
                return leader.won()
            if _is_too_dear(leader, heat) if leader else (heat.budget < math.inf and favourite.due >= heat.budget):
                break
            waiting = [entrant for entrant in entrants if entrant.due < _allowance(entrant, leader)]
            if not waiting:
                return leader.won() if leader else None
            chosen = min(waiting, key=lambda entrant: entrant.due / _pace(entrant, leader))
            if job.run.errands.slots > 1 and heat.turn == policy.TURN and self.spent > policy.WORTH_HELP:
                _look_ahead(entrants, chosen, leader, log_hint)
            chosen.turns.take(heat.turn)
            if chosen.method.count is not None:
                return Exact(chosen.method.count, chosen.method)
        return None

    def _enter(self, row: Row, job: Job) -> Turns | None:
        kind: Any = _imported(row.kind) if isinstance(row.kind, str) else row.kind
        if row.name not in self._turns and kind.takes(job):
            method = kind(job)
            method.name, self._turns[row.name] = row.name, Turns(method)
        return self._turns.get(row.name)


def _due(method: Method) -> float:
    """What it will have spent before it can have news."""
    return max(method.spent, method.foreseen)


def _is_too_dear(leader: Leader, heat: Heat) -> bool:
    return leader.price > heat.price and leader.entrant.due >= heat.grace


def _pace(entrant: Entrant, leader: Leader | None) -> float:
    return 1 if leader and entrant is leader.entrant else entrant.claim


def _look_ahead(entrants: list[Entrant], chosen: Entrant, leader: Leader | None, log_hint: float) -> None:
    def outlook(pace: float, allowance: float, method: Method) -> float | None:
        method.hear(log_hint)
        return _due(method) / pace if _due(method) < allowance else None

    horizon = math.inf if leader else policy.LOOK_AHEAD * chosen.due / chosen.claim
    for entrant in entrants:
        pace = _pace(entrant, leader)
        entrant.turns.look_ahead(partial(outlook, pace, min(_allowance(entrant, leader), horizon * pace)))


def _imported(name: str) -> Any:
    module, _, kind = name.partition(":")
    return getattr(import_module(module), kind)


def _allowance(entrant: Entrant, leader: Leader | None) -> float:
    if leader is None or entrant is leader.entrant:
        return math.inf
    patience = entrant.row.patience * (policy.HOPEFUL_PATIENCE if entrant.method.hopeful else 1)
    return patience * (leader.entrant.method.spent + min(leader.price, math.sqrt(policy.LONG_WAIT * leader.price)))


def _leader(entrants: list[Entrant], job: Job) -> Leader | None:
    """The cheapest offer, leaving out any far below a rival's estimate: unbiased, skewed estimates err low."""
    rivals = [Leader(entrant, offer, job.price(offer)) for entrant in entrants if (offer := entrant.method.offer)]
    floor = max((rival.offer.log_answer - margin(rival.offer) for rival in rivals), default=0.0)
    credible = [rival for rival in rivals if rival.offer.log_answer + margin(rival.offer) >= floor]
    return min(credible, key=lambda rival: rival.price, default=None)


def _is_negligible(offer: Offer, job: Job) -> bool:
    """Beside the other cases, so that better pilots would buy nothing. A noisy pilot can be far too low."""
    doubt = margin(offer) + policy.DOUBT_PER_VARIANCE * offer.reading.variance
    if offer.reading.variance > 1:
        doubt += policy.COLLAPSED_DOUBT * (job.log_scale - offer.log_answer)
    return offer.log_answer + doubt < job.log_others + math.log(policy.NEGLIGIBLE)
