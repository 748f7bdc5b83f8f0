"""Estimates each bin's committor, which is the probability that a path in the bin goes on to reach the threshold.

The committor is the ideal score. The transitions that the ensemble's pilots saw between the bins of a grid define a
Markov chain, a Markov state model, whose committor can be solved for (Aristoff and Zuckerman, 2020). The model is only
rough, because a bin lumps different states together. It sets the target weights and helps to choose the estimator, but
it never enters an estimate.

A grid is one division of the states into bins, by ranges (bands) of the score and of some coordinates. Its first three
bins are special: `UNSTARTED`, `STOPPED` and `REACHED`. A bin's target weight is the weight towards which the ensemble
splits or thins the paths in it. A plain step is an ordinary step of the process, and an importance step is one that is
drawn from a heavy-tailed proposal and weighted by a likelihood ratio.
"""

from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import Transitions, expected_visits
from satsplit.paths.ensemble.bins import FIRST_RUNNING, REACHED, UNSTARTED, Bins
from satsplit.paths.ensemble.evolution import LIGHTEST
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.schemes import Ladder

# The index of the column that holds the origin bin, in a table of transitions. Such a table has a row for each pair of
# bins (origin, destination) between which a pilot saw a step.
ORIGIN = 0
# The index of the column that holds the destination bin, in a table of transitions.
DESTINATION = 1
# The index of the column that holds the total weight of the steps from the origin to the destination, in a table of
# transitions. The weights are rescaled to act as counts: over the rows with the same origin, they sum to the number of
# plain steps taken from that bin. The tables of several pilots can then be pooled.
COUNT = 2
# The index of the column that holds the sum of weight * likelihood ratio over the importance steps, in a table of
# transitions. The weights are rescaled as for `COUNT`. The column is used to predict the variance that importance steps
# add.
COUNT_TIMES_RATIO = 3

# The budget, in multiplications, for solving one linear system by iteration. The Markov state model is rough anyway, so
# an iteration that has not converged by then is cut off.
MOST_OPERATIONS = 10**8
# The floor on the observed number of exits from a bin. If n steps were taken from a bin, the probability that a step
# leaves it is taken to be at least `LEAST_EXITS / n`. Otherwise a bin that no path was seen to leave would hold its
# paths forever, and the expected time spent there would be infinite.
LEAST_EXITS = 1e-3


def transition_table(transitions: Transitions) -> Floats:
    """Return a pilot's transitions as a table, with a row for each pair of bins between which some weight moved.

    The columns are `ORIGIN`, `DESTINATION`, `COUNT` and `COUNT_TIMES_RATIO`. The last two are rescaled by one factor
    for each origin bin, so that the bin's entries in `COUNT` sum to the number of plain steps taken from it.
    """
    table = transitions.table()
    origins, indices = np.unique(table[:, ORIGIN].astype(np.int64), return_inverse=True)
    scales = transitions.plain_steps[origins] / np.maximum(np.bincount(indices, table[:, COUNT]), LIGHTEST)
    table[:, COUNT:] *= scales[indices, np.newaxis]
    return table[table[:, COUNT] > 0]


def markov_models(table: Floats, bins: Bins) -> list["MarkovStateModel"]:
    """Return the Markov state model of each grid, from one table that holds the transitions of all the grids.

    The table numbers the bins across all the grids. Each model numbers them from 0, so its grid's offset is subtracted
    from the origins and destinations.
    """
    grids = table[:, ORIGIN] // bins.per_grid
    return [MarkovStateModel(table[grids == grid] - [first, first, 0, 0]) for grid, first in enumerate(bins.offsets)]


