"""A permutation test whose p-value is near 1e-30, with a sampler and a move of its own.

A state says which of 120 ranked patients were treated. The statistic is their rank sum, whose exact law is known.
"""

import math

import numpy as np

import satsplit
from satsplit.scores import Move

PATIENTS, TREATED = 120, 60
RANKS = np.arange(PATIENTS, dtype=np.float32)
OBSERVED = 5325  # the highest possible is 5370


def rank_sum(treated):
    return np.einsum("ij,j->i", treated, RANKS)


def shuffled(count, rng):
    return rng.permuted(np.tile(RANKS < TREATED, (count, 1)), axis=1)


class NearbySwaps(Move):
    """Swaps the labels of a few pairs of patients, about `step_size` ranks apart. The step size is tuned for us."""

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
    ways = np.zeros((TREATED + 1, int(RANKS.sum()) + 1))  # by the size and the rank sum of a subset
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
