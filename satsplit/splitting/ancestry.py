"""Estimates the variance of a single replicate from the genealogy of its last survivors.

Survivors that share an ancestor are correlated, and together give only one piece of evidence about the stages before
that ancestor. Two survivors *coalesce* at the stage of their latest common ancestor. The probability that two random
survivors coalesce at a stage estimates that stage's contribution to the relative variance. Population annealing uses
the same idea. The estimate tends to overstate a small variance. It understates a large one, because a probability
cannot exceed 1. The estimate nears that limit when all the survivors have one ancestor.

Pilots usually keep the whole genealogy, to learn which stages need more work. The replicates of the final estimate keep
at most each particle's *Eve index*, the number of its ancestor in the first stage (the term is from Lee and Whiteley,
2018). The particles with the same Eve index form a *lineage*.
"""

from collections.abc import Sequence

import numpy as np

from satsplit.splitting.population import Indices, Population
from satsplit.splitting.record import Spread
from satsplit.splitting.stage import Crossing


def level_variances(parents: Sequence[Indices | None], draws: Sequence[int], survivors: Population) -> list[float]:
    """Return each stage's contribution to a replicate's relative variance, by tracing its final `survivors` back.

    `parents[i]` gives, for each survivor of stage i, the position of its parent among the survivors of stage i - 1. It
    is None if the stage recorded no parents, as in the first stage. `draws[i]` is the number of states that stage i
    drew.
    """
    # The loop goes from the last stage to the first. For each survivor of the current stage, `shares` holds the share
    # of the final survivors' weight that descends from it.
    shares = np.ones(len(survivors)) if survivors.weights is None else survivors.weights
    shares = shares / shares.sum()
    variances = []
    coalesced_later = 0.0
    for links, drawn in zip(reversed(parents), reversed(draws), strict=True):
        # The sum of the squared shares is the probability that two random final survivors have the same ancestor at
        # this stage. Even with no variance, when all the stage's draws have equal shares, that sum is 1 / drawn, so
        # subtract this baseline.
        coalesced = float(shares @ shares) - 1 / max(drawn, 1)
        # Survivors that coalesce at a later stage also share an ancestor at this one, so this stage contributes only
        # the increase over the later stages.
        variances.append(max(coalesced - coalesced_later, 0.0))
        coalesced_later = max(coalesced, coalesced_later)
        if links is not None:
            # Go back one stage: a parent's share is the sum of its children's shares.
            shares = np.bincount(links[: len(shares)], weights=shares).astype(float)
    return variances[::-1]


def eve_indices_after(crossing: Crossing, before: Indices | None) -> Indices:
    """Return the Eve index of each survivor of a stage, where `before` has the Eve indices of the stage's pool.

    If the model has supplied the indices in `crossing.eve_indices`, they are returned as they are. Otherwise each
    survivor inherits its parent's index. If `before` is None, as in the first stage, or if the parents were not
    recorded, each survivor starts a lineage of its own.
    """
    if crossing.eve_indices is not None:
        return crossing.eve_indices
    if before is None or crossing.parents is None:
        return np.arange(len(crossing.survivors))
    return before.take(crossing.parents[: len(crossing.survivors)])


def lineage_spread(eve_indices: Indices, survivors: Population, draws: int) -> Spread:
    """Estimate a replicate's variance and third moment from the shares of its lineages in the last survivors' weight.

    The replicate's estimate is a sum of nearly independent terms, one for each lineage. Its relative variance is
    therefore about the sum of the squared shares, and its relative third moment is about the sum of the cubed shares.
    `draws` is the number of states that the first stage drew, each of which could have started a lineage.
    """
    weights = np.ones(len(survivors)) if survivors.weights is None else survivors.weights
    # A model gives a negative Eve index to a particle that was certain, or nearly certain, to survive. Such particles
    # add almost no variance, so they belong to no lineage, although they still count in the total weight.
    at_risk = eve_indices >= 0
    lineages = eve_indices[at_risk]
    if lineages.max(initial=0) > 16 * len(eve_indices):
        # `bincount` makes an array as long as the largest index, which here is over 16 times the number of particles.
        # So renumber the lineages consecutively first.
        lineages = np.unique(lineages, return_inverse=True)[1]
    shares = np.bincount(lineages, weights[at_risk]) / weights.sum()
    squares = min(float(shares @ shares), 1.0)
    # If all `draws` lineages had equal shares there would be no variance, yet `squares` would be 1 / draws. So the
    # variance is `squares - 1 / draws`, or 0 if that is negative. `excess` is this variance divided by `squares`.
    excess = max(1 - 1 / max(draws * squares, 1), 0.0)
    # Multiplying the variance by `excess` is like multiplying every deviation by `sqrt(excess)`. The third moment is
    # therefore multiplied by `excess**1.5`, which leaves the skewness unchanged.
    return Spread(excess * squares, excess**1.5 * min(float(shares**2 @ shares), 1.0))
