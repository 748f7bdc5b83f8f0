"""Mixtures of Gaussians in standard normal space. Each is round but for a few axes, which suits any dimension."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satsplit.scores import _normal
from satsplit.splitting import _resample
from satsplit.splitting.population import Floats

CELLS = 1 << 20  # points times components, at once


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
        self._owners = np.repeat(np.arange(len(parts)), [len(part.axes) for part in parts])
        stretches = np.concatenate([part.deviations for part in parts]) / self._rests[self._owners]
        self._stretches = stretches
        self._offsets = np.einsum("ad,ad->a", self._axes, self._means[self._owners])
        owned = self._owners == np.arange(len(parts))[:, np.newaxis]
        self._precisions = self._rests**-2
        self._excesses = owned * (stretches**-2 - 1) * self._precisions[:, np.newaxis] / 2
        log_volumes = self.dimension * np.log(self._rests) + owned @ np.log(stretches)
        self._constants = np.log(self._shares) - log_volumes - self._precisions * np.square(self._means).sum(axis=1) / 2

    @property
    def dimension(self) -> int:
        return self._means.shape[1]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Each component gets its expected number of draws, rounded at random."""
        chosen = _resample.systematic(self._shares, len(self._shares), count, rng.random())
        points = normals((count, self.dimension), rng)
        if len(self._axes):
            own = self._owners == chosen[:, np.newaxis]
            points += (points @ self._axes.T * own * (self._stretches - 1)) @ self._axes
        return self._means[chosen] + self._rests[chosen, np.newaxis] * points

    def log_weights(self, points: Floats) -> Floats:
        """The standard normal density over this one."""
        if len(points) * len(self._shares) > CELLS and len(points) > 1:
            return np.concatenate([self.log_weights(half) for half in np.array_split(points, 2)])
        logs = self._means @ points.T * self._precisions[:, np.newaxis] + self._constants[:, np.newaxis]
        logs += np.outer((1 - self._precisions) / 2, np.einsum("id,id->i", points, points))
        if len(self._axes):
            logs -= self._excesses @ np.square(self._axes @ points.T - self._offsets[:, np.newaxis])
        top = logs.max(axis=0)
        # Exponentials that would underflow are slow.
        return -top - np.log(np.exp(np.maximum(logs - top, -100)).sum(axis=0))


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    return _normal.crank_nicolson(np.zeros(math.prod(shape)), 1.0, rng).reshape(shape)
