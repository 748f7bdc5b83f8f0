"""Two ways to set the weighted ensemble's target weights: one to explore a process, and one to estimate.

After each step, a path is split or thinned until its weight is near its bin's target weight. A bin then holds about as
many paths as its total weight over its target, so the targets decide where the work goes. The exploration, which is the
probe's search for ways to the threshold, aims to give the same number of paths to every bin that could matter.
Estimation puts the paths where the committor shows that they are most useful.

There may be several grids, each of which divides the states into bins in its own way. A path is in one bin of each
grid, and gets the lowest of those bins' targets. The argument `entered` is a table indexed by [path, grid], with the
path's bin in that grid.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import least_targets
from satsplit.paths.ensemble.bins import REACHED, STOPPED, Bins
from satsplit.paths.ensemble.committor import MarkovStateModel
from satsplit.paths.ensemble.evolution import LIGHTEST, Targets
from satsplit.splitting.population import Floats, Indices


class EvenTargets(Targets):
    """Target weights for exploration, which adapt during the run so that all bins get the same number of paths.

    A bin's target is `highest / n`, where `highest` is the largest total weight that the bin has held at one step. So
    the bin holds about n paths when its weight peaks, and fewer as the weight moves elsewhere. Until paths have spent
    `visits` steps in the bin, n is `policy.NEW_BIN_SHARE * visits`, which is large enough to reveal the bin's rarer
    transitions. After that, n drops to `policy.KNOWN_BIN_SHARE * visits`. It is never below 2.

    `estimate` is the best estimate so far of the event's probability, or 0. `highest` is raised to at least
    `policy.NEGLIGIBLE_WEIGHT * p`, where p is the larger of `estimate` and the weight that has reached the threshold so
    far. A bin with less weight than that therefore gets fewer than n paths, or none.
    """

    def __init__(self, bins: Bins, visits: float, estimate: float) -> None:
        self._wanted_visits = visits
        self._estimate = estimate
        # The weight that has reached the threshold in this run.
        self._arrived = 0.0
        self._targets = np.zeros(bins.total)
        self._visits = np.zeros(bins.total)
        # The largest total weight that each bin has held at one step. Once a bin has been entered, its value is at
        # least `policy.NEGLIGIBLE_WEIGHT` times the event's estimated probability.
        self._highest = np.zeros(bins.total)
        # Scratch space for the weight in each bin at the current step. It holds zeros between calls.
        self._sums = np.zeros(bins.total)
        # Give the bins of stopped paths an infinite target, so that thinning removes every path that has stopped.
        self._targets[STOPPED + bins.offsets] = self._highest[STOPPED + bins.offsets] = math.inf

    def known(self, entered: Indices) -> Floats:
        """Return a rough target for each path that depends only on the weights seen before this step.

        For one bin, the rough target is `highest / 2`, where `highest` is the largest weight that the bin has held. The
        true target, `highest / n` with n >= 2, is never above that. A path gets the lowest such value among its bins,
        which is 0 if one of them has never been entered.
        """
        return least_targets(self._highest, entered) / 2

    def updated(self, entered: Indices, weights: Floats) -> Floats:
        """Update the bins that these weights have entered, and return each path's new target."""
        flat, grids = entered.ravel(), entered.shape[1]
        np.add.at(self._sums, flat, weights.repeat(grids))
        self._arrived += float(self._sums[REACHED])
        negligible = policy.NEGLIGIBLE_WEIGHT * max(self._estimate, self._arrived)
        earlier = self._highest[flat]
        self._highest[flat] = highest = np.maximum(np.maximum(earlier, self._sums[flat]), negligible)
        self._sums[flat] = 0
        # A visit is one path spending one step in a bin. Reset the count of visits for any bin whose weight has just
        # risen above `WEIGHT_SURGE` times its earlier maximum. The earlier visits were made by paths of low weight,
        # whose states are seldom typical of the bin, so the bin needs to be explored again.
        self._visits[flat[highest > policy.WEIGHT_SURGE * earlier]] = 0
        shares = np.where(self._visits[flat] < self._wanted_visits, policy.NEW_BIN_SHARE, policy.KNOWN_BIN_SHARE)
        self._targets[flat] = highest / np.maximum(shares * self._wanted_visits, 2)
        targets = least_targets(self._targets, entered)
        # Count a visit to each of a path's bins for each copy that the path is expected to have, `weight / target`.
        np.add.at(self._visits, flat, (weights / np.maximum(targets, LIGHTEST)).repeat(grids))
        return targets


@dataclass(frozen=True, eq=False)
class LearntTargets(Targets):
    """Fixed target weights for estimation, computed from the transitions between bins that the pilots saw.

    A bin that no pilot visited gets the lowest of all the targets, so that a path which enters it is unlikely to be
    thinned away. Such a bin might lead to the threshold.
    """

    bins: Bins
    # The indices of the bins that the pilots visited, in all the grids.
    visited: Indices
    # The target weight of each bin in `visited`.
    weights: Floats

    @classmethod
    def of(cls, bins: Bins, models: list[MarkovStateModel]) -> "LearntTargets":
        """Return the targets for a run that starts with a single path, given the model of each grid."""
        visited = np.concatenate([model.visited + first for model, first in zip(models, bins.offsets, strict=True)])
        return cls(bins, visited, np.concatenate([model.target_weights for model in models]))

    def shared_among(self, paths: int) -> "LearntTargets":
        """Rescale these targets, which assume one initial path, for a run that starts with `paths` paths."""
        return replace(self, weights=self.weights / paths)

    @cached_property
    def _table(self) -> Floats:
        """The target of every bin. It is infinite for the bins of stopped paths, which removes those paths."""
        table = np.full(self.bins.total, self.weights.min())
        table[self.visited] = self.weights
        table[STOPPED + self.bins.offsets] = math.inf
        return table

    def known(self, entered: Indices) -> Floats:
        """Return the least target of each path's bins."""
        return least_targets(self._table, entered)
