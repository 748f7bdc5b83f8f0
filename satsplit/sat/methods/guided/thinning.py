"""Thins a population of distinct particles without bias, by the resampling of Fearnhead and Clifford (2003).

A particle is a partial assignment with an importance weight, called its mass. Ordinary resampling copies the heavy
particles, which is wasteful here, since copies would have the same children. So each particle is kept at most once,
with a known probability, and its mass is divided by that probability. The probabilities follow each particle's
priority, which is its mass times a heuristic guess of its probability of extending to a model. The particles with the
highest priorities are kept for certain.

Thinning also sorts the particles into lineages, or families, from which the engine judges a replicate's variance. A
lineage's number is called the Eve index. Usually a lineage is the descendants of one first particle, but here all
particles descend from the empty assignment. So a particle instead starts a lineage at the thinning where its
probability of having survived so far falls below 1/2. The particle's field `lineage` has two meanings:

- Before that thinning, it is 0 or negative: the logarithm of the probability that the particle and all its
  ancestors were kept.
- From that thinning on, it is a positive number that identifies the lineage, and that all descendants inherit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A one-dimensional structured array of particles, with the fields of `GuidedModel.particle_type`.
Particles = NDArray[Any]

# The share of the total priority that is spread equally over the particles. `thin` adds `mean priority * EQUAL_SHARE /
# (1 - EQUAL_SHARE)` to every particle's priority. Like a defensive component in importance sampling, this bounds the
# harm that a wrong guess can do.
EQUAL_SHARE = 0.15
# The logarithm of the survival probability below which a particle starts a lineage of its own. The probability is that
# of being kept at every thinning so far. Likelier particles are in most replicates, and so add little to the variance.
LOG_NEW_LINEAGE = math.log(1 / 2)


def thin(particles: Particles, size: int, rng: np.random.Generator) -> Particles:
    """Return at most `size` of the particles, with masses that keep the expected total the same."""
    if len(particles) <= size:
        return particles
    log_priorities = particles["log_mass"] + particles["log_guess"]
    priorities = np.exp(log_priorities - log_priorities.max())
    priorities += priorities.mean() * EQUAL_SHARE / (1 - EQUAL_SHARE)
    # Find the factor `scale` for which the probabilities of being kept, min(scale * priority, 1), add up to `size`. If
    # the k highest probabilities are 1, the others must add up to size - k, which gives a candidate factor for each k.
    # The largest candidate is the right one.
    scale = (np.arange(1, size + 1) / np.cumsum(np.sort(priorities))[-size:]).max()
    probabilities = np.minimum(priorities * scale, 1)
    # Choose the survivors by systematic sampling. Relatives are adjacent in the array, so this keeps each lineage near
    # its expected size.
    kept = np.flatnonzero(np.diff((np.cumsum(probabilities) + rng.random()).astype(np.int64), prepend=0))
    survivors = particles.take(kept)
    account_for_sampling(survivors, np.log(probabilities[kept]))
    return survivors


def eve_indices_of(particles: Particles) -> NDArray[np.int64]:
    """Return each particle's Eve index, or -1 if it was so likely to survive that it belongs to no lineage."""
    return np.maximum(particles["lineage"], 0).astype(np.int64) - 1


def account_for_sampling(survivors: Particles, log_probabilities: NDArray[np.float64]) -> None:
    """Update the survivors' masses and lineages in place, given the logarithms of their probabilities of being kept."""
    survivors["log_mass"] -= log_probabilities
    lineages = survivors["lineage"]
    if (without_lineage := np.flatnonzero(lineages <= 0)).size:
        lineages[without_lineage] += log_probabilities[without_lineage]
        starting = without_lineage[lineages[without_lineage] < LOG_NEW_LINEAGE]
        lineages[starting] = max(lineages.max(), 0) + 1 + np.arange(len(starting))
