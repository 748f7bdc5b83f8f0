"""The reduction of a hit to a minimal cut set, which is a set of faults that just suffices to bring the event about.

A *fault* is any value of a discrete input other than its likeliest. Faults are removed for as long as the state stays
in the event. They are removed in halves first, as in delta debugging (Zeller and Hildebrandt, 2002), so a small cut set
among many faults takes few calls. The *normals* are the standard normals behind any continuous inputs. They are set to
0 if the faults suffice alone, and are otherwise moved to the design point for the faults that are left.

The functions here are generators, so that the states of several reductions can be scored together. Each yields the
`FaultStates` that it wants scored, and is sent their scores minus the event's threshold, which are 0 or more exactly in
the event.
"""

from itertools import pairwise

import numpy as np

from satsplit.scores.discrete.cut_sets import CutSet, FaultStates
from satsplit.scores.importance.boundary import cross_boundary
from satsplit.scores.importance.lockstep import Found, Search
from satsplit.scores.importance.nearest import find_design_point
from satsplit.scores.inputs.discrete.distribution import FaultDistribution
from satsplit.splitting.population import Floats, Indices

# `_necessary_faults` tries to remove whole ranges of a list of faults, and halves a range that cannot be removed. In a
# range of at most `ONE_BY_ONE` faults it tries the faults one at a time instead, since halving would save few calls. A
# result with at most this number of faults is also cheap enough to be checked by a second pass.
ONE_BY_ONE = 8


def reduce_to_cut_set(
    distribution: FaultDistribution, faults: Indices, normals: Floats, lower_values: bool, rng: np.random.Generator
) -> Search[CutSet]:
    """Reduce the hit that has these faults and normals to a minimal cut set.

    With `lower_values`, each remaining fault is also replaced by the likeliest value of its input with which the state
    stays in the event.
    """
    # First move the normals to the origin, or to the event's boundary on the way there. While they are far from the
    # origin, they may bring the event about alone, and every fault would look unnecessary.
    centre = np.zeros_like(normals)
    if len(normals) and not (yield FaultStates(faults, centre[np.newaxis]))[0] >= 0:
        centre = (yield from _with_faults(faults, cross_boundary(centre, normals))).point
    faults = yield from _necessary_faults(distribution, faults, centre, rng)
    if lower_values:
        faults = yield from _likeliest_values(distribution, faults, centre)
    exact = lower_values or not (distribution.table.codes[faults] > 1).any()
    if not centre.any():
        return CutSet(faults, centre, exact=exact)

    start = normals if (yield FaultStates(faults, normals[np.newaxis]))[0] >= 0 else centre
    found = yield from _with_faults(faults, find_design_point(start, rng))
    if found is None:
        return CutSet(faults, centre, exact=False)
    # Try again to remove faults, now at the design point. If any can be removed, the point is no longer the design
    # point for the faults that remain, so the cut set is not marked as `exact`.
    fewer = yield from _necessary_faults(distribution, faults, found.point, rng)
    return CutSet(fewer, found.point, found.faces, exact=exact and np.array_equal(fewer, faults))


def _with_faults(faults: Indices, search: Search[Found]) -> Search[Found]:
    """Run `search`, which asks for scores at values of the normals alone, and pair each request with `faults`."""
    try:
        points = next(search)
        while True:
            points = search.send((yield FaultStates(faults, points)))
    except StopIteration as end:
        return end.value


def _necessary_faults(
    distribution: FaultDistribution, faults: Indices, normals: Floats, rng: np.random.Generator
) -> Search[Indices]:
    """Remove faults for as long as the state stays in the event, and return the rest in rising order.

    The rarest faults are the first to be tried for removal, so that a likely cut set remains. A random number between 0
    and 1 is added to each fault's log odds, to shuffle the faults that are about equally rare.
    """
    point = normals[np.newaxis]
    faults = faults[np.argsort(distribution.log_odds[faults] + rng.random(len(faults)))]
    kept = np.ones(len(faults), bool)
    # The stack of the slices (first, end) of `faults` whose removal has yet to be tried.
    ranges = [(0, len(faults))] if len(faults) else []
    removed_after_keeping = False
    while ranges:
        first, end = ranges.pop()
        if end - first == 1 or ONE_BY_ONE < end - first < len(faults):
            kept[first:end] = False
            if (yield FaultStates(faults[kept], point))[0] >= 0:
                removed_after_keeping |= bool(kept[:first].any())
                continue
            kept[first:end] = True
        if end - first > 1:
            bounds = range(first, end + 1) if end - first <= ONE_BY_ONE else (first, (first + end) // 2, end)
            ranges += reversed(list(pairwise(bounds)))
    faults = faults[kept]
    # Repeat the pass over a small set if a fault was removed after an earlier one had been kept. Unless the event is
    # monotone in the faults, that removal may have made the earlier fault unnecessary too.
    if removed_after_keeping and len(faults) <= ONE_BY_ONE:
        return (yield from _necessary_faults(distribution, faults, normals, rng))
    return np.sort(faults)


def _likeliest_values(distribution: FaultDistribution, faults: Indices, normals: Floats) -> Search[Indices]:
    """Replace each fault by the likeliest fault of the same input with which the state stays in the event.

    That fault is found by bisection over the input's faults.
    """
    faults, point = faults.copy(), normals[np.newaxis]
    for place in np.flatnonzero(distribution.table.codes[faults] > 1):
        # An input's faults have consecutive indices, starting from the likeliest. The bisection's lower end is the
        # index before the input's first fault, which stands for having no fault.
        too_low = distribution.table.firsts[distribution.table.inputs[faults[place]]] - 1
        enough = faults[place]
        while enough - too_low > 1:
            faults[place] = middle = (too_low + enough) // 2
            if (yield FaultStates(faults.copy(), point))[0] >= 0:
                enough = middle
            else:
                too_low = middle
        faults[place] = enough
    return faults
