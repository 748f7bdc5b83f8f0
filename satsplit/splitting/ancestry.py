"""Where a replicate's variance arises, read from the family tree of its last survivors.

Two survivors that share an ancestor at a level are one piece of evidence about the levels before it. The
chance that two random survivors first meet at a level estimates that level's share of the relative variance
(as in population annealing). It is an upper estimate, and saturates at 1 when one family has taken over.
"""

from collections.abc import Sequence

import numpy as np

from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Spread
from satsplit.splitting.stage import Crossing


def level_variances(parents: Sequence[Indices | None], draws: Sequence[int], survivors: Population) -> list[float]:
    """`parents[i]` maps the survivors of stage i to those of stage i - 1."""
    shares = np.ones(len(survivors)) if survivors.weights is None else survivors.weights
    shares = shares / shares.sum()
    variances, later = [], 0.0
    for links, drawn in zip(reversed(parents), reversed(draws), strict=True):
        # Even equal families meet once in so many draws, and that is no variance.
        together = float(shares @ shares) - 1 / max(drawn, 1)
        variances.append(max(together - later, 0.0))
        later = max(together, later)
        if links is not None:
            shares = np.bincount(links[: len(shares)], weights=shares).astype(float)
    return variances[::-1]


def eve_indices_after(crossing: Crossing, before: Indices | None) -> Indices:
    """The family of each survivor of a stage. Those of the first stage found one each."""
    if crossing.eve_indices is not None:
        return crossing.eve_indices
    if before is None or crossing.parents is None:
        return np.arange(len(crossing.survivors))
    return before.take(crossing.parents[: len(crossing.survivors)])


def lineage_spread(eve_indices: Indices, survivors: Population, draws: int) -> Spread:
    """Families are nearly independent parts of the estimate, so their shares show its variance and its skew."""
    weights, at_risk = np.ones(len(survivors)) if survivors.weights is None else survivors.weights, eve_indices >= 0
    lineages = eve_indices[at_risk]
    if lineages.max(initial=0) > 16 * len(eve_indices):  # numbered too sparsely to be counted in place
        lineages = np.unique(lineages, return_inverse=True)[1]
    shares = np.bincount(lineages, weights[at_risk]) / weights.sum()
    squares = min(float(shares @ shares), 1.0)
    # Even families are no variance.
    uneven = max(1 - 1 / max(draws * squares, 1), 0.0)
    return Spread(uneven * squares, uneven**1.5 * min(float(shares**2 @ shares), 1.0))
