"""An interval from independent replicates, and whether it can be trusted.

Replicates are averaged as they are, never as logarithms, and zeros stay in. They are skewed to the right: a
sample that misses the large values has both a low mean and a low variance. So the interval is symmetric in
the logarithm, is widened for small samples, and is refused when a few replicates carry the spread.
The calibration in `scripts/benchmarks/` measures its coverage, sequential stopping included.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

# Fewer replicates than this never count as converged, however well they agree.
MIN_REPLICATES = 20
# Below this relative variance of one replicate, skew is too slight to spoil the interval.
CALM_VARIANCE = 0.25
# Above it, a sample needs this many replicates for each unit of squared skewness (after Cochran)...
REPLICATES_PER_SKEW = 10
# ...and this effective number of replicates.
MIN_EFFECTIVE = 8
# Replicates can agree while each has missed the same heavy tail, which shows in their families. All the families
# together must have a squared skewness below this (Cochran's), unless they add less than this variance to the mean.
LINEAGE_SKEW, HARMLESS_VARIANCE = 1 / 25, 1e-4
# Replicates that vary so many times less than their families foretell have all lost the same part of the estimate.
TOO_STEADY, NOTABLE_VARIANCE = 50, 0.02
# Stopping when the variance looks small favours samples that understate it: allow this much over their number.
STOPPING_ALLOWANCE = 6


@dataclass(frozen=True, eq=False)
class Summary:
    replicates: int
    log_mean: float
    log_spread: float  # the interval is log_mean -+ log_spread
    variance: float  # of one replicate, relative
    trusted: bool
    coalesced: bool = False  # it would be trusted, but a few families carry the spread inside the replicates
    proved: bool = False  # the interval rests on a theorem, and not on a normal approximation

    @property
    def rel_error(self) -> float:
        return math.sinh(min(self.log_spread, 700))

    def meets(self, rel_error: float) -> bool:
        return self.trusted and self.replicates >= MIN_REPLICATES and self.rel_error <= rel_error


def log_mean(logs: ArrayLike) -> np.ndarray:
    """The logarithm of the mean along the first axis."""
    values = np.asarray(logs, dtype=float)
    mean = np.logaddexp.reduce(values, axis=0) - math.log(len(values))
    return np.clip(mean, values.min(axis=0), values.max(axis=0))  # exact if they are all equal


def pooled_spread(log_estimates: ArrayLike, spreads: ArrayLike) -> tuple[float, float]:
    """One replicate's relative variance and third moment, from the `Spread` of each. Not all estimates may be 0."""
    logs = np.asarray(log_estimates, dtype=float)
    powers = np.exp(logs - log_mean(logs))[:, np.newaxis] ** [2, 3]
    variance, third_moment = (powers * np.reshape(spreads, (-1, 2))).mean(axis=0).tolist()
    return variance, third_moment


def summarise(
    log_estimates: ArrayLike, confidence: float, draws: float = math.inf, spreads: ArrayLike = (0.0, 0.0)
) -> Summary:
    """`draws` is how many the replicates made from the law, in all. `spreads` has the `Spread` of each."""
    logs = np.asarray(log_estimates, dtype=float)
    count = len(logs)
    centre = float(log_mean(logs)) if count else -math.inf
    if count < 2 or centre == -math.inf:
        return Summary(count, centre, math.inf, math.inf, trusted=False)
    deviations = np.expm1(logs - centre)
    squares = float(np.square(deviations).sum())
    variance = squares / (count - 1)
    inner, third_moment = pooled_spread(logs, spreads)
    if count < MIN_REPLICATES:  # so few may agree by luck
        variance = max(variance, inner)
    error = math.sqrt(variance / count * (1 + STOPPING_ALLOWANCE / count))
    trusted = count >= 3 and variance <= CALM_VARIANCE
    if count / (1 + variance) >= MIN_EFFECTIVE and not trusted:
        trusted = REPLICATES_PER_SKEW * float((deviations**3).sum()) ** 2 <= squares**3
    skewed = inner > HARMLESS_VARIANCE * count and third_moment**2 > LINEAGE_SKEW * count * inner**3
    coalesced = trusted and (skewed or inner > max(TOO_STEADY * variance, NOTABLE_VARIANCE))
    # Where no draw fails, replicates agree exactly. Clopper and Pearson bound the share that they can all have missed.
    unseen = -math.log((1 - confidence) / 2) / max(draws, 1)
    spread = max(student_quantile((1 + confidence) / 2, count - 1) * error, unseen)
    return Summary(count, centre, spread, variance, trusted and not coalesced, coalesced)


def summary_of(
    logs: ArrayLike, confidence: float, draws: ArrayLike, spreads: ArrayLike, log_top: float | None
) -> Summary:
    """The summary that suits an experiment's replicates, given the first draws and the `Spread` of each.

    If they are means of independent draws between 0 and exp(`log_top`), its interval is proved.
    """
    if log_top is None:
        return summarise(logs, confidence, float(np.sum(draws)), spreads)
    proved = _proved(np.minimum(np.subtract(logs, log_top), 0), confidence, draws, spreads)
    return replace(proved, log_mean=proved.log_mean + log_top)


def _proved(log_estimates: ArrayLike, confidence: float, draws: ArrayLike, spreads: ArrayLike) -> Summary:
    """For replicates that are each the mean of so many independent draws between 0 and 1.

    The interval is the least around `betting.bounds` that is symmetric in the logarithm.
    """
    from satsplit.splitting.betting import bounds

    means, sizes = np.exp(np.asarray(log_estimates, dtype=float)), np.asarray(draws, dtype=float)
    if not means.any():
        return Summary(len(means), -math.inf, math.inf, math.inf, trusted=False)
    mean = float(np.average(means, weights=sizes))
    within = (sizes * means) ** 2 * np.reshape(spreads, (-1, 2))[:, 0]
    squares = float(within.sum() + sizes @ (means - mean) ** 2)
    low, high = bounds(float(sizes.sum()), mean, squares, confidence)
    spread = max(math.log(mean / low), math.log(high / mean)) if low else math.inf
    variance = squares * len(means) / (sizes.sum() * mean) ** 2
    return Summary(len(means), math.log(mean), spread, variance, trusted=low > 0, proved=low > 0)


def student_quantile(probability: float, freedom: int) -> float:
    """Student's t quantile for a probability above 1/2, without the start-up cost of SciPy."""
    if freedom > 100:
        from statistics import NormalDist

        z = NormalDist().inv_cdf(probability)
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    # With t = sqrt(freedom) tan(angle), the angle has density proportional to cos^(freedom - 1).
    angles = np.linspace(0, math.pi / 2, 2001)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    beyond = np.concatenate(([0.0], np.cumsum(density[::-1])))
    angle = np.interp(2 * (1 - probability) * beyond[-1], beyond, angles[::-1])
    return math.sqrt(freedom) * math.tan(angle)
