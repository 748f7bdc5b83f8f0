"""Searches a formula's linear constraints for modes that an estimator may have missed.

The other searches can hardly see these. An encoding hides the size of a coefficient, and a chain that flips one
variable at a time cannot move under an equality. Two kinds of mode are looked for:

- A *dominant* variable has far more influence on the constraints than most, as one with a "big M" coefficient has. Each
  of its values may be a mode.
- Belief propagation has a fixed point for each mode that it can tell apart. One that lies far from the survivors gives
  a half-space, of the assignments that are nearer to it than to them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.audit.partition import Partition
from satsplit.sat.cubes import Cubes
from satsplit.sat.linear import Constraint
from satsplit.sat.structure.structure import Structure
from satsplit.sat.structure.system import System


def dominant_cubes(system: System, partition: Partition) -> Iterator[Cubes]:
    """Yield the literals of dominant variables that are to be counted apart.

    Those that no survivor has come together. One that a few survivors have comes alone, and only if its variable sways
    much of the formula, since each such part is audited in turn and could have further parts.
    """
    influence = system.influence
    dominant = np.flatnonzero(influence >= policy.DOMINANT_INFLUENCE * np.median(influence[influence > 0]))
    survivors = partition.audited.survivors
    constant = dominant[(survivors[:, dominant] == survivors[0, dominant]).all(axis=0)]
    if len(constant):
        yield Cubes.of([-(v + 1) if survivors[0, v] else v + 1] for v in constant.tolist())
    for v in np.setdiff1d(dominant[influence[dominant] >= policy.SWAYING_SHARE * influence.sum()], constant).tolist():
        if not partition.is_reached(rarer := Cubes.of([[-(v + 1) if survivors[:, v].mean() > 0.5 else v + 1]])):
            yield rarer


def other_modes(structure: Structure, partition: Partition, rng: np.random.Generator) -> Iterator[Constraint]:
    """Yield a half-space for each fixed point that may matter, and that neither the survivors nor a part accounts for.

    The caller must add each half-space to the partition, or dismiss it, before it asks for the next.
    """
    beliefs, variables = structure.beliefs, structure.formula.variables
    means = partition.audited.survivors[:, :variables].mean(axis=0)
    # The survivors' means are noisy, so their mode is described by the fixed point that they lead to.
    smoothed = np.clip(means, policy.LEAST_MEAN, 1 - policy.LEAST_MEAN)
    own = beliefs.fixed_point(np.log(smoothed / (1 - smoothed)))
    # The Bethe approximation may be far off, but is so by about as much in every mode.
    log_known = min(partition.log_total - structure.formula.log_total_weight, own.log_probability)
    towards_survivors = np.sign(means - np.median(means) + rng.normal(0, 1e-6, variables))
    starts = [np.zeros(variables), -towards_survivors, np.ones(variables), -np.ones(variables)]
    starts += [rng.choice((-1.0, 1.0), variables) for _ in range(policy.RANDOM_STARTS)]
    tried: list[Constraint] = []
    for start in starts:
        point = beliefs.fixed_point(policy.START_BIAS * start) if start.any() else beliefs.unbiased
        if not point.converged or point.log_probability < log_known - policy.BETHE_MARGIN:
            continue
        half_space = _nearer(point.marginals, own.marginals)
        draws = rng.random((policy.FIXED_POINT_DRAWS, variables)) < point.marginals
        if (
            half_space is None
            or _is_reached(half_space, partition)
            or any(c.holds(draws).mean() > policy.KNOWN_MODE_SHARE for c in tried)
        ):
            continue
        if partition.share_left_in(half_space, draws) > 1 - policy.KNOWN_MODE_SHARE:
            tried.append(half_space)
            yield half_space


def _nearer(point: NDArray[np.float64], other: NDArray[np.float64]) -> Constraint | None:
    """Return roughly the half-space that is nearer to `point` than to `other`, or None if the two are close."""
    direction = point - other
    if (largest := np.abs(direction).max()) < policy.LEAST_MODE_DIFFERENCE:
        return None
    coefficients = np.rint(policy.HALF_SPACE_COEFFICIENT * direction / largest).astype(int)
    return Constraint.of(enumerate(coefficients.tolist(), 1), math.ceil(coefficients @ (point + other) / 2), None)


def _is_reached(half_space: Constraint, partition: Partition) -> bool:
    return (
        partition.is_reached(half_space)
        or partition.share_left_in(half_space, partition.audited.survivors) > policy.REACHED_MODE_SHARE
    )
