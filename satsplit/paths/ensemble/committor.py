"""Estimates each bin's committor, which is the probability that a path in the bin goes on to reach the threshold.

The committor is the ideal score. The transitions that the ensemble's pilots saw between the bins of a grid define a
Markov chain, a Markov state model, whose committor can be solved for (Aristoff and Zuckerman, 2020). The model is only
rough, because a bin lumps different states together. It sets the target weights and helps to choose the estimator, but
it never enters an estimate.
"""

from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import Transitions, expected_visits
from satsplit.paths.ensemble.bins import FIRST_RUNNING, REACHED, UNSTARTED, Bins
from satsplit.paths.ensemble.evolution import LIGHTEST
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.schemes import Ladder

# A table of transitions has a row for each pair of bins. This is the column for the bin that the steps left.
ORIGIN = 0
# The column for the bin that the steps entered.
DESTINATION = 1
# The column for the weight that the steps carried. It is scaled so that an origin's rows sum to the number of plain
# steps from it, which lets the tables of several pilots be added up.
COUNT = 2
# The column for the importance steps' part of that count, with each step multiplied by its likelihood ratio. It
# measures the variance that those steps add.
COUNT_TIMES_RATIO = 3

# Multiplications that one linear solve may take. The model is rough anyway, so a slow solve is simply cut off.
MOST_OPERATIONS = 10**8
# Steps that are assumed to have left a bin, at least. A bin that no path was seen to leave would otherwise hold its
# paths forever.
LEAST_EXITS = 1e-3


def transition_table(transitions: Transitions) -> Floats:
    """Return a pilot's transitions as a table, with the weights scaled to counts."""
    table = transitions.table()
    origins, indices = np.unique(table[:, ORIGIN].astype(np.int64), return_inverse=True)
    scales = transitions.plain_steps[origins] / np.maximum(np.bincount(indices, table[:, COUNT]), LIGHTEST)
    table[:, COUNT:] *= scales[indices, np.newaxis]
    return table[table[:, COUNT] > 0]


def markov_models(table: Floats, bins: Bins) -> list["MarkovStateModel"]:
    """Return the Markov state model of each grid, from a table of the transitions in all of them."""
    grids = table[:, ORIGIN] // bins.per_grid
    return [MarkovStateModel(table[grids == grid] - [first, first, 0, 0]) for grid, first in enumerate(bins.offsets)]


