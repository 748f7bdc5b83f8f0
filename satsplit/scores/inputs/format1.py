"""Finds the distributions whose tails were computed wrongly by the release that wrote checkpoints of format 1.

That old release trusted each distribution's density or mass function without any check. It tabulated a continuous tail
by integrating the density from five standard deviations outwards, and it ended a discrete table at the first negligible
masses that it met. If the old table of a distribution differs from the current one, the checkpoint's replicates
estimate a different probability, so the checkpoint must be refused. This module is imported only when a checkpoint of
format 1 is opened.

A table maps standard normal values to a distribution's values. Its *verified* range is the range in which it agrees
with the distribution's own functions.
"""

import math
import warnings

import numpy as np
from scipy import stats

from satsplit.scores.inputs.discrete.mixed import MixedSpace
from satsplit.scores.inputs.distributions import discrete, tails
from satsplit.scores.inputs.distributions.adapter import LOG_UNDERFLOW, Tail
from satsplit.scores.inputs.distributions.continuous import ContinuousTransform
from satsplit.scores.inputs.distributions.tail_table import UNCHECKED_FLOATS, TailTable
from satsplit.scores.inputs.distributions.transforms import Marginal
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.samplers import InUserUnits
from satsplit.scores.inputs.space import Space

# The largest relative error in a tail probability for which an old table still counts as right. Such an error is small
# beside that of a usual estimate.
TOLERANCE = 0.02
# The largest standard normal value at which an old table is compared with the current one. Its tail probability is
# 2e-33, and few runs will have gone further.
LAST_COMPARED_NORMAL = 12


def misread_distributions(space: Space) -> str:
    """Return a phrase that names the distributions whose tails the old release got wrong, or "" if there are none."""
    if isinstance(space, MixedSpace | InUserUnits):
        space = space.normal_space
    if not isinstance(space, NormalSpace):
        return ""
    # Silence the warnings, since tabulating calls SciPy's functions at points where they are expected to fail.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        misread = [marginal for _, marginal in space.columns.groups if _was_misread(marginal)]
    return " and ".join(f"the tails of {marginal.name}" for marginal in misread)


def _was_misread(marginal: Marginal) -> bool:
    """Return whether the old release gave this input other values than it gets now. That is never so for a normal."""
    transform = marginal.transform
    if isinstance(transform, discrete.DiscreteTransform):
        return _masses_were_misread(transform)
    if not isinstance(transform, ContinuousTransform):
        return False
    distribution = transform.distribution
    # The old release always got `vonmises` wrong, since it integrated that periodic density along the whole line.
    if marginal.title == "vonmises" and type(distribution.family) is type(stats.vonmises):
        return True
    upper = distribution.upper if tails.tabulate(distribution.upper) else distribution.upper_by_lower_inverse
    return _tail_was_misread(distribution.lower) or _tail_was_misread(upper)


def _masses_were_misread(transform: discrete.DiscreteTransform) -> bool:
    """Return whether the old release's table of a discrete distribution was wrong.

    It counts as wrong if the distribution has no mass function, so that the masses were differences of the cdf. It was
    also wrong if it ended at a gap in the support and left out mass beyond the gap.
    """
    distribution = transform.distribution
    if not distribution.upper.has_density:
        return True
    if discrete.is_listed(distribution):
        return False
    left_out = np.abs(transform.values - distribution.median) > discrete.negligible_radius(distribution)
    return bool(transform.log_masses[left_out].max(initial=-math.inf) > LOG_UNDERFLOW)


def _tail_was_misread(tail: Tail) -> bool:
    """Return whether the old table of a continuous tail differs from today's, or cannot be shown to agree with it."""
    table = tails.verified_table(tail)
    if table is None:
        return True
    if table.is_narrow:
        return False
    if not tail.has_density and not tail.has_tail_function:
        return True
    # Rebuild the old table. The old release started the table at the first of 5, 4 and 3 standard deviations
    # (`tails.START_NORMALS`) at which SciPy's inverse gave a plausible value. It integrated the density from there, and
    # used the result even if it was wrong.
    old = next(tails.empty_tables(tail))
    if tail.has_density:
        old = tails.table_from_density(old, tail)
    return not _agree(old, table)


def _agree(old: TailTable, table: TailTable) -> bool:
    """Return whether the old table is within `TOLERANCE` of today's, where today's table is verified.

    The comparison uses 20 standard normal values, which go no further than about `LAST_COMPARED_NORMAL`.
    """
    first = tails.START_NORMALS[0]
    normals = np.linspace(first, min(max(table.verified, first), LAST_COMPARED_NORMAL), 20) + 0.01
    # At each of `normals`, the old table's value must lie between the current table's values for tail probabilities
    # that are higher and lower by the share `TOLERANCE`. Moving a standard normal value z by t / z changes its tail
    # probability by a share of about t. Values within `UNCHECKED_FLOATS` ulps of a finite end of the support are not
    # compared.
    inner, outer = table(normals - TOLERANCE / normals), table(normals + TOLERANCE / normals)
    values = old(normals)
    between = (np.minimum(inner, outer) <= values) & (values <= np.maximum(inner, outer))
    return bool((between | ~table.clear_of_end(inner, UNCHECKED_FLOATS)).all())
