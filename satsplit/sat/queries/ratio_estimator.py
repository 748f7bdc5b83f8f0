"""The ratio estimator of marginals, and its confidence intervals.

Each replicate gives an unbiased estimate w of the count, and for each variable the share s of its models in which that
variable is true. Then w s is an unbiased estimate of the count of the models with the variable true. So the marginal is
estimated by sum(w s) / sum(w), and the delta method gives the variance of that ratio.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.splitting.intervals import STOPPING_ALLOWANCE, Summary, student_quantile, summarise
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Spread
from satsplit.structs import struct

# The power to which w, a replicate's estimate of the count, is raised in each row of `RatioEstimator.sums`. The sums
# hold each w divided by the largest w so far, so when a larger w arrives, each row is rescaled according to its power.
POWERS_OF_WEIGHT = np.array([[1], [1], [2], [2], [2]])


@struct
class RatioEstimator:
    """The running sums over the replicates, from which the marginals and their intervals are computed.

    The object is immutable, so an interrupt can never leave it half updated.
    """

    # An array of shape (5, variables). Its rows are the sums, over the replicates, of w, w s, w^2, w^2 s and w^2 s^2.
    # Here w is a replicate's estimate of the count, and s is the share of its models in which the column's variable is
    # true.
    sums: Floats
    # The logarithm of the largest estimate of the count so far. Each w is divided by that estimate, to avoid overflow.
    log_unit: float = -math.inf
    # The logarithm of each replicate's estimate of the count.
    log_counts: tuple[float, ...] = ()
    # For each replicate, the variance and skew of its estimate of the count, as judged from that replicate alone.
    spreads: tuple[Spread, ...] = ()
    # The total number of models that were drawn, over all the replicates.
    models: int = 0

    @classmethod
    def empty(cls, variables: int) -> "RatioEstimator":
        """Return an estimator for the given number of variables, with no replicates yet."""
        return cls(np.zeros((len(POWERS_OF_WEIGHT), variables)))

    @property
    def replicates(self) -> int:
        return len(self.log_counts)

    def plus(
        self, log_counts: Sequence[float], spreads: Sequence[Spread], shares: Floats, models: int
    ) -> "RatioEstimator":
        """Return a copy of the estimator with further replicates added.

        Each new replicate has an entry in `log_counts` and in `spreads`, and a row in `shares` that gives s for every
        variable. `models` is the total number of models from which those rows were computed.
        """
        log_unit = max(self.log_unit, *log_counts)
        sums = self.sums
        if log_unit > -math.inf:
            w = np.exp(np.array(log_counts) - log_unit)[:, np.newaxis]
            sums = sums * math.exp(self.log_unit - log_unit) ** POWERS_OF_WEIGHT
            for row, terms in zip(sums, (w, w * shares, w**2, w**2 * shares, (w * shares) ** 2), strict=True):
                row += terms.sum(axis=0)
        all_counts, all_spreads = (*self.log_counts, *log_counts), (*self.spreads, *spreads)
        return RatioEstimator(sums, log_unit, all_counts, all_spreads, self.models + models)

    def count_summary(self, confidence: float) -> Summary:
        """Return the summary of the estimates of the count, which says whether the replicates can be trusted."""
        return summarise(self.log_counts, confidence, spreads=self.spreads)

    def probabilities(self) -> Floats:
        """Return the estimated marginals. Some replicate must have a positive count."""
        return np.minimum(self.sums[1] / self.sums[0], 1)

    def half_widths(self, confidence: float) -> Floats:
        """Return the half-width of each marginal's interval. This needs at least two replicates, and a positive count.

        The sample variance is too small for a variable that is seldom true or seldom false, and is 0 if the variable
        had the same value in every model drawn. So, as in Wilson's interval for a proportion, the variance is evaluated
        as if the marginal lay at the end of its interval. That raises the variance by at most h / n, where h is the
        half-width and n is the effective sample size. So h solves `h**2 = t**2 * (variance + h / n)`, where t is
        Student's quantile. The variance is first multiplied by `1 + STOPPING_ALLOWANCE / replicates`, because a run
        tends to stop when its variance happens to look small.
        """
        sum_w, _, sum_ww, sum_wws, sum_wwss = self.sums
        p, replicates = self.probabilities(), self.replicates
        variances = np.maximum(sum_wwss - 2 * p * sum_wws + p**2 * sum_ww, 0) / sum_w**2
        variances *= replicates / (replicates - 1) * (1 + STOPPING_ALLOWANCE / replicates)
        # The models are correlated, so take the effective sample size n as the smallest of three estimates:
        # 1. `1 / (4 v)`, where v is the largest variance of any marginal, since a proportion's is at most `1 / (4 n)`.
        # 2. One over the relative variance of the mean count.
        # 3. The number of models drawn.
        count_variance = self.count_summary(confidence).variance / replicates
        one_over_n = max(4 * float(variances.max()), count_variance, 1 / self.models)
        t = student_quantile((1 + confidence) / 2, replicates - 1)
        shift = t**2 * one_over_n / 2
        return shift + np.sqrt(shift**2 + t**2 * variances)
