"""Estimates the variance of a single replicate from the genealogy of its last survivors.

Survivors that share an ancestor are correlated, and together give only one piece of evidence about the stages before
that ancestor. So the probability that two random survivors coalesce at a stage, which means that their latest common
ancestor is there, estimates that stage's part of the relative variance. Population annealing uses the same idea. The
estimate tends to be high while it is small, and saturates at 1 once all the survivors have one ancestor.

Pilots keep the whole genealogy, to learn which stages need more work. The replicates of the final estimate keep at most
each particle's *Eve index*, the number of its ancestor in the first stage (the term is from Lee and Whiteley, 2018).
The particles with the same Eve index form a *lineage*.
"""

from collections.abc import Sequence

import numpy as np

from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Spread
from satsplit.splitting.stage import Crossing


def level_variances(parents: Sequence[Indices | None], draws: Sequence[int], survivors: Population) -> list[float]:
    """Return each stage's part of a replicate's relative variance, by tracing its last `survivors` backwards.

    `parents[i]` gives, for each survivor of stage i, the position of its parent among the survivors of stage i - 1.
    `draws[i]` is the number of draws that stage i made.
    """
    # For each survivor of the stage in hand, this is the share of the final weight that descends from it.
    shares = np.ones(len(survivors)) if survivors.weights is None else survivors.weights
    shares = shares / shares.sum()
    variances = []
    coalesced_later = 0.0
    for links, drawn in zip(reversed(parents), reversed(draws), strict=True):
        # If all draws had equally many descendants, there would be no variance, yet two survivors would still share
        # an ancestor with probability 1 / drawn. So that much is subtracted.
        coalesced = float(shares @ shares) - 1 / max(drawn, 1)
        variances.append(max(coalesced - coalesced_later, 0.0))
        coalesced_later = max(coalesced, coalesced_later)
        if links is not None:
            shares = np.bincount(links[: len(shares)], weights=shares).astype(float)
    return variances[::-1]


def eve_indices_after(crossing: Crossing, before: Indices | None) -> Indices:
    """Return the Eve index of each survivor of a stage, given the indices of the pool that the stage started from.

    `before` is None for the first stage, in which each survivor starts a lineage of its own.
    """
    if crossing.eve_indices is not None:
        return crossing.eve_indices
    if before is None or crossing.parents is None:
        return np.arange(len(crossing.survivors))
    return before.take(crossing.parents[: len(crossing.survivors)])


def lineage_spread(eve_indices: Indices, survivors: Population, draws: int) -> Spread:
    """Estimate a replicate's variance and third moment from the shares of its lineages in the last survivors' weight.

    This works because the estimate is a sum over lineages, and they are nearly independent. `draws` is the number of
    draws in the first stage, which is the number of lineages that there could have been.
    """
    weights = np.ones(len(survivors)) if survivors.weights is None else survivors.weights
    # A negative index marks a particle that was sure to survive, and so adds no variance.
    at_risk = eve_indices >= 0
    lineages = eve_indices[at_risk]
    if lineages.max(initial=0) > 16 * len(eve_indices):
        # The indices are so sparse that `bincount` would make a huge array, so they are renumbered first.
        lineages = np.unique(lineages, return_inverse=True)[1]
    shares = np.bincount(lineages, weights[at_risk]) / weights.sum()
    squares = min(float(shares @ shares), 1.0)
    # Equal shares mean no variance, yet their squares sum to 1 / draws. Only the excess over that sum counts.
    excess = max(1 - 1 / max(draws * squares, 1), 0.0)
    return Spread(excess * squares, excess**1.5 * min(float(shares**2 @ shares), 1.0))
