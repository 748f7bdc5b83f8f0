"""Thins a population of distinct particles without bias, by the resampling of Fearnhead and Clifford (2003).

Ordinary resampling copies the heavy particles, which is wasteful here, since copies would have the same children. So
each particle is kept at most once, with a known probability, and its mass is divided by that probability. The
probabilities follow each particle's priority, which is its mass times the guess of its probability of extending to a
model. Those with the highest priorities are kept for certain.

Thinning also assigns Eve indices, from which the engine judges a replicate's variance. All particles descend from the
empty assignment, so the first ancestor would say nothing. Instead a particle starts a lineage of its own at the step
where its survival has become a matter of luck. Its field `lineage` has two meanings:

- Up to that step, it is 0 or negative. It is then the logarithm of the probability that the particle and all its
  ancestors were kept.
- From that step on, it is a positive number that identifies the lineage, and that all descendants inherit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A structured array with the type `GuidedModel.particle_type`.
Particles = NDArray[Any]

# A share of the total priority, which is spread equally over all the particles. Like a defensive component in
# importance sampling, it bounds the harm that a wrong guess can do.
EQUAL_SHARE = 0.15
# The logarithm of a probability. A particle starts a lineage once it was less likely than this to have been kept so
# far. Likelier particles are in most replicates, and so add little to the variance.
LOG_NEW_LINEAGE = math.log(1 / 2)


def thin(particles: Particles, size: int, rng: np.random.Generator) -> Particles:
    """Return at most `size` of the particles, with masses that keep the expected total the same."""
    if len(particles) <= size:
        return particles
    log_priorities = particles["log_mass"] + particles["log_guess"]
    priorities = np.exp(log_priorities - log_priorities.max())
    priorities += priorities.mean() * EQUAL_SHARE / (1 - EQUAL_SHARE)
    # The probabilities are min(scale * priority, 1), and must add up to `size`. If the k highest are 1, the others
    # share size - k places, which gives a scale for each k. The right one is the largest.
    scale = (np.arange(1, size + 1) / np.cumsum(np.sort(priorities))[-size:]).max()
    probabilities = np.minimum(priorities * scale, 1)
    # Relatives are adjacent in the array, so systematic sampling keeps each lineage near its expected size.
    kept = np.flatnonzero(np.diff((np.cumsum(probabilities) + rng.random()).astype(np.int64), prepend=0))
    survivors = particles.take(kept)
    log_probabilities = np.log(probabilities[kept])
    survivors["log_mass"] -= log_probabilities
    _update_lineages(survivors["lineage"], log_probabilities)
    return survivors


def eve_indices_of(particles: Particles) -> NDArray[np.int64]:
    """Return each particle's Eve index, or -1 if it was so likely to survive that it belongs to no lineage."""
    return np.maximum(particles["lineage"], 0).astype(np.int64) - 1


def _update_lineages(lineages: NDArray[np.float64], log_probabilities: NDArray[np.float64]) -> None:
    """Update the survivors' field `lineage` in place, given the logarithms of their probabilities of being kept."""
    if (without_lineage := np.flatnonzero(lineages <= 0)).size:
        lineages[without_lineage] += log_probabilities[without_lineage]
        starting = without_lineage[lineages[without_lineage] < LOG_NEW_LINEAGE]
        lineages[starting] = max(lineages.max(), 0) + 1 + np.arange(len(starting))
