"""Widened normals: the broad mixture from which the probe draws, so that it hits the event without climbing the score.

Most components are centred on the origin, with standard deviations that usually grow in proportion to the event's
distance from the origin. No region of the event that matters lies much further out than that distance, so each region
has a fair probability of being hit, unless it is small.
"""

import math

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.mixture import Gaussian, Mixture

# The smallest standard deviation of the components whose widths come from `PROBE_WIDTHS`. It ensures that they reach
# further than plain draws do, even if the event is near the origin.
LEAST_WIDTH = 1.2


def widened_density(dimension: int, distance: float) -> Density:
    """Return the probe's density for an event that lies about `distance` from the origin."""
    return Density(Mixture(widened_components(dimension, distance)))


def widened_components(dimension: int, distance: float) -> list[Gaussian]:
    """Return the components of the probe's density for an event that lies about `distance` from the origin."""
    widths = [max(share * distance, LEAST_WIDTH) for share in policy.PROBE_WIDTHS]
    # Add a component that is usually narrower, since the draws of the wide ones overshoot a region that is bounded in
    # every direction. Its variance is 1 + distance^2 / (2 * dimension) in each coordinate, but it is never wider than
    # the widest of the others.
    widths.append(min(math.sqrt(1 + distance**2 / 2 / dimension), max(widths)))
    centred = [Gaussian.isotropic(1, np.zeros(dimension), width) for width in widths]
    if dimension <= policy.FULLY_PROBED_DIMENSIONS:
        return centred
    # Add unit Gaussians whose means have the same value, `shift`, in every coordinate. They reach a region in which k
    # inputs are all large at once, whereas a centred draw gives k inputs the right signs only once in 2^k times.
    shifts = [sign * share * distance for share in policy.COMMON_SHIFTS for sign in (1, -1)]
    return centred + [Gaussian.isotropic(policy.COMMON_SHIFT_SHARE, np.full(dimension, shift)) for shift in shifts]
