"""A weighted sample of all the levels from some height up, for a quantile, whose level is known only at the end."""

from __future__ import annotations

import numpy as np

from satsplit.splitting.population import Floats, Population, join


def merged(parts: list[Population], size: int, rng: np.random.Generator) -> Population | None:
    """Join weighted samples, and thin them to about this size, so that each factor of probability keeps as many.

    Those that stay weigh more, so every weighted sum keeps its mean.
    """
    if not (parts := [part for part in parts if len(part)]):
        return None
    whole, weights = join(parts), np.concatenate([_weights(part) for part in parts])
    order = np.argsort(-whole.scores, kind="stable")
    order = order[weights[order] > 0]
    weights = weights[order]
    # The few highest samples would otherwise be sure to stay, though they weigh next to nothing.
    depths = weights / np.maximum(np.cumsum(weights), weights.sum() / size / 10)
    chances = np.minimum(depths * (size / depths.sum()), 1) if len(order) > size else np.ones(len(order))
    kept = np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0) > 0
    chosen = whole.take(order[kept])
    return Population(chosen.states, chosen.scores, (weights / chances)[kept])


def _weights(part: Population) -> Floats:
    assert part.weights is not None
    return part.weights


def weighing(part: Population, total: float) -> Population:
    """Return these particles with weights that add up to this."""
    weights = np.ones(len(part)) if part.weights is None else part.weights
    return Population(part.states, part.scores, weights * (total / weights.sum()))
