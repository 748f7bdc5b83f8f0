"""Learns from the ensemble's pilots how likely each cell is to lead to the threshold, which is the ideal score.

The transitions between cells make a Markov state model, whose committor is that chance (Aristoff and Zuckerman, 2020).
The model is only rough. It steers the splitting, and never enters an estimate.
"""

from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import Transitions, expected_visits
from satsplit.paths.ensemble.cells import FIRST_PLACE, REACHED, UNBORN, Cells
from satsplit.paths.ensemble.evolution import LIGHTEST
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.schemes import Ladder

# The columns of a table of transitions. A count is the weight carried, in units of the mean weight of a plain step from
# that cell, so that the counts of several pilots add up. The last is the count times the likelihood ratio.
ORIGIN, END, COUNT, STRETCHED = range(4)
MOST_OPERATIONS = 10**8  # in solving for the committor


def transition_table(transitions: Transitions) -> Floats:
    table = transitions.table()
    origins, places = np.unique(table[:, ORIGIN].astype(np.int64), return_inverse=True)
    scales = transitions.plain_steps[origins] / np.maximum(np.bincount(places, table[:, COUNT]), LIGHTEST)
    table[:, COUNT:] *= scales[places, np.newaxis]
    return table[table[:, COUNT] > 0]


def chains_of(table: Floats, grids: Cells) -> list["CellChain"]:
    """Return the chain of each grid."""
    owners = table[:, ORIGIN] // grids.size
    return [CellChain(table[owners == grid] - [first, first, 0, 0]) for grid, first in enumerate(grids.firsts)]


class CellChain:
    """The Markov chain between the visited cells of one grid. Its states are their places in `cells`."""

    def __init__(self, table: Floats) -> None:
        named = np.concatenate([np.arange(FIRST_PLACE), table[:, ORIGIN], table[:, END]]).astype(np.int64)
        self.cells, places = np.unique(named, return_inverse=True)
        self._origins, self._ends = places[FIRST_PLACE:].reshape(2, -1)
        totals = np.maximum(self._by_origin(table[:, COUNT]), LIGHTEST)
        self._chances, self._stretched = (table[:, column] / totals[self._origins] for column in (COUNT, STRETCHED))
        moving = self._origins != self._ends
        leaving = np.maximum(self._by_origin(self._chances * moving), 1 / np.maximum(totals, 1) * 1e-3)
        exits = (self._chances / leaving[self._origins])[moving]
        origins, ends = self._origins[moving], self._ends[moving]
        self.occupancy = self._solved(origins, ends, exits, UNBORN) / leaving  # the expected steps in each cell
        self.committor = np.minimum(self._solved(ends, origins, exits, REACHED), 1)
        self.probability = float(self.committor[UNBORN])

    def _by_origin(self, values: Floats) -> Floats:
        return np.bincount(self._origins, values, len(self.cells)).astype(float)

    def _solved(self, origins: Indices, ends: Indices, chances: Floats, source: int) -> Floats:
        order, sources = np.argsort(ends, kind="stable"), np.zeros(len(self.cells))
        sources[source] = 1
        sweeps = MOST_OPERATIONS // (len(order) + len(sources))
        return expected_visits(origins[order], ends[order], chances[order], sources, sweeps)

    @cached_property
    def targets(self) -> Floats:
        """The target weights for a run of one path. Paths go where those that reach the threshold do.

        A share is spread evenly over all the cells instead, since the model may be wrong about any of them.
        """
        visits = self.occupancy * (self.committor / self.probability)
        visits += policy.DEFENSIVE_SHARE * visits.sum() / len(visits)
        targets = np.maximum(self.occupancy / visits, self.probability)
        targets[REACHED] = self.probability / 2
        return targets

    def stretch_rate(self, cost: float) -> float:
        """The number of stretched steps for each plain one that gives the least variance for the work."""
        flows = self.occupancy[self._origins] / self.probability * self.targets[self._origins]
        before, after = self.committor[self._origins], self.committor[self._ends]
        stretched = float((flows * self._stretched * after / self.probability) @ after)
        own = self._chances * (self._stretched == 0)
        plain = float((flows * own * (after - before) / self.probability) @ (after - before))
        # Roulette adds about as much variance again to the plain steps, and a unit at least.
        return float(np.sqrt(stretched / (2 * plain + 1) / cost))

    def unevenness(self, grids: Cells) -> float:
        """The factor by which the committor exceeds its mean over the band, on average along paths that arrive.

        It is 1 if the grid's columns tell nothing that the score does not.
        """
        bands, visits = grids.band_of(self.cells[FIRST_PLACE:]), (self.occupancy * self.committor)[FIRST_PLACE:]
        means = np.bincount(bands, visits) / np.maximum(np.bincount(bands, self.occupancy[FIRST_PLACE:]), LIGHTEST)
        factors = self.committor[FIRST_PLACE:] / np.maximum(means[bands], LIGHTEST)
        return float(visits @ factors / max(visits.sum(), LIGHTEST))

    def hidden_share(self, grids: Cells, ladder: Ladder) -> float:
        """The share of the probability that takes steps which would give one path of the ladder too much weight.

        A path at a level stands for the mean committor there over the number of paths. A step to a cell with a far
        higher committor is then so rare in a replicate that all of them can miss it.
        """
        bands = grids.band_of(self.cells)
        below, above = bands[self._origins], bands[self._ends]
        flows, after = self.occupancy[self._origins] * self._chances, self.committor[self._ends]
        usual = np.full(len(grids.edges) + 1, self.probability * ladder.stages[0].particles)
        for stage in ladder.stages[1:]:
            band = grids.edges.searchsorted(stage.floor, "right")
            crossing = flows * ((below < band) & (band <= above))
            if crossing.any():
                usual[band:] = stage.particles * float(crossing / crossing.sum() @ after)
        heavy = after > policy.HEAVY_PATH * usual[below]
        gains = np.maximum(after - self.committor[self._origins], 0)
        return float(flows[heavy] @ (gains[heavy] / self.probability))
