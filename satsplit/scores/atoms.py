"""Tables of a discrete distribution's values, each tail checked against the distribution's own functions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.law import CHECKS, TOLERANCE, Law, Side, last_passed
from satsplit.splitting.population import Floats

DEEPEST = -8000.0  # tables end at this logarithm of a mass...
WIDEST = 1 << 19  # ...or this far from the median
# A tail that was computed as 1 - something is noise below this.
LOG_ROUNDING = math.log(1e-12)


class Atoms:
    """The standard normal values at which the variable steps up. SciPy serves beyond a table that is too wide."""

    def __init__(self, law: Law, listed: Any = None) -> None:
        """`listed` is the family, if it is given by a list of values. They need not be whole."""
        self.law = law
        if listed is None:
            self.values, masses = _atoms(law)
            before, after = _rest(law.lower, self.values[::-1], masses[::-1]), _rest(law.upper, self.values, masses)
        else:
            self.values, masses = listed.xk + (law.lower.end - listed.xk[0]), np.log(listed.pk)
            before = after = -math.inf
        below = np.logaddexp.accumulate(np.append(before, masses))
        beyond = np.logaddexp.accumulate(np.append(masses, after)[::-1])[::-1]
        self.log_total = float(np.logaddexp(before, beyond[0]))
        self.steps = np.where(below < beyond, 1, -1) * special.ndtri_exp(np.minimum(below, beyond))
        self.known = (-math.inf, math.inf) if listed else (-self._known(law.lower), self._known(law.upper))

    def __call__(self, normals: Floats) -> Floats:
        values = self.values[np.searchsorted(self.steps[1:-1], normals)]
        for side, outside in ((self.law.lower, normals < self.steps[0]), (self.law.upper, normals > self.steps[-1])):
            # Without a tail function SciPy sums the masses, and a heavy tail then fills the memory.
            if side.own_tail and outside.any():
                far = side.quantile(side.sign * normals[outside])
                values[outside] = np.where(np.isfinite(far), far, values[outside])
        return values

    def _known(self, side: Side) -> float:
        table_end = side.sign * self.steps[-1 if side.sign > 0 else 0]
        # Near the table's end, what lies beyond it may be a guess.
        logs, passed = special.log_ndtr(-CHECKS), np.zeros(len(CHECKS), bool)
        inside = logs > special.log_ndtr(-table_end) + 3
        passed[inside] = side.own_density
        asked = (inside | (logs > -700)) & side.own_tail
        if asked.any():
            # The mass beyond a value is less than its normal's, and with the value's own it is more.
            cuts = self(side.sign * CHECKS[asked]) - (side.sign < 0)
            less, more = side.log_tail(cuts), side.log_tail(cuts - side.sign)
            agrees = (less < logs[asked] + TOLERANCE) & (logs[asked] - TOLERANCE < more)
            heard = _is_precise(more) & (_is_precise(less) | (cuts + (side.sign < 0) == side.end))
            passed[asked] = np.where(heard, agrees, passed[asked])
        return math.inf if passed.all() else last_passed(CHECKS, passed)


def _is_precise(log_tails: Floats) -> NDArray[np.bool_]:
    """False for a tail that has underflowed, or is a whole number of roundings of 1."""
    roundings = np.exp(log_tails) * 2.0**53
    rounded = (np.abs(roundings - np.round(roundings)) < 1e-9) & (roundings > 0.5)
    return (log_tails > LOG_ROUNDING) | (np.isfinite(log_tails) & ~rounded & (np.abs(log_tails + 730) > 30))


def _atoms(law: Law) -> tuple[Floats, Floats]:
    """The values around the median that hold nearly all the mass, and the logarithms of their masses."""
    reach = 64
    while reach < WIDEST and np.max(_log_masses(law, law.median + np.array([-reach, reach]))) > DEEPEST:
        reach *= 2
    values = law.median + np.arange(max(-reach, law.lower.end - law.median), min(reach, law.upper.end - law.median) + 1)
    return values, _log_masses(law, values)


def _log_masses(law: Law, values: Floats) -> Floats:
    if law.upper.own_density:
        return np.nan_to_num(law.upper.log_density(values), nan=-np.inf, neginf=-np.inf)
    # SciPy would take differences of the distribution function, which vanish in the upper tail.
    upper = values > law.median
    more = np.where(upper, law.upper.log_tail(values - 1), law.lower.log_tail(values))
    less = np.where(upper, law.upper.log_tail(values), law.lower.log_tail(values - 1))
    return np.nan_to_num(more + np.log(-np.expm1(less - more)), nan=-np.inf, neginf=-np.inf)


def _rest(side: Side, values: Floats, masses: Floats) -> float:
    """The logarithm of the mass beyond the last of the values."""
    if values[-1] == side.end or masses[-1] < -700:
        return -math.inf
    own = np.atleast_1d(side.log_tail(values[-1] - (side.sign < 0)))
    if own[0] > LOG_ROUNDING or (side.own_tail and _is_precise(own)[0]):
        return float(own[0])
    # The masses go on as a power of the distance from the other end.
    last = len(values) - 1
    power = (masses[last - last // 100 - 1] - masses[last]) / -math.log1p(-(last // 100 + 1) / last)
    return float(masses[last] + math.log(last / (power - 1))) if power > 1 else -math.inf
