"""The proposal distribution of an importance step: a defensive mixture for each of the step's random draws.

An importance step runs a process's step on random draws that favour its rare outcomes, and is weighted by their
likelihood ratio. Each draw is computed from one standard normal (see `satsplit.draws`), and the proposal replaces that
normal's distribution by a mixture. One component is the standard normal itself, which keeps the likelihood ratio
bounded. The others are uniform distributions on equal pieces of a range that extends far into both tails. On average,
at most one draw of a step comes from a uniform component.

After each step, the ensemble splits a path into copies or removes it at random. The paths that remain are the step's
offspring, and a step into a rarely reached region that matters has many. Pilots therefore shift probability towards the
uniform components whose steps had the most offspring.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.splitting.population import Floats, Indices

# The number of uniform components in each draw's mixture. For a typical event, each component is then a fraction of a
# standard deviation wide, and is still sampled often enough for the pilots to learn whether it matters.
COMPONENTS = 48


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of a standard normal and `COMPONENTS` uniform distributions, independently for each draw of a step."""

    # The extent of the uniform components, in standard deviations. They tile [-max_deviation, max_deviation].
    max_deviation: float
    # A table of shape (draws, COMPONENTS). Entry [j, c] is the probability that draw j comes from uniform component c.
    # The normal component has the rest of row j's probability.
    probabilities: Floats

    @classmethod
    def even(cls, draws: int, max_deviation: float) -> "Proposal":
        """Return a proposal for a step that makes `draws` draws, with all the uniform components equally likely.

        Each draw comes from a uniform component with probability 1 / (draws + 1). The likelihood ratio of a whole step
        is then at most (1 + 1 / draws) ** draws, which is below e.
        """
        return cls(max_deviation, np.full((draws, COMPONENTS), 1 / (draws + 1) / COMPONENTS))

    @property
    def draws(self) -> int:
        """The number of a step's draws that the proposal covers."""
        return len(self.probabilities)

    @cached_property
    def _cumulative(self) -> Floats:
        """The cumulative probabilities of the uniform components of all the draws, as one sorted array.

        The cumulative probabilities of draw j are offset by j, so they lie between j and j + 1. One call of
        `searchsorted` can then choose a component for every draw.
        """
        return (self.probabilities.cumsum(axis=1) + np.arange(self.draws)[:, np.newaxis]).ravel()

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` rows from the proposal, each with a value for every draw of a step."""
        draws = np.arange(self.draws)
        choices, positions = rng.random((2, count, self.draws))
        # Choose a component for each draw. `_cumulative` lists all the draws in turn, with j added to the values of
        # draw j. So add j before the search, and subtract the `COMPONENTS * j` entries of the earlier draws after it.
        # The result `COMPONENTS`, one past the last uniform component, stands for the normal component.
        components = self._cumulative.searchsorted(choices + draws, "right") - COMPONENTS * draws
        uniforms = self.max_deviation * (2 * (components + positions) / COMPONENTS - 1)
        return np.where(components < COMPONENTS, uniforms, rng.standard_normal(components.shape))

    def likelihood_ratios(self, normals: Floats) -> Floats:
        """Return the standard normal density over the proposal's density, for each draw in each row."""
        return 1 / (1 - self.probabilities.sum(axis=1) + self._uniform_over_normal(normals))

    def offspring_by_component(self, normals: Floats, offspring: Floats) -> Floats:
        """Return a table shaped like `probabilities`, with the offspring that each uniform component gave rise to.

        `normals[i, j]` is the value of draw j in step i, and `offspring[i]` is the expected number of paths that step i
        left after resampling. For each draw, that number is credited to the uniform component in whose range the value
        lies, times the posterior probability that the value came from that component and not from the normal one.
        """
        table = np.zeros_like(self.probabilities)
        posteriors = self._uniform_over_normal(normals) * self.likelihood_ratios(normals)
        np.add.at(table, (np.arange(self.draws), self._components(normals)), posteriors * offspring[:, np.newaxis])
        return table

    def refitted(self, offspring: Floats) -> "Proposal":
        """Return a proposal that favours the components with the most `offspring`, and their neighbours.

        `offspring[j, c]` is the expected number of paths left by the steps whose draw j came from uniform component c.
        If all the entries are 0, the proposal is returned unchanged.

        The table is first smoothed: each entry gains a quarter of the entries to its left and right. The rows wrap
        around, so the first and last components count as neighbours. The new probabilities are then
        `s * smoothed / smoothed.sum() + (1 - s) * even`, where s is `policy.LEARNT_SHARE`. The table `even` makes all
        the uniform components equally likely, and keeps every probability above zero.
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
        """Return (uniform components' term in the mixture density) / (standard normal density), for each value."""
        inside = np.abs(normals) <= self.max_deviation
        probabilities = self.probabilities[np.arange(self.draws), self._components(normals)] * inside
        return probabilities * np.exp(normals**2 / 2) * (math.sqrt(2 * math.pi) * COMPONENTS / 2 / self.max_deviation)
