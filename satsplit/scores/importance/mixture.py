"""Mixtures of Gaussians in standard normal space. Each is round but for a few axes, which suits any dimension."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satsplit.scores.importance import _mixture
from satsplit.scores.moves.markov import normals
from satsplit.splitting import _resample
from satsplit.splitting.population import Floats

CELLS = 1 << 16  # points times components, at once
FEWEST_ROWS = 128  # with fewer, a product with thousands of components would wait on memory
# Each of many modes may involve only a few inputs. A sparse product is then quicker, if it has more entries than this.
SPARSE_SIZE = 50_000
# The share of its entries that are not 0 must also be below this.
SPARSE = 0.04


class Gaussian(NamedTuple):
    share: float  # in a mixture, on any scale
    mean: Floats
    axes: Floats  # orthonormal rows
    deviations: Floats  # along the axes...
    rest: float  # ...and in all other directions

    @classmethod
    def round(cls, share: float, mean: Floats, deviation: float = 1.0) -> "Gaussian":
        return cls(share, mean, np.empty((0, len(mean))), np.empty(0), deviation)


class Mixture:
    def __init__(self, parts: Sequence[Gaussian]) -> None:
        self._shares = np.array([part.share for part in parts], float)
        self._shares /= self._shares.sum()
        self._means = np.array([part.mean for part in parts])
        self._rests = np.array([part.rest for part in parts])
        self._axes = np.concatenate([part.axes for part in parts])
        self._owners = np.repeat(np.arange(len(parts)), [len(part.axes) for part in parts]).astype(np.int64)
        self._stretches = np.concatenate([part.deviations for part in parts]) / self._rests[self._owners]
        # A component's log density over the normal's is a constant, a term linear in the point, one in its squared
        # length, and a square for each axis.
        precisions = self._rests**-2.0
        log_volumes = self.dimension * np.log(self._rests) + np.bincount(
            self._owners, np.log(self._stretches), len(parts)
        )
        self._projector = np.concatenate([self._means * precisions[:, np.newaxis], self._axes])
        if self._projector.size > SPARSE_SIZE and np.count_nonzero(self._projector) < SPARSE * self._projector.size:
            from scipy import sparse

            self._projector = sparse.csr_array(self._projector)
        self._terms = (
            np.log(self._shares) - log_volumes - precisions * np.square(self._means).sum(axis=1) / 2,
            (1 - precisions) / 2,
            self._owners,
            np.einsum("ad,ad->a", self._axes, self._means[self._owners]),
            (self._stretches**-2 - 1) * precisions[self._owners] / 2,
        )

    @property
    def dimension(self) -> int:
        return self._means.shape[1]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Each component gets its expected number of draws, rounded at random."""
        chosen = _resample.systematic(self._shares, len(self._shares), count, rng.random())
        points = normals((count, self.dimension), rng)
        if len(self._axes):
            used = np.flatnonzero(np.bincount(chosen, minlength=len(self._shares))[self._owners])
            axes, own = self._axes[used], self._owners[used] == chosen[:, np.newaxis]
            points += (points @ axes.T * own * (self._stretches[used] - 1)) @ axes
        return self._means[chosen] + self._rests[chosen, np.newaxis] * points

    def log_weights(self, points: Floats) -> Floats:
        """The standard normal density over this one."""
        if len(points) > (rows := max(CELLS // self._projector.shape[0], FEWEST_ROWS)):
            return np.concatenate([self.log_weights(points[row : row + rows]) for row in range(0, len(points), rows)])
        projections = np.ascontiguousarray(points @ self._projector.T)
        return _mixture.log_weights(np.ascontiguousarray(points), projections, *self._terms)
