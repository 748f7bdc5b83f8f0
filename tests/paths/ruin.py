"""A gambler's ruin written as a user would write it, with its exact answers, and a test for bias."""

from dataclasses import dataclass

import numpy as np

# Standard errors by which a mean may differ from the truth. A correct estimator then fails for hardly any seed.
TOLERANCE = 4.5


@dataclass
class Ruin:
    """A walk on the integers that stops at 0."""

    # The probability of a step upwards.
    up: float = 1 / 3
    # The state in which every path starts.
    first: int = 1
    # The score is the state rounded down to a multiple of this, so a larger grain makes more ties.
    grain: int = 1

    def start(self, n, rng):
        return np.full(n, self.first)

    def step(self, states, rng):
        states += 2 * (rng.random(len(states)) < self.up) - 1
        return states

    def score(self, states):
        return states // self.grain * self.grain

    def stopped(self, states):
        return states <= 0

    def probability(self, target):
        """Return the exact probability of reaching `target` before 0."""
        odds = (1 - self.up) / self.up
        return (odds**self.first - 1) / (odds**target - 1)

    def probability_by_step(self, target, steps):
        """Return the exact probability of first reaching `target` at each step from 1 to `steps`."""
        mass, arrivals = np.eye(target + 1)[self.first], []
        for _ in range(steps):
            mass = self.up * np.roll(mass, 1) + (1 - self.up) * np.roll(mass, -1)
            arrivals.append(mass[target])
            mass[[0, target]] = 0
        return np.array(arrivals)


def agrees(estimates, truth):
    """Return whether the mean of independent estimates is within `TOLERANCE` standard errors of the truth."""
    estimates = np.asarray(estimates)
    return abs(estimates.mean() - truth) <= TOLERANCE * estimates.std(ddof=1) / np.sqrt(len(estimates))


def unbiased(result, truth):
    """Return whether a result's replicates agree with the truth."""
    return agrees(10 ** np.array(result.log10_replicates), truth)
