"""Estimates a permutation test's p-value, which is near 1e-30, with a sampler and a move that are written for it.

A state says which 60 of 120 ranked patients were treated. The statistic is the sum of their ranks, whose exact
distribution is known.
"""

import math

import numpy as np

import satsplit
from satsplit.scores import Move

PATIENTS, TREATED = 120, 60
RANKS = np.arange(PATIENTS, dtype=np.float32)
OBSERVED = 5325  # The highest possible sum is 5370.


def rank_sum(treated):
    """Return the sum of the treated patients' ranks in each state."""
    return np.einsum("ij,j->i", treated, RANKS)


def shuffled(count, rng):
    """Return `count` states, in each of which the treated patients are chosen at random."""
    return rng.permuted(np.tile(RANKS < TREATED, (count, 1)), axis=1)


class NearbySwaps(Move):
    """A move that swaps the labels of a few pairs of patients, up to `step_size` ranks apart. satsplit tunes that."""

    step_size = largest_step = 60.0

    def propose(self, states, step_size, rng):
        labels, starts = states.flatten(), PATIENTS * np.arange(len(states))
        ones = rng.integers(PATIENTS, size=(12, len(states)))
        others = ones + 1 + (step_size * rng.random(ones.shape)).astype(int)
        others = np.where(others < PATIENTS, others, ones)
        for one, other in zip(starts + ones, starts + others, strict=True):
            labels[one], labels[other] = labels[other], labels[one]
        return labels.reshape(states.shape)


def exact_p_value():
    """Return the p-value by counting. `ways[k, s]` is the number of sets of k patients whose ranks add up to s."""
    ways = np.zeros((TREATED + 1, int(RANKS.sum()) + 1))
    ways[0, 0] = 1
    for rank in range(PATIENTS):
        ways[1:, rank:] += ways[:-1, : ways.shape[1] - rank].copy()
    return ways[TREATED, OBSERVED:].sum() / math.comb(PATIENTS, TREATED)


if __name__ == "__main__":
    # This takes about 20 s.
    result = satsplit.probability(rank_sum, OBSERVED, shuffled, move=NearbySwaps(), rng=1)
    exact = exact_p_value()

    print(result)
    print(f"Exact: {exact:.3e}")
