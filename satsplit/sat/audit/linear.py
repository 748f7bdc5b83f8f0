"""Searches a formula's linear constraints for modes that an estimator may have missed.

The other searches can hardly see these. An encoding hides the size of a coefficient, and a chain that flips one
variable at a time cannot move under an equality. Three kinds of mode are looked for:

- A *dominant* variable has far more influence on the constraints than most, as one with a "big M" coefficient has. Each
  of its values may be a mode.
- The survivors may have literals that belief propagation takes to be very rare, as when the parity of a sum needs one
  of a few unlikely terms. Any other rare literal may then serve as well, although no chain has found it.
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


def suspect_cubes(structure: Structure, partition: Partition) -> Iterator[Cubes]:
    """Yield the literals whose models are to be counted apart.

    Those that no survivor has come together. One that a few survivors have comes alone, and only if its variable is a
    switch, since each such part is audited in turn and could have further parts.
    """
    system = structure.system
    means = partition.audited.survivors[:, : system.variable_count].mean(axis=0)
    believed = structure.beliefs.unbiased.marginals
    # These are for the value of each variable that belief propagation takes to be the rarer.
    probabilities, shares = np.minimum(believed, 1 - believed), np.where(believed < 0.5, means, 1 - means)
    # With a single row, belief propagation is right about dominant variables, and the sequential estimator follows it.
    is_guided = len(system) == 1 and not partition.audited.leaf.method.has_score
    is_suspect = np.isin(np.arange(len(means)), [] if is_guided else system.dominant)
    if (shares > policy.SURPRISE * probabilities + policy.LEAST_SURPRISING_SHARE).any():
        is_suspect |= probabilities < 1 / policy.SURPRISE
    rarer = np.where(means > 0.5, -1, 1) * np.arange(1, len(means) + 1)
    is_unseen = (means == 0) | (means == 1)
    if (is_suspect & is_unseen).any():
        yield Cubes.of(rarer[is_suspect & is_unseen, np.newaxis].tolist())
    for literal in rarer[system.switches[~is_unseen[system.switches]]].tolist():
        if not is_guided and not partition.is_reached(cube := Cubes.of([[literal]])):
            yield cube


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
