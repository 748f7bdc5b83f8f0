"""Widened normals: the broad mixture from which the probe draws, so that it hits the event without climbing the score.

Most components are centred on the origin, with standard deviations that are a share of the event's distance. No region
that matters lies much further out than that distance, so each has a fair probability of being hit, unless it is small.
"""

import math

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.mixture import Gaussian, Mixture

# A standard deviation. Even for a near event the probe's main components are this wide, so that they reach further than
# plain draws do.
LEAST_WIDTH = 1.2


def widened_density(dimension: int, distance: float) -> Density:
    """Return the probe's density for an event that lies about `distance` from the origin."""
    return Density(Mixture(widened_components(dimension, distance)))


def widened_components(dimension: int, distance: float) -> list[Gaussian]:
    """Return the components of the probe's density for an event that lies about `distance` from the origin."""
    widths = [max(share * distance, LEAST_WIDTH) for share in policy.PROBE_WIDTHS]
    # Those widths overshoot a region that is bounded in every direction. This one spreads the distance over all inputs.
    widths.append(min(math.sqrt(1 + distance**2 / 2 / dimension), max(widths)))
    centred = [Gaussian.isotropic(1, np.zeros(dimension), width) for width in widths]
    if dimension <= policy.FULLY_PROBED_DIMENSIONS:
        return centred
    # Independent draws make k inputs all positive only once in 2^k times. A shift that all inputs share does it often.
    shifts = [sign * share * distance for share in policy.COMMON_SHIFTS for sign in (1, -1)]
    return centred + [Gaussian.isotropic(policy.COMMON_SHIFT_SHARE, np.full(dimension, shift)) for shift in shifts]
