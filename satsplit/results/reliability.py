"""The two numbers that reliability engineers expect beside a probability of failure.

The numbers are the reliability index, which restates the probability as a number of standard deviations, and the
coefficient of variation of the estimate.
"""

import math
from collections.abc import Sequence

import numpy as np


def reliability_index(log10: float) -> float:
    """Return the value that a standard normal exceeds with probability 10^`log10`, however small that is."""
    if math.isnan(log10) or log10 >= 0:
        return math.nan if math.isnan(log10) else -math.inf
    if log10 > -300:
        from statistics import NormalDist  # A count has no use for this slow import.

        # Subtracting from 0.0 gives 0.0 at a probability of 1/2, where negation would give -0.0.
        return 0.0 - NormalDist().inv_cdf(min(10.0**log10, math.nextafter(1, 0)))
    # The probability p is at most 1e-300, near or below a float's lower limit, so use the asymptotic form of the normal
    # tail, p = phi(x) / x * (1 - 1 / x^2 + 3 / x^4), where phi is the normal density. Solve it for x by fixed-point
    # iteration.
    depth = -log10 * math.log(10)
    index = math.sqrt(2 * depth)
    for _ in range(5):
        series = 1 - index**-2 + 3 * index**-4
        index = math.sqrt(2 * (depth - math.log(index * math.sqrt(2 * math.pi) / series)))
    return index


def coefficient_of_variation(log10: float, log10_replicates: Sequence[float]) -> float:
    """Return the standard error of the replicates' mean divided by that mean, whose base-10 logarithm is `log10`."""
    ratios = 10.0 ** (np.array(log10_replicates) - log10)
    return float(ratios.std(ddof=1)) / math.sqrt(len(ratios))
