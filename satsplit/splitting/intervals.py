"""Computes a confidence interval from independent replicates, and decides whether it can be trusted.

The replicates' estimates are averaged as they are, zeros included, since a mean of logarithms would be biased. Their
distribution is skewed to the right, so a sample that misses the rare large values has both a low mean and a low
variance. For that reason Student's interval is made symmetric in the logarithm, is widened for small samples, and is
refused if the replicates both vary widely (see `LOW_VARIANCE`) and fail a test of skewness. If each estimate is a mean
of independent, bounded draws, the rigorous interval of `betting.py` is used in place of Student's.

Replicates can also agree with each other although all of them have missed the same rare, large contributions. The
evidence for that lies inside each replicate, in the uneven sizes of its *lineages*, which are the groups of survivors
with a common ancestor in the first stage (see `ancestry.py`). A replicate's `Spread` holds the relative variance and
third moment that its lineages imply, and the interval is refused if these look suspect. A *relative* variance is one
that is divided by the square of the mean. The calibration in `scripts/benchmarks/` measures the coverage, including the
effect of sequential stopping.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from satsplit.structs import struct

# ---- The variation between replicates

# The minimum number of replicates for a run to count as converged, however well they agree. A few values from a skewed
# distribution often agree by luck.
MIN_REPLICATES = 20
# The minimum number of replicates for Student's interval to be trusted, and so reported. Two values give almost no idea
# of their variance.
FEWEST_FOR_INTERVAL = 3
# The largest relative variance of one replicate at which the interval is trusted without a test of the replicates'
# skewness. Up to this variance, skewness is too slight to spoil the interval.
LOW_VARIANCE = 0.25
# The number of replicates needed per unit of squared skewness: n replicates whose estimates have skewness g pass the
# test of skewness if `n >= REPLICATES_PER_SKEW * g**2`. A trusted interval must pass the test if the replicates'
# relative variance exceeds `LOW_VARIANCE`. The test has the form of Cochran's rule for the normal approximation.
REPLICATES_PER_SKEW = 10
# The smallest effective sample size, n / (1 + relative variance), that a trusted interval needs when the relative
# variance of the n replicates exceeds `LOW_VARIANCE`. The skewness of a smaller sample cannot be measured.
MIN_EFFECTIVE_REPLICATES = 8
# The correction for sequential stopping: the variance of the mean of n replicates is multiplied by
# `1 + STOPPING_ALLOWANCE / n`. A run stops as soon as its interval looks narrow enough, so it tends to stop at a moment
# when the sample understates the variance.
STOPPING_ALLOWANCE = 6

# ---- The variation between lineages, inside the replicates

# The largest squared skewness of the replicates' mean, as estimated from their lineages, at which the interval is
# trusted. The value comes from Cochran's rule that a mean of n values with skewness g is nearly normal if n >= 25 g^2,
# since the mean's squared skewness is g^2 / n. With more skewness, a few lineages account for most of the variance, and
# still larger lineages may not have been seen yet.
MOST_SQUARED_SKEW = 1 / 25
# The relative variance of the replicates' mean, as estimated from their lineages, below which the test against
# `MOST_SQUARED_SKEW` is skipped. It equals a standard error of 1%, at which the error due to skewness is too small to
# matter.
HARMLESS_VARIANCE = 1e-4
# The largest ratio of the variance that the lineages predict to the variance observed between replicates, for a trusted
# interval. Replicates that agree far better than their lineages predict have probably all missed the same part of the
# event.
MOST_VARIANCE_RATIO = 50
# The relative variance of one replicate, as predicted by the lineages, below which the test against
# `MOST_VARIANCE_RATIO` is skipped. Replicates that are nearly exact may well vary far less than predicted.
LEAST_COMPARED_VARIANCE = 0.02


@struct
class Summary:
    """The mean of some replicates, its confidence interval, and whether that interval can be trusted."""

    replicates: int
    log_mean: float
    # The logarithms of the interval's ends lie this far below and above `log_mean`.
    log_half_width: float
    # The relative variance of one replicate.
    variance: float
    trusted: bool
    # True if the interval passes the tests on the variation between replicates, but is not trusted because of the tests
    # on their lineages (`_lineages_are_suspect`).
    coalesced: bool = False
    # True if the interval rests on a theorem, and not on a normal approximation.
    proved: bool = False

    @property
    def rel_error(self) -> float:
        """Half the width of the interval, divided by the mean."""
        return math.sinh(min(self.log_half_width, 700))  # A larger argument could overflow.

    def meets(self, rel_error: float) -> bool:
        """Return whether the interval is trusted, has `MIN_REPLICATES` replicates or more, and meets `rel_error`."""
        return self.trusted and self.replicates >= MIN_REPLICATES and self.rel_error <= rel_error


def log_mean(logs: ArrayLike) -> np.ndarray:
    """Return the logarithm of the mean along the first axis, given the logarithms of the values."""
    values = np.asarray(logs, dtype=float)
    mean = np.logaddexp.reduce(values, axis=0) - math.log(len(values))
    # Clipping removes the rounding error when all the values are equal.
    return np.clip(mean, values.min(axis=0), values.max(axis=0))


def pooled_spread(log_estimates: ArrayLike, spreads: ArrayLike) -> tuple[float, float]:
    """Return the relative variance and third moment of one replicate, as averages over all the replicates.

    `spreads[i]` is the pair (variance, third moment) of replicate i. Each pair is relative to its own replicate's
    estimate, whereas the result is relative to the mean of all the estimates. So with r = estimate / mean, each
    variance is multiplied by r^2 and each third moment by r^3 before they are averaged. At least one estimate must be
    positive.
    """
    logs = np.asarray(log_estimates, dtype=float)
    powers = np.exp(logs - log_mean(logs))[:, np.newaxis] ** [2, 3]
    variance, third_moment = (powers * np.reshape(spreads, (-1, 2))).mean(axis=0).tolist()
    return variance, third_moment


def summarise(
    log_estimates: ArrayLike, confidence: float, draws: float = math.inf, spreads: ArrayLike = (0.0, 0.0)
) -> Summary:
    """Return the mean of the replicates' estimates with Student's interval, which rests on a normal approximation.

    `draws` is the total number of draws in the first stages of all the replicates. `spreads` has the `Spread` of each
    replicate, or zeros if lineages were not tracked. With fewer than two replicates, or if every estimate is 0, the
    interval is infinitely wide and is not trusted.
    """
    logs = np.asarray(log_estimates, dtype=float)
    count = len(logs)
    centre = float(log_mean(logs)) if count else -math.inf
    if count < 2 or centre == -math.inf:
        return Summary(count, centre, math.inf, math.inf, trusted=False)
    deviations = np.expm1(logs - centre)
    squares = float(np.square(deviations).sum())
    variance = squares / (count - 1)
    lineage_variance, third_moment = pooled_spread(logs, spreads)
    if count < MIN_REPLICATES:
        # With fewer than `MIN_REPLICATES` replicates, agreement may be luck, so use the variance that their lineages
        # predict if it is larger.
        variance = max(variance, lineage_variance)
    trusted = count >= FEWEST_FOR_INTERVAL and variance <= LOW_VARIANCE
    if count / (1 + variance) >= MIN_EFFECTIVE_REPLICATES and not trusted:
        # This is the test `count >= REPLICATES_PER_SKEW * skewness**2`, where `skewness**2 = count *
        # sum(deviations**3)**2 / squares**3`. The factor `count` cancels.
        trusted = REPLICATES_PER_SKEW * float((deviations**3).sum()) ** 2 <= squares**3
    coalesced = trusted and _lineages_are_suspect(count, variance, lineage_variance, third_moment)
    error = math.sqrt(variance / count * (1 + STOPPING_ALLOWANCE / count))
    # Set a minimum for the half-width. If every draw lies in the event, the replicates agree exactly, yet a small share
    # of the distribution may lie outside the event unseen. `unseen` approximates the Clopper-Pearson upper bound on a
    # probability after no success in `draws` trials.
    unseen = -math.log((1 - confidence) / 2) / max(draws, 1)
    half_width = max(student_quantile((1 + confidence) / 2, count - 1) * error, unseen)
    return Summary(count, centre, half_width, variance, trusted and not coalesced, coalesced)


def _lineages_are_suspect(count: int, variance: float, lineage_variance: float, third_moment: float) -> bool:
    """Return whether the lineages of `count` replicates show that their interval cannot be trusted.

    `variance` is the relative variance of one replicate that the interval uses. `lineage_variance` and `third_moment`
    are the relative moments that the lineages predict for one replicate. There are two tests, and either is enough.

    The first is that the squared skewness of the mean, `third_moment**2 / (count * lineage_variance**3)`, exceeds
    `MOST_SQUARED_SKEW`. The second is that `lineage_variance` exceeds `MOST_VARIANCE_RATIO * variance`.

    The first test applies only if `lineage_variance / count` exceeds `HARMLESS_VARIANCE`, and the second only if
    `lineage_variance` exceeds `LEAST_COMPARED_VARIANCE`.
    """
    matters = lineage_variance > HARMLESS_VARIANCE * count
    skewed = matters and third_moment**2 > MOST_SQUARED_SKEW * count * lineage_variance**3
    return skewed or lineage_variance > max(MOST_VARIANCE_RATIO * variance, LEAST_COMPARED_VARIANCE)


def summary_of(
    logs: ArrayLike, confidence: float, draws: ArrayLike, spreads: ArrayLike, log_top: float | None
) -> Summary:
    """Return the mean of the replicates' estimates, with a proved interval if possible and otherwise Student's.

    `logs`, `draws` and `spreads` give each replicate's log estimate, number of draws in its first stage, and `Spread`.
    If each estimate is a mean of independent draws between 0 and a known maximum, pass the logarithm of that maximum as
    `log_top`, to get the rigorous interval of `betting.py`. Otherwise pass None, to get Student's interval.
    """
    if log_top is None:
        return summarise(logs, confidence, float(np.sum(draws)), spreads)
    proved = _proved(np.minimum(np.subtract(logs, log_top), 0), confidence, draws, spreads)
    return replace(proved, log_mean=proved.log_mean + log_top)


def _proved(log_estimates: ArrayLike, confidence: float, draws: ArrayLike, spreads: ArrayLike) -> Summary:
    """Return a summary with a proved interval, where replicate i is the mean of `draws[i]` independent draws in [0, 1].

    The interval is the narrowest that contains the one from `betting.bounds` and is symmetric in the logarithm. If the
    lower end from `betting.bounds` is 0, the interval is infinitely wide, and is neither trusted nor proved.
    """
    from satsplit.splitting.betting import bounds

    means, sizes = np.exp(np.asarray(log_estimates, dtype=float)), np.asarray(draws, dtype=float)
    if not means.any():
        return Summary(len(means), -math.inf, math.inf, math.inf, trusted=False)
    mean = float(np.average(means, weights=sizes))
    # Recover the sum of squared deviations of each replicate's draws from its `Spread`. Each replicate here has a
    # single stage, in which every draw is a lineage of its own. So for n draws with mean m, the relative variance in
    # the `Spread` is that sum divided by (n m)^2.
    within = (sizes * means) ** 2 * np.reshape(spreads, (-1, 2))[:, 0]
    squares = float(within.sum() + sizes @ (means - mean) ** 2)
    low, high = bounds(float(sizes.sum()), mean, squares, confidence)
    half_width = max(math.log(mean / low), math.log(high / mean)) if low else math.inf
    variance = squares * len(means) / (sizes.sum() * mean) ** 2
    return Summary(len(means), math.log(mean), half_width, variance, trusted=low > 0, proved=low > 0)


def student_quantile(probability: float, freedom: int) -> float:
    """Return the quantile of Student's t with `freedom` degrees of freedom, for a probability above 1/2.

    SciPy has this function too, but importing it would take longer than many runs do.
    """
    if freedom > 100:
        from statistics import NormalDist

        # These are the first terms of the expansion around the normal quantile, in powers of 1 / freedom.
        z = NormalDist().inv_cdf(probability)
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    # With t = sqrt(freedom) tan(angle), the angle has a density proportional to cos^(freedom - 1) on a finite range,
    # which is easy to integrate numerically. The integral runs down from pi / 2, and covers only the positive half of
    # the distribution. So the upper tail, 1 - probability, is doubled to give its share of that half.
    angles = np.linspace(0, math.pi / 2, 2001)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    beyond = np.concatenate(([0.0], np.cumsum(density[::-1])))
    angle = np.interp(2 * (1 - probability) * beyond[-1], beyond, angles[::-1])
    return math.sqrt(freedom) * math.tan(angle)