class MarkovStateModel:
    """The Markov chain on the bins of one grid that the pilots visited, fitted to a table of their transitions.

    The table's columns are `ORIGIN`, `DESTINATION`, `COUNT` and `COUNT_TIMES_RATIO`. It identifies bins by their
    indices within the grid, and `visited` lists those indices in rising order. The arrays `occupancy`, `committor` and
    `target_weights` have an entry for each element of `visited`. The special bins are always listed and come first, so
    `committor[UNSTARTED]`, for example, is the value for that bin.
    """

    def __init__(self, table: Floats) -> None:
        numbers = np.concatenate([np.arange(FIRST_RUNNING), table[:, ORIGIN], table[:, DESTINATION]]).astype(np.int64)
        self.visited, indices = np.unique(numbers, return_inverse=True)
        self._origins, self._destinations = indices[FIRST_RUNNING:].reshape(2, -1)
        totals = np.maximum(self._sum_by_origin(table[:, COUNT]), LIGHTEST)
        self._probabilities = table[:, COUNT] / totals[self._origins]
        self._probabilities_times_ratios = table[:, COUNT_TIMES_RATIO] / totals[self._origins]

        # Solve for the occupancy and the committor on the embedded chain, which leaves out the steps that stay within a
        # bin. If those steps were included, the iteration would converge slowly. For each bin, `leaving` has the
        # probability that a step leaves it. For each transition between different bins, `jumps` has its probability
        # given that the step leaves the origin.
        moving = self._origins != self._destinations
        least_leaving = 1 / np.maximum(totals, 1) * LEAST_EXITS
        leaving = np.maximum(self._sum_by_origin(self._probabilities * moving), least_leaving)
        jumps = (self._probabilities / leaving[self._origins])[moving]
        origins, destinations = self._origins[moving], self._destinations[moving]
        # For each bin, the expected number of steps that one path of the process, without splitting, spends there.
        self.occupancy = self._solve(origins, destinations, jumps, UNSTARTED) / leaving
        # The probability of reaching the threshold from each bin. It solves the same linear equations as the expected
        # visits do, with every transition reversed and `REACHED` as the source.
        self.committor = np.minimum(self._solve(destinations, origins, jumps, REACHED), 1)
        # The model's estimate of the event's probability.
        self.probability = float(self.committor[UNSTARTED])

    def _sum_by_origin(self, values: Floats) -> Floats:
        """Return, for each bin, the sum of these values over the transitions that start in it."""
        return np.bincount(self._origins, values, len(self.visited)).astype(float)

    def _solve(self, origins: Indices, destinations: Indices, probabilities: Floats, source: int) -> Floats:
        """Return the expected visits to each bin, for a chain that starts in `source` and has these transitions."""
        order = np.argsort(destinations, kind="stable")
        sources = np.zeros(len(self.visited))
        sources[source] = 1
        sweeps = MOST_OPERATIONS // (len(order) + len(sources))
        return expected_visits(origins[order], destinations[order], probabilities[order], sources, sweeps)

    @cached_property
    def target_weights(self) -> Floats:
        """The target weight of each bin, for a run that starts with a single path.

        The ensemble is expected to take `occupancy / target` steps in a bin. The targets are chosen to make that number
        `occupancy * committor / probability`, which is the time that a path spends in the bin given that it reaches the
        threshold. If those numbers sum to n, a further `policy.DEFENSIVE_SHARE * n` steps are spread evenly over the
        visited bins, since the model may be wrong about any of them.
        """
        steps = self.occupancy * (self.committor / self.probability)
        steps += policy.DEFENSIVE_SHARE * steps.sum() / len(steps)
        # Raise any target that is below the event's probability. The ideal target, `probability / committor`, is never
        # lower, since a committor is at most 1. (The target of `REACHED` is set separately below.)
        targets = np.maximum(self.occupancy / steps, self.probability)
        # A path that has reached the threshold is never split, so this target only sets how far such paths are thinned.
        targets[REACHED] = self.probability / 2
        return targets

    def best_importance_rate(self, cost: float) -> float:
        """Return the ratio of importance steps to plain steps that gives the least variance for a given amount of work.

        One importance step takes as long as `cost` plain ones. As in stratified sampling, the best number of steps of
        each kind is proportional to sqrt(variance added by that kind / cost of one such step).
        """
        # Predict the relative variance that each kind of step adds. A bin sees `occupancy / target` steps of weight
        # `target`, so their squared weights sum to `occupancy * target`. Multiply that sum by each transition's
        # probability. For the importance steps, multiply also by `likelihood ratio * after**2`, where `before` and
        # `after` are the committors at the transition's two ends. For the plain steps, multiply by
        # `(after - before)**2`, and count only the transitions that no importance step was seen to make. Dividing twice
        # by the event's probability makes the variances relative.
        squared_weights = self.occupancy[self._origins] / self.probability * self.target_weights[self._origins]
        before, after = self.committor[self._origins], self.committor[self._destinations]
        importance = float((squared_weights * self._probabilities_times_ratios * after / self.probability) @ after)
        only_plain = self._probabilities * (self._probabilities_times_ratios == 0)
        plain = float((squared_weights * only_plain * (after - before) / self.probability) @ (after - before))
        # Thinning the paths (Russian roulette) adds variance too, which is assumed to be `plain + 1` and is charged to
        # the plain steps. Their total is therefore `2 * plain + 1`.
        return float(np.sqrt(importance / (2 * plain + 1) / cost))

    def dispersion(self, bins: Bins) -> float:
        """Return the factor by which the committor varies among states in the same band of the score.

        For each bin of running paths, take the ratio of its committor to the mean committor in its band of the score,
        where the mean is weighted by occupancy. The result is the average of these ratios, weighted by the time that
        successful paths spend in each bin. It is 1 if the grid's coordinates tell nothing that the score does not.
        """
        bands = bins.score_bands(self.visited[FIRST_RUNNING:])
        occupancy, committor = self.occupancy[FIRST_RUNNING:], self.committor[FIRST_RUNNING:]
        successful = occupancy * committor
        means = np.bincount(bands, successful) / np.maximum(np.bincount(bands, occupancy), LIGHTEST)
        ratios = committor / np.maximum(means[bands], LIGHTEST)
        return float(successful @ ratios / max(successful.sum(), LIGHTEST))

    def missed_share(self, bins: Bins, ladder: Ladder) -> float:
        """Return the share of the event's probability that is due to rare jumps, which splitting on `ladder` may miss.

        A transition counts as a rare jump if it makes one path dominant. That is, the path's new committor exceeds
        `policy.DOMINANT_PATH` times the sum of the committors of all the paths that start its stage. That one path
        would then supply much of a replicate's estimate. All the replicates can miss such a jump, and agree on a value
        that is too low.

        Each such transition contributes the expected number of times that a path makes it, multiplied by the rise in
        the committor. The sum is divided by the event's probability.
        """
        bands = bins.score_bands(self.visited)
        band_before, band_after = bands[self._origins], bands[self._destinations]
        before, after = self.committor[self._origins], self.committor[self._destinations]
        flows = self.occupancy[self._origins] * self._probabilities
        # For each band of the score, find the stage of the ladder that covers it, and the expected sum of the
        # committors of the paths that start that stage. The sum is the stage's number of paths, times the mean
        # committor just after a step across the stage's floor. If no such step was seen, the previous stage's sum is
        # used.
        stage_totals = np.full(len(bins.edges) + 1, self.probability * ladder.stages[0].particles)
        for stage in ladder.stages[1:]:
            band = bins.edges.searchsorted(stage.floor, "right")
            entering = flows * ((band_before < band) & (band <= band_after))
            if entering.any():
                stage_totals[band:] = stage.particles * float(entering / entering.sum() @ after)
        dominant = after > policy.DOMINANT_PATH * stage_totals[band_before]
        gains = np.maximum(after - before, 0)
        return float(flows[dominant] @ (gains[dominant] / self.probability))
