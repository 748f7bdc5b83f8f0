"""Minimal cut sets, and the list of those that the probe has found.

A *fault* is any value of a discrete input other than its likeliest. A minimal cut set is a set of faults that brings
the event about, and from which no fault can be removed. Any continuous inputs are represented by standard normal
variables, called the *normals*. A cut set then also has a *centre*: the values of the normals, nearest to the origin,
at which its faults bring the event about.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.scores.discrete import policy
from satsplit.scores.discrete.mixture import CutSets
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.nearest import mean_beyond
from satsplit.scores.inputs.discrete.distribution import FaultDistribution
from satsplit.scores.inputs.discrete.space import Split
from satsplit.splitting.population import Floats, Indices

# A cut set of probability p gets draws in proportion to `p**SHARE_EXPONENT`. The exponent is below 1 so that an
# unlikely set, whose probability is known only roughly, gets more than a proportional share.
SHARE_EXPONENT = 0.8


@dataclass(frozen=True, eq=False)
class CutSet:
    """A set of faults that brings the event about, with the normals that it needs."""

    # The indices of the faults, in increasing order.
    faults: Indices
    # The values of the normals, nearest to the origin, at which the faults bring the event about. They are all 0 if the
    # faults suffice alone.
    centre: Floats
    # The number of faces (smooth pieces) of the event's boundary that meet at the centre, in the space of the normals.
    faces: int = 1
    # Whether the set is confirmed as a design point. That means that no fault can be replaced by a likelier value of
    # its input, and the centre cannot move nearer the origin, without leaving the event.
    exact: bool = True

    def log_probability(self, distribution: FaultDistribution) -> float:
        """Return the log probability that all the set's faults occur and the normals lie beyond its centre.

        The factor for the normals is only approximate. It treats each of the `faces` as an independent half-space at
        the distance r = |centre| / sqrt(faces), whose probability is about exp(-r^2 / 2) / (2 + 2.5 r).
        """
        square = float(self.centre @ self.centre)
        log_normal = -square / 2 - self.faces * math.log(2 + 2.5 * math.sqrt(square / self.faces)) if square else 0.0
        return float(distribution.log_probabilities[self.faults].sum()) + log_normal


@dataclass(frozen=True, eq=False)
class FaultStates:
    """Some states that all have exactly the same faults. There is one state for each row of `normals`."""

    faults: Indices
    normals: Floats

    def __len__(self) -> int:
        return len(self.normals)


def as_split(distribution: FaultDistribution, groups: Sequence[FaultStates]) -> Split:
    """Return the states of all the groups as one `Split`, in order."""
    table = distribution.table
    codes = table.blank(len(groups))
    rows = np.repeat(np.arange(len(groups)), [len(group.faults) for group in groups])
    table.switch_on(codes, rows, np.concatenate([group.faults for group in groups]))
    normals = np.concatenate([group.normals for group in groups])
    if len(normals) != len(codes):
        codes = codes.repeat(list(map(len, groups)), axis=0)
    return Split(table, codes, normals)


def states_of(distribution: FaultDistribution, sets: Sequence[CutSet]) -> Split:
    """Return one state for each set, which has that set's faults and no others, and has the normals at its centre."""
    return as_split(distribution, [FaultStates(cut.faults, cut.centre[np.newaxis]) for cut in sets])


def log_probabilities_of(distribution: FaultDistribution, sets: Sequence[CutSet]) -> Floats:
    """Return the log probability of each set."""
    return np.array([cut.log_probability(distribution) for cut in sets], float)


class KnownSets:
    """The cut sets that have been found, without repeats. Only the likeliest `MOST_CUT_SETS` are kept."""

    def __init__(self, distribution: FaultDistribution) -> None:
        # The sets, the likeliest first.
        self.sets: list[CutSet] = []
        self.log_probabilities = np.empty(0)
        self._law = distribution
        # The centres that are known for each set of faults, keyed by the bytes of those faults.
        self._centres: dict[bytes, list[Floats]] = {}
        # A cache of the results of `component`, keyed by their number of sets. It is cleared when a set is added.
        self._components: dict[int, CutSets] = {}

    def has(self, cut: CutSet) -> bool:
        """Return whether a set with the same faults and a nearby centre has been added before."""
        centres = self._centres.get(cut.faults.tobytes(), ())
        return any(np.square(cut.centre - centre).sum() <= importance_policy.LEAST_SQUARED_GAP for centre in centres)

    def add(self, found: Sequence[CutSet]) -> None:
        """Add those of the sets that are new."""
        new = []
        for cut in found:
            if not self.has(cut):
                self._centres.setdefault(cut.faults.tobytes(), []).append(cut.centre)
                new.append(cut)
        if not new:
            return
        self._components.clear()
        sets = self.sets + new
        logs = np.append(self.log_probabilities, log_probabilities_of(self._law, new))
        order = np.argsort(-logs, kind="stable")[: policy.MOST_CUT_SETS]
        self.sets = [sets[place] for place in order]
        self.log_probabilities = logs[order]

    def component(self, count: int | None = None) -> CutSets:
        """Return the `count` likeliest sets, or all of them, as a component of an importance density.

        Each draw of the component picks one of those sets and forces its faults. At least one set must be known.
        """
        count = len(self.sets) if count is None else count
        if count not in self._components:
            sets = self.sets[:count]
            centres = np.array([mean_beyond(cut.centre, cut.faces) if cut.centre.size else cut.centre for cut in sets])
            log_shares = SHARE_EXPONENT * self.log_probabilities[:count]
            self._components[count] = CutSets(self._law, [cut.faults for cut in sets], centres, log_shares)
        return self._components[count]
