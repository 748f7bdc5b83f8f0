"""Tables of a discrete distribution's values, each tail checked against the distribution's own functions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from satsplit.scores.inputs.distributions.law import CHECKS, TOLERANCE, Law, Side, last_passed
from satsplit.splitting.population import Floats

DEEPEST = -8000.0  # tables end at this logarithm of a mass...
WIDEST = 1 << 19  # ...or this far from the median
# A tail that was computed as 1 - something is noise below this.
LOG_ROUNDING = math.log(1e-12)


class Atoms:
    """The standard normal values at which the variable steps up. SciPy serves beyond a table that is too wide."""

    def __init__(self, law: Law, family: Any, shift: float = 0.0) -> None:
        """The variable is `shift` more than one with this law."""
        self.law, self.shift = law, shift
        listed = hasattr(family, "xk")  # given by a list of values, which need not be whole
        if listed:
            self.values, masses = family.xk + (law.lower.end - family.xk[0]), np.log(family.pk)
            before = after = -math.inf
        else:
            # SciPy's own families fall away from one mode. Any other may have gaps, and more mass beyond them.
            reach = _reach(law)
            self.values = _around(law, reach if type(family).__module__.endswith("._discrete_distns") else WIDEST)
            masses = _log_masses(law, self.values)
            before, after = _rests(law, self.values, masses)
        # Checkpoints of format 1 were written with SciPy's masses, and only up to the first gap.
        past_gap = not listed and masses[np.abs(self.values - law.median) > reach].max(initial=-math.inf) > -700
        self.corrected = bool(past_gap) or not law.upper.own_density
        below = np.logaddexp.accumulate(np.append(before, masses))
        beyond = np.logaddexp.accumulate(np.append(masses, after)[::-1])[::-1]
        self.log_masses = masses
        self.log_total = float(np.logaddexp(before, beyond[0]))
        self.steps = np.where(below < beyond, 1, -1) * special.ndtri_exp(np.minimum(below, beyond))
        self.known = (-math.inf, math.inf) if listed else (-self._known(law.lower), self._known(law.upper))

    def __call__(self, normals: Floats) -> Floats:
        return self._unshifted(normals) + self.shift

    def slab(self, places: Any) -> tuple[Floats, Floats]:
        """Return the standard normal values between which the variable has the values at these places."""
        bounds = np.concatenate(([-math.inf], self.steps[1:-1], [math.inf]))
        return bounds[places], bounds[places + 1]

    def _unshifted(self, normals: Floats) -> Floats:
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
            cuts = self._unshifted(side.sign * CHECKS[asked]) - (side.sign < 0)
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


def _reach(law: Law) -> int:
    """A distance from the median at which the masses are negligible, if there is one."""
    reach = 64
    while reach < WIDEST and np.max(_log_masses(law, law.median + np.array([-reach, reach]))) > DEEPEST:
        reach *= 2
    return reach


def _around(law: Law, reach: int) -> Floats:
    return law.median + np.arange(max(-reach, law.lower.end - law.median), min(reach, law.upper.end - law.median) + 1)


def _log_masses(law: Law, values: Floats) -> Floats:
    if law.upper.own_density:
        return np.nan_to_num(law.upper.log_density(values), nan=-np.inf, neginf=-np.inf)
    # SciPy would take differences of the distribution function, which vanish in the upper tail.
    upper = values > law.median
    more = np.where(upper, law.upper.log_tail(values - 1), law.lower.log_tail(values))
    less = np.where(upper, law.upper.log_tail(values), law.lower.log_tail(values - 1))
    return np.nan_to_num(more + np.log(-np.expm1(less - more)), nan=-np.inf, neginf=-np.inf)


def _rests(law: Law, values: Floats, masses: Floats) -> tuple[float, float]:
    """The logarithms of the mass below the values, and above them."""
    cut_short = int(values[0] > law.lower.end) + int(values[-1] < law.upper.end)
    missing = float(np.log(-np.expm1(special.logsumexp(masses)) / max(cut_short, 1)))
    return _rest(law.lower, values[::-1], masses[::-1], missing), _rest(law.upper, values, masses, missing)


def _rest(side: Side, values: Floats, masses: Floats, log_missing: float) -> float:
    if values[-1] == side.end:
        return -math.inf
    own = np.atleast_1d(side.log_tail(values[-1] - (side.sign < 0)) if side.own_tail else log_missing)
    if own[0] > LOG_ROUNDING or (side.own_tail and _is_precise(own)[0]):
        return float(own[0])
    # The masses go on as a power of the distance from the other end. Sums over stretches bridge any gaps.
    size, stretch = len(values), max(len(values) // 20, 1)
    last, earlier = special.logsumexp(masses[-stretch:]), special.logsumexp(masses[-2 * stretch : -stretch])
    power = (earlier - last) / math.log((size - stretch / 2) / (size - 1.5 * stretch))
    if last < -700 or not power > 1:
        return -math.inf
    return float(last + math.log(size / stretch / (power - 1)) + power * math.log1p(-stretch / 2 / size))
