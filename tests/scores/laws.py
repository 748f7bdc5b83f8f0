"""Scores and samplers with known answers, and the checks that the tests of scores share."""

import math

import numpy as np
from scipy import stats

from satsplit.results.result import Result

# Standard errors by which an estimate may miss the truth. A correct estimator then fails fewer than 1 in 10,000 checks.
TOLERANCE = 4


def first(x):
    return x[:, 0]


def total(x):
    return x.sum(axis=1)


def floored(x):
    return np.floor(x[:, 0])


def first_of_point(x):
    return x[0]


def exponentials(count, rng):
    return rng.exponential(size=(count, 1))


def exponentials_above(levels, rng):
    """Draw a standard exponential given that it reaches each level. By memorylessness, that is exact."""
    return (np.maximum(levels, 0) + rng.exponential(size=len(levels)))[:, np.newaxis]


EXACT_EXPONENTIAL = {"inputs": exponentials, "conditional": exponentials_above}


def ratios(result: Result, log_truth: float) -> np.ndarray:
    """Return each replicate's estimate divided by the truth, which is given as a natural logarithm."""
    return np.exp(np.array(result.log10_replicates) * math.log(10) - log_truth)


def has_mean(values, mean: float) -> bool:
    """Return whether Student's t-test accepts this mean, at the significance of `TOLERANCE` normal standard errors."""
    allowed = stats.t.isf(stats.norm.sf(TOLERANCE), len(values) - 1)
    return abs(np.mean(values) - mean) <= allowed * stats.sem(values)


def agrees(result: Result, log_truth: float) -> bool:
    """Return whether the mean of the replicates is consistent with the truth."""
    return has_mean(ratios(result, log_truth), 1)


def assert_right(result: Result, log_truth: float) -> None:
    """Assert that the replicates agree with the truth, and are precise enough to rule out twice the truth."""
    assert agrees(result, log_truth)
    assert not agrees(result, log_truth + math.log(2))