class MarkovStateModel:
    """The Markov chain on the visited bins of one grid, from a table of transitions that numbers them within the grid.

    The arrays of values for each bin are in the order of `visited`. The special bins come first, so each of them has
    its own number as its index.
    """

    def __init__(self, table: Floats) -> None:
        numbers = np.concatenate([np.arange(FIRST_RUNNING), table[:, ORIGIN], table[:, DESTINATION]]).astype(np.int64)
        self.visited, indices = np.unique(numbers, return_inverse=True)
        self._origins, self._destinations = indices[FIRST_RUNNING:].reshape(2, -1)
        totals = np.maximum(self._sum_by_origin(table[:, COUNT]), LIGHTEST)
        self._probabilities = table[:, COUNT] / totals[self._origins]
        self._probabilities_times_ratios = table[:, COUNT_TIMES_RATIO] / totals[self._origins]

        # The equations are solved for the jump chain, which leaves out the steps that stay within a bin. With those,
        # the iteration would converge slowly.
        moving = self._origins != self._destinations
        least_leaving = 1 / np.maximum(totals, 1) * LEAST_EXITS
        leaving = np.maximum(self._sum_by_origin(self._probabilities * moving), least_leaving)
        jumps = (self._probabilities / leaving[self._origins])[moving]
        origins, destinations = self._origins[moving], self._destinations[moving]
        # The expected number of steps that one path spends in each bin.
        self.occupancy = self._solve(origins, destinations, jumps, UNSTARTED) / leaving
        # The committor satisfies the same equations with every transition reversed.
        self.committor = np.minimum(self._solve(destinations, origins, jumps, REACHED), 1)
        # The model's estimate of the event's probability.
        self.probability = float(self.committor[UNSTARTED])

    def _sum_by_origin(self, values: Floats) -> Floats:
        """Return, for each bin, the sum of these values over the transitions that start in it."""
        return np.bincount(self._origins, values, len(self.visited)).astype(float)

    def _solve(self, origins: Indices, destinations: Indices, probabilities: Floats, source: int) -> Floats:
        """Return the expected visits to each bin of a chain with these transitions that starts in the bin `source`."""
        order = np.argsort(destinations, kind="stable")
        sources = np.zeros(len(self.visited))
        sources[source] = 1
        sweeps = MOST_OPERATIONS // (len(order) + len(sources))
        return expected_visits(origins[order], destinations[order], probabilities[order], sources, sweeps)

    @cached_property
    def target_weights(self) -> Floats:
        """The target weight of each bin, for a run that starts with a single path.

        With these weights, the ensemble's paths spend their steps where the paths that reach the threshold do. A
        defensive share of the steps is spread evenly over all the bins, since the model may be wrong about any of them.
        """
        steps = self.occupancy * (self.committor / self.probability)
        steps += policy.DEFENSIVE_SHARE * steps.sum() / len(steps)
        # Even a path that is sure to reach the threshold needs no weight below the event's probability.
        targets = np.maximum(self.occupancy / steps, self.probability)
        targets[REACHED] = self.probability / 2
        return targets

    def best_importance_rate(self, cost: float) -> float:
        """Return the importance steps for each plain step that give the least variance for the work.

        One importance step takes as long as `cost` plain ones. Each kind of step should get a number that is in
        proportion to the square root of the variance that it adds over its cost.
        """
        squared_weights = self.occupancy[self._origins] / self.probability * self.target_weights[self._origins]
        before, after = self.committor[self._origins], self.committor[self._destinations]
        importance = float((squared_weights * self._probabilities_times_ratios * after / self.probability) @ after)
        only_plain = self._probabilities * (self._probabilities_times_ratios == 0)
        plain = float((squared_weights * only_plain * (after - before) / self.probability) @ (after - before))
        # Thinning adds about as much variance again as the plain steps do, and is taken to add at least 1.
        return float(np.sqrt(importance / (2 * plain + 1) / cost))

    def dispersion(self, bins: Bins) -> float:
        """Return how much the committor varies among states in the same band of the score.

        This is the ratio of a bin's committor to the mean committor in its band, averaged along the paths that reach
        the threshold. It is 1 if the grid's coordinates tell nothing that the score does not.
        """
        bands = bins.score_bands(self.visited[FIRST_RUNNING:])
        occupancy, committor = self.occupancy[FIRST_RUNNING:], self.committor[FIRST_RUNNING:]
        successful = occupancy * committor
        means = np.bincount(bands, successful) / np.maximum(np.bincount(bands, occupancy), LIGHTEST)
        ratios = committor / np.maximum(means[bands], LIGHTEST)
        return float(successful @ ratios / max(successful.sum(), LIGHTEST))

    def missed_share(self, bins: Bins, ladder: Ladder) -> float:
        """Return the share of the probability that passes through steps which splitting on `ladder` may never see.

        Those are the steps after which one path's committor is a large part of the sum over all the paths of its
        stage. Such a step happens so seldom in a replicate that all the replicates can miss it, and still agree.
        """
        bands = bins.score_bands(self.visited)
        band_before, band_after = bands[self._origins], bands[self._destinations]
        before, after = self.committor[self._origins], self.committor[self._destinations]
        flows = self.occupancy[self._origins] * self._probabilities
        # For each band of the score, this is the sum of the committors with which the paths of its stage start.
        stage_totals = np.full(len(bins.edges) + 1, self.probability * ladder.stages[0].particles)
        for stage in ladder.stages[1:]:
            band = bins.edges.searchsorted(stage.floor, "right")
            entering = flows * ((band_before < band) & (band <= band_after))
            if entering.any():
                stage_totals[band:] = stage.particles * float(entering / entering.sum() @ after)
        dominant = after > policy.DOMINANT_PATH * stage_totals[band_before]
        gains = np.maximum(after - before, 0)
        return float(flows[dominant] @ (gains[dominant] / self.probability))
