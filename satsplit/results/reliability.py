"""The figures that reliability engineers read from a probability and its replicates."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np


def reliability_index(log10: float) -> float:
    """-Phi^-1(p), for a p of any size."""
    if math.isnan(log10) or log10 >= 0:
        return math.nan if math.isnan(log10) else -math.inf
    if log10 > -300:
        return 0.0 - NormalDist().inv_cdf(min(10.0**log10, math.nextafter(1, 0)))
    depth = -log10 * math.log(10)
    index = math.sqrt(2 * depth)
    for _ in range(5):  # the normal tail's asymptotic series, solved for its argument
        series = 1 - index**-2 + 3 * index**-4
        index = math.sqrt(2 * (depth - math.log(index * math.sqrt(2 * math.pi) / series)))
    return index


def coefficient_of_variation(log10: float, log10_replicates: Sequence[float]) -> float:
    """The standard error of the replicates' mean, over that mean."""
    ratios = 10.0 ** (np.array(log10_replicates) - log10)
    return float(ratios.std(ddof=1)) / math.sqrt(len(ratios))
