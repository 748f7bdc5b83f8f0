"""Minimal cut sets of the event: sets of faults that bring it about, from which none can be taken away.

Among continuous inputs a set also has a centre, the nearest normals at which its faults are enough.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from satsplit.scores.discrete import policy
from satsplit.scores.discrete.mixture import CutSets
from satsplit.scores.importance import nearest
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.nearest import Found, Steps
from satsplit.scores.inputs.discrete.law import ProductLaw
from satsplit.scores.inputs.discrete.space import Split
from satsplit.splitting.population import Floats, Indices

EVENING = 0.8  # the power of a set's probability that gives its share of the draws
ONE_BY_ONE = 8  # so few faults are not worth taking away in halves first


class CutSet(NamedTuple):
    faults: Indices  # in rising order
    centre: Floats
    faces: int = 1  # of the boundary, that meet at the centre
    exact: bool = (
        True  # it is a design point: no fault has a likelier value that would do, nor the normals a nearer one
    )

    def log_mass(self, law: ProductLaw) -> float:
        """Return the log probability of its faults, times roughly that of normals beyond the centre."""
        square = float(self.centre @ self.centre)
        log_normal = -square / 2 - self.faces * math.log(2 + 2.5 * math.sqrt(square / self.faces)) if square else 0.0
        return float(law.log_probabilities[self.faults].sum()) + log_normal


class Request(NamedTuple):
    """States to score: the same faults, with each row of normals."""

    faults: Indices
    normals: Floats

    def __len__(self) -> int:
        return len(self.normals)


def as_split(law: ProductLaw, requests: Sequence[Request]) -> Split:
    table, sizes = law.table, [len(request[0]) for request in requests]
    codes = table.blank(len(requests))
    table.switch_on(codes, np.repeat(np.arange(len(requests)), sizes), np.concatenate([r.faults for r in requests]))
    normals = np.concatenate([request.normals for request in requests])
    return Split(
        table, codes if len(normals) == len(codes) else codes.repeat(list(map(len, requests)), axis=0), normals
    )


def states_of(law: ProductLaw, cuts: Sequence[CutSet]) -> Split:
    """Return each set's own state: its faults alone, with the normals at its centre."""
    return as_split(law, [Request(cut.faults, cut.centre[np.newaxis]) for cut in cuts])


def log_masses(law: ProductLaw, cuts: Sequence[CutSet]) -> Floats:
    """Return the log probability of each set."""
    return np.array([cut.log_mass(law) for cut in cuts], float)


def reduced(
    law: ProductLaw, faults: Indices, normals: Floats, lowering: bool, rng: np.random.Generator
) -> Steps[CutSet]:
    """Reduce a hit to a cut set. With `lowering`, each fault also becomes the likeliest of its input's that will do.

    The normals shrink first, since any fault looks needless while they are far out.
    """
    centre = np.zeros_like(normals)
    if len(normals) and not (yield Request(faults, centre[np.newaxis]))[0] >= 0:
        centre = (yield from _with(faults, nearest.crossing(centre, normals))).point
    faults = yield from _fewest(law, faults, centre, rng)
    if lowering:
        faults = yield from _lowered(law, faults, centre)
    exact = lowering or not (law.table.codes[faults] > 1).any()
    if not centre.any():
        return CutSet(faults, centre, exact=exact)
    start = normals if (yield Request(faults, normals[np.newaxis]))[0] >= 0 else centre
    if (found := (yield from _with(faults, nearest.nearest_point(start, rng)))) is None:
        return CutSet(faults, centre, exact=False)
    fewer = yield from _fewest(law, faults, found.point, rng)
    return CutSet(fewer, found.point, found.faces, exact=exact and np.array_equal(fewer, faults))


def _with(faults: Indices, search: Steps[Found]) -> Steps[Found]:
    """Run a search among the normals, with these faults."""
    try:
        points = next(search)
        while True:
            points = search.send((yield Request(faults, points)))
    except StopIteration as end:
        return end.value


def _fewest(law: ProductLaw, faults: Indices, normals: Floats, rng: np.random.Generator) -> Steps[Indices]:
    """Take faults away while the state stays in the event: the rarest first, and in halves, as delta debugging does."""
    point, faults = normals[np.newaxis], faults[np.argsort(law.log_odds[faults] + rng.random(len(faults)))]
    kept, spans, stale = np.ones(len(faults), bool), [(0, len(faults))] * bool(len(faults)), False
    while spans:
        first, end = spans.pop()
        if end - first == 1 or ONE_BY_ONE < end - first < len(faults):
            kept[first:end] = False
            if (yield Request(faults[kept], point))[0] >= 0:
                stale = stale or bool(kept[:first].any())
                continue
            kept[first:end] = True
        if end - first > 1:
            ends = range(first, end + 1) if end - first <= ONE_BY_ONE else (first, (first + end) // 2, end)
            spans += reversed(list(pairwise(ends)))
    faults = faults[kept]
    # Unless the event is monotone, a fault that was needed may have become needless since.
    if stale and len(faults) <= ONE_BY_ONE:
        return (yield from _fewest(law, faults, normals, rng))
    return np.sort(faults)


def _lowered(law: ProductLaw, faults: Indices, normals: Floats) -> Steps[Indices]:
    """Bisect among the likelier values of each faulty input."""
    faults, point = faults.copy(), normals[np.newaxis]
    for place in np.flatnonzero(law.table.codes[faults] > 1):
        low, high = law.table.firsts[law.table.inputs[faults[place]]] - 1, faults[place]
        while high - low > 1:
            faults[place] = middle = (low + high) // 2
            low, high = (low, middle) if (yield Request(faults.copy(), point))[0] >= 0 else (middle, high)
        faults[place] = high
    return faults


class KnownSets:
    """The heaviest cut sets that have been found."""

    def __init__(self, law: ProductLaw) -> None:
        self.sets: list[CutSet] = []  # the heaviest first
        self.log_masses = np.empty(0)
        self._law = law
        self._centres: dict[bytes, list[Floats]] = {}
        self._parts: dict[int, CutSets] = {}

    def has(self, cut: CutSet) -> bool:
        centres = self._centres.get(cut.faults.tobytes(), ())
        return any(np.square(cut.centre - centre).sum() <= importance_policy.LEAST_GAP for centre in centres)

    def add(self, found: Sequence[CutSet]) -> None:
        fresh = []
        for cut in found:
            if not self.has(cut):
                self._centres.setdefault(cut.faults.tobytes(), []).append(cut.centre)
                fresh.append(cut)
        if not fresh:
            return
        self._parts.clear()
        sets, logs = self.sets + fresh, np.append(self.log_masses, log_masses(self._law, fresh))
        order = np.argsort(-logs, kind="stable")[: policy.MOST_CUT_SETS]
        self.sets, self.log_masses = [sets[place] for place in order], logs[order]

    def part(self, count: int) -> CutSets:
        """Return the heaviest so many as a part of a density. A lighter set gets more than its share of the draws."""
        if count not in self._parts:
            sets = self.sets[:count]
            centres = np.array([nearest.mean_beyond(c.centre, c.faces) if c.centre.size else c.centre for c in sets])
            faults = [cut.faults for cut in sets]
            self._parts[count] = CutSets(self._law, faults, centres, EVENING * self.log_masses[:count])
        return self._parts[count]
