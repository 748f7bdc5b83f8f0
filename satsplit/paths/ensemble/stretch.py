"""The law of a stretched step's normals: most are plain, and about one in each row comes from far in a tail."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.splitting.population import Floats

BINS = 48  # between -reach and reach


@dataclass(frozen=True, eq=False)
class Stretch:
    """Each draw is a standard normal, or else uniform in one of some bins."""

    reach: float  # in standard deviations
    chances: Floats  # a row for each draw, with the chance of each bin. The rest of the row's chance is the normal's

    @classmethod
    def even(cls, draws: int, reach: float) -> "Stretch":
        """Stretch each draw so seldom that the likelihood ratio of a whole row stays below e."""
        return cls(reach, np.full((draws, BINS), 1 / (draws + 1) / BINS))

    @cached_property
    def _sums(self) -> Floats:
        """The cumulative chances, with those of draw j raised by j so that one search serves all."""
        return (self.chances.cumsum(axis=1) + np.arange(len(self.chances))[:, np.newaxis]).ravel()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        draws = np.arange(len(self.chances))
        choices, places = rng.random((2, count, len(draws)))
        bins = self._sums.searchsorted(choices + draws, "right") - BINS * draws
        stretched = self.reach * (2 * (bins + places) / BINS - 1)
        return np.where(bins < BINS, stretched, rng.standard_normal(bins.shape))

    def ratios(self, normals: Floats) -> Floats:
        """Return the likelihood ratio of each draw."""
        return 1 / (1 - self.chances.sum(axis=1) + self._over_normal(normals))

    def credits(self, normals: Floats, values: Floats) -> Floats:
        """Return a table like `chances`, in which each row's value goes to the bins that its draws likely came from."""
        table, shares = np.zeros_like(self.chances), self._over_normal(normals) * self.ratios(normals)
        np.add.at(table, (np.arange(len(table)), self._bins(normals)), shares * values[:, np.newaxis])
        return table

    def refitted(self, credits: Floats) -> "Stretch":
        """Favour the bins that earned these credits, and their neighbours. Every bin keeps part of its even chance."""
        if not credits.sum() > 0:
            return self
        spread = credits + (np.roll(credits, 1, axis=1) + np.roll(credits, -1, axis=1)) / 4
        even = Stretch.even(len(credits), self.reach).chances
        return replace(self, chances=(1 - policy.LEARNT_SHARE) * even + policy.LEARNT_SHARE * spread / spread.sum())

    def _bins(self, normals: Floats) -> np.ndarray:
        return ((normals / self.reach + 1) * (BINS / 2)).astype(np.int64).clip(0, BINS - 1)

    def _over_normal(self, normals: Floats) -> Floats:
        """The density that the bins give these normals, over the normal density."""
        chances = self.chances[np.arange(len(self.chances)), self._bins(normals)] * (np.abs(normals) <= self.reach)
        return chances * np.exp(normals**2 / 2) * (math.sqrt(2 * math.pi) * BINS / 2 / self.reach)
