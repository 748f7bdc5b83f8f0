"""A gambler's ruin written as a user would, with its exact answers, and the check for bias."""

from dataclasses import dataclass

import numpy as np

TOLERANCE = 4.5  # standard errors


@dataclass
class Ruin:
    up: float = 1 / 3
    first: int = 1
    grain: int = 1  # the score sees only multiples of this

    def start(self, n, rng):
        return np.full(n, self.first)

    def step(self, states, rng):
        states += 2 * (rng.random(len(states)) < self.up) - 1
        return states

    def score(self, states):
        return states // self.grain * self.grain

    def stopped(self, states):
        return states <= 0

    def chance(self, target):
        odds = (1 - self.up) / self.up
        return (odds**self.first - 1) / (odds**target - 1)

    def chance_by_step(self, target, steps):
        """The chance of first reaching the target at each step from 1 on."""
        mass, arrivals = np.eye(target + 1)[self.first], []
        for _ in range(steps):
            mass = self.up * np.roll(mass, 1) + (1 - self.up) * np.roll(mass, -1)
            arrivals.append(mass[target])
            mass[[0, target]] = 0
        return np.array(arrivals)


def agrees(estimates, truth):
    estimates = np.asarray(estimates)
    return abs(estimates.mean() - truth) <= TOLERANCE * estimates.std(ddof=1) / np.sqrt(len(estimates))


def unbiased(result, truth):
    return agrees(10 ** np.array(result.log10_replicates), truth)
