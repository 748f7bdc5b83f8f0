"""Mixtures of Gaussians in standard normal space, from which importance sampling draws.

A full covariance matrix is expensive to use in many dimensions, and a few hundred hits cannot estimate one. So each
Gaussian has its own standard deviation along a few axes, and one common standard deviation in all other directions.
Drawing a point, or computing its importance weight, then takes time in proportion to the dimension.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.scores.importance import _mixture
from satsplit.scores.moves.markov import normals
from satsplit.splitting import _resample
from satsplit.splitting.population import Floats

# The target number of entries in the table that `Mixture.log_weights` computes at one time, which has a row for each
# point and a column for each mean and axis. A table of this size stays in the processor's cache.
BLOCK_ENTRIES = 1 << 16
# The smallest number of points in each of the blocks into which `Mixture.log_weights` cuts a large array of points.
# With fewer, the matrix product for thousands of components would be limited by the speed of memory.
FEWEST_BLOCK_ROWS = 128
# The matrix of all the components' means and axes may be stored as a sparse matrix only if it has more than this number
# of entries. For a smaller matrix, sparse storage is not worth while.
FEWEST_SPARSE_ENTRIES = 50_000
# A large matrix of the components' means and axes is stored as a sparse matrix if less than this share of its entries
# are nonzero, because products are then quicker. Such a matrix arises when each of many modes involves only a few
# inputs.
SPARSE_BELOW_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A component of a mixture: a Gaussian that is isotropic except along a few axes."""

    # The component's relative share of the draws. The shares of a mixture need not sum to 1.
    share: float
    mean: Floats
    # The directions that have their own standard deviation, as the orthonormal rows of an array of shape (axes,
    # dimension). There may be none.
    axes: Floats
    # The standard deviation along each axis.
    deviations: Floats
    # The standard deviation in every direction that is orthogonal to the axes.
    other_deviation: float

    @classmethod
    def isotropic(cls, share: float, mean: Floats, deviation: float = 1.0) -> Gaussian:
        """Return a Gaussian with the same standard deviation in all directions."""
        return cls(share, mean, np.empty((0, len(mean))), np.empty(0), deviation)

    def with_share(self, share: float) -> Gaussian:
        """Return the same Gaussian with another share of the mixture."""
        return Gaussian(share, self.mean, self.axes, self.deviations, self.other_deviation)


class Mixture:
    """A mixture of Gaussians, stored as arrays so that all its components are drawn from and evaluated together."""

    def __init__(self, components: Sequence[Gaussian]) -> None:
        self._shares = np.array([each.share for each in components], float)
        self._shares /= self._shares.sum()
        self._means = np.array([each.mean for each in components])
        self._other_deviations = np.array([each.other_deviation for each in components])
        # The axes of all the components are stacked. For each axis, `_owners` has the index of its component, and
        # `_stretches` has its standard deviation as a multiple of that component's `other_deviation`.
        self._axes = np.concatenate([each.axes for each in components])
        self._owners = np.repeat(np.arange(len(components)), [len(each.axes) for each in components]).astype(np.int64)
        deviations = np.concatenate([each.deviations for each in components])
        self._stretches = deviations / self._other_deviations[self._owners]

        precisions = self._other_deviations**-2.0
        log_stretches = np.bincount(self._owners, np.log(self._stretches), len(components))
        log_volumes = self.dimension * np.log(self._other_deviations) + log_stretches
        # `_projector` has a row `precision * mean` for each component, where the precision is 1 / other_deviation^2.
        # The axes of all the components follow as further rows. One product with `_projector` gives all the dot
        # products with a point that the log densities need.
        self._projector = np.concatenate([self._means * precisions[:, np.newaxis], self._axes])
        entries = self._projector.size
        if entries > FEWEST_SPARSE_ENTRIES and np.count_nonzero(self._projector) < SPARSE_BELOW_SHARE * entries:
            from scipy import sparse

            self._projector = sparse.csr_array(self._projector)
        # Precompute the remaining coefficients. For each component, log(share * its density / standard normal density)
        # at a point x equals `constant + precision * (x . mean) + curvature * |x|^2`, minus the sum of
        # `excess * (x . axis - offset)^2` over the component's axes.
        constants = np.log(self._shares) - log_volumes - precisions * np.square(self._means).sum(axis=1) / 2
        curvatures = (1 - precisions) / 2
        offsets = np.einsum("ad,ad->a", self._axes, self._means[self._owners])
        excesses = (self._stretches**-2 - 1) * precisions[self._owners] / 2
        self._coefficients = (constants, curvatures, self._owners, offsets, excesses)

    @property
    def dimension(self) -> int:
        return self._means.shape[1]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points. Each component gets its expected number of them, rounded up or down at random."""
        chosen = _resample.systematic(self._shares, len(self._shares), count, rng.random())
        points = normals((count, self.dimension), rng)
        if len(self._axes):
            # Each point is stretched along the axes of its own component.
            used = np.flatnonzero(np.bincount(chosen, minlength=len(self._shares))[self._owners])
            axes = self._axes[used]
            is_own_axis = self._owners[used] == chosen[:, np.newaxis]
            points += (points @ axes.T * is_own_axis * (self._stretches[used] - 1)) @ axes
        return self._means[chosen] + self._other_deviations[chosen, np.newaxis] * points

    def log_weights(self, points: Floats) -> Floats:
        """Return log(standard normal density / the mixture's density) at each row of `points`."""
        if len(points) > (rows := max(BLOCK_ENTRIES // self._projector.shape[0], FEWEST_BLOCK_ROWS)):
            return np.concatenate([self.log_weights(points[row : row + rows]) for row in range(0, len(points), rows)])
        projections = np.ascontiguousarray(points @ self._projector.T)
        return _mixture.log_weights(np.ascontiguousarray(points), projections, *self._coefficients)
