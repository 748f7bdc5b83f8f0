"""Keeps a weighted sample of bounded size that covers a wide range of levels.

A quantile's result includes samples from beyond the quantile, but the quantile is known only when the run has ended. So
each replicate keeps states from all the levels that may turn out to matter. The probabilities of those levels differ by
many orders of magnitude, so resampling by weight would keep only states at the lowest levels. The sample is instead
thinned so that every tenfold drop in the tail probability keeps about the same number of states.
"""

from __future__ import annotations

import numpy as np

from satsplit.splitting.population import Floats, Population, join


def merged(parts: list[Population], size: int, rng: np.random.Generator) -> Population | None:
    """Join weighted samples and thin them to about `size` particles. Return None if they are all empty.

    Each particle that is kept has its weight divided by its probability of being kept, so weighted sums stay unbiased.
    """
    if not (parts := [part for part in parts if len(part)]):
        return None
    whole = join(parts)
    weights = np.concatenate([_weights(part) for part in parts])
    order = np.argsort(-whole.scores, kind="stable")
    order = order[weights[order] > 0]
    weights = weights[order]
    # Keep each particle with a probability proportional to the drop that it causes in the log tail probability. That
    # drop is about its weight divided by the total weight at or above its score. Without a minimum for that divisor,
    # the few highest particles would always be kept, however little they weigh. The minimum is
    # `total weight / (10 * size)`. If there are at most `size` particles, all are kept.
    log_steps = weights / np.maximum(np.cumsum(weights), weights.sum() / size / 10)
    inclusion = np.minimum(log_steps * (size / log_steps.sum()), 1) if len(order) > size else np.ones(len(order))
    # Keep each particle with its probability in `inclusion`, by systematic sampling: lay the probabilities end to end
    # from a random offset, and keep the particles whose intervals contain an integer.
    kept = np.diff(np.floor(np.cumsum(inclusion) + rng.random()), prepend=0) > 0
    chosen = whole.take(order[kept])
    return Population(chosen.states, chosen.scores, (weights / inclusion)[kept])


def _weights(part: Population) -> Floats:
    assert part.weights is not None
    return part.weights


def with_total_weight(part: Population, total: float) -> Population:
    """Return the same particles, with their weights rescaled to sum to `total`."""
    weights = np.ones(len(part)) if part.weights is None else part.weights
    return Population(part.states, part.scores, weights * (total / weights.sum()))
