"""Where a replicate's variance arises, read from the family tree of its last survivors.

Two survivors that share an ancestor at a level are one piece of evidence about the levels before it. The
chance that two random survivors first meet at a level estimates that level's share of the relative variance
(as in population annealing). It is an upper estimate, and saturates at 1 when one family has taken over.
"""

from collections.abc import Sequence

import numpy as np

from satsplit.splitting.population import Indices, Population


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
