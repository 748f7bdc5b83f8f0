"""The proposal distribution of an importance step: a defensive mixture for each of the step's random draws.

Each draw of a step is made from a standard normal (see `satsplit.draws`). Under the proposal, that normal usually keeps
its own distribution, and is otherwise uniform on one of many equal pieces of a range that extends far into both tails.
About one draw of a step is uniform. The normal component is the defensive one, which keeps the likelihood ratio
bounded. Pilots shift probability towards the pieces whose draws turned out to be useful.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.splitting.population import Floats, Indices

# Uniform components of each draw's mixture. Each is then a fraction of a standard deviation wide for a usual event, and
# the pilots still have enough draws to learn which of them matter.
COMPONENTS = 48


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of a standard normal and `COMPONENTS` uniform distributions, independently for each draw of a step."""

    # The uniform components tile the range from minus this many standard deviations to plus this many.
    max_deviation: float
    # A row for each draw, with the probability of each uniform component. The normal has the rest of the probability.
    probabilities: Floats

    @classmethod
    def even(cls, draws: int, max_deviation: float) -> "Proposal":
        """Return a proposal for this many draws, whose uniform components are all equally likely.

        Each draw is uniform with probability 1 / (draws + 1), which keeps the likelihood ratio of a step below e.
        """
        return cls(max_deviation, np.full((draws, COMPONENTS), 1 / (draws + 1) / COMPONENTS))

    @property
    def draws(self) -> int:
        """The number of a step's draws that the proposal covers."""
        return len(self.probabilities)

    @cached_property
    def _cumulative(self) -> Floats:
        """All draws' cumulative probabilities in one array. Draw j's are raised by j, so one search serves all."""
        return (self.probabilities.cumsum(axis=1) + np.arange(self.draws)[:, np.newaxis]).ravel()

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` rows from the proposal, each with a value for every draw of a step."""
        draws = np.arange(self.draws)
        choices, positions = rng.random((2, count, self.draws))
        # An index past the last uniform component selects the normal one.
        components = self._cumulative.searchsorted(choices + draws, "right") - COMPONENTS * draws
        uniforms = self.max_deviation * (2 * (components + positions) / COMPONENTS - 1)
        return np.where(components < COMPONENTS, uniforms, rng.standard_normal(components.shape))

    def likelihood_ratios(self, normals: Floats) -> Floats:
        """Return the standard normal density over the proposal's density, for each draw in each row."""
        return 1 / (1 - self.probabilities.sum(axis=1) + self._uniform_over_normal(normals))

    def offspring_by_component(self, normals: Floats, offspring: Floats) -> Floats:
        """Return a table shaped like `probabilities`, with the offspring that each uniform component gave rise to.

        `offspring` has the expected number of paths that came of the step made from each row of `normals`. It counts
        for a component in proportion to the probability that the draw came from there, and not from the normal.
        """
        table = np.zeros_like(self.probabilities)
        posteriors = self._uniform_over_normal(normals) * self.likelihood_ratios(normals)
        np.add.at(table, (np.arange(self.draws), self._components(normals)), posteriors * offspring[:, np.newaxis])
        return table

    def refitted(self, offspring: Floats) -> "Proposal":
        """Return a proposal that favours the components with the most `offspring`, and their neighbours.

        Every component keeps a part of its probability under the even proposal.
        """
        if not offspring.sum() > 0:
            return self
        smoothed = offspring + (np.roll(offspring, 1, axis=1) + np.roll(offspring, -1, axis=1)) / 4
        even = Proposal.even(len(offspring), self.max_deviation).probabilities
        learnt = policy.LEARNT_SHARE * smoothed / smoothed.sum()
        return replace(self, probabilities=(1 - policy.LEARNT_SHARE) * even + learnt)

    def _components(self, normals: Floats) -> Indices:
        """Return the uniform component that each value lies in, or the outermost one for a value beyond them all."""
        return ((normals / self.max_deviation + 1) * (COMPONENTS / 2)).astype(np.int64).clip(0, COMPONENTS - 1)

    def _uniform_over_normal(self, normals: Floats) -> Floats:
        """Return the density that the uniform components give each value, divided by the standard normal density."""
        inside = np.abs(normals) <= self.max_deviation
        probabilities = self.probabilities[np.arange(self.draws), self._components(normals)] * inside
        return probabilities * np.exp(normals**2 / 2) * (math.sqrt(2 * math.pi) * COMPONENTS / 2 / self.max_deviation)
