"""Structural reliability: how likely is a steel rod to yield under its load?

Failure is written g(x) <= 0, and two of the inputs are correlated. All are lognormal, which gives an exact answer.
"""

import math

import numpy as np
from scipy import stats

import satsplit

NAMES = ["yield stress (MPa)", "diameter (mm)", "load (N)"]
MEDIANS = np.array([355.0, 20.0, 35_000.0])
LOG_DEVIATIONS = np.array([0.07, 0.02, 0.2])
# Thicker rods cool more slowly, and come out a little weaker.
CORRELATION = np.array([[1, -0.3, 0], [-0.3, 1, 0], [0, 0, 1]])


def margin(x):
    stress, diameter, load = x.T
    return stress * math.pi * diameter**2 / 4 - load


inputs = [stats.lognorm(deviation, scale=median) for median, deviation in zip(MEDIANS, LOG_DEVIATIONS, strict=True)]
result = satsplit.probability(margin, 0, inputs, event="<=", correlation=CORRELATION, rng=1)

# The logarithm of resistance over load is normal.
powers = np.array([1, 2, -1])
weights = powers * LOG_DEVIATIONS
exact = stats.norm.sf((math.log(math.pi / 4) + powers @ np.log(MEDIANS)) / math.sqrt(weights @ CORRELATION @ weights))

print(result)
print(f"Exact: {exact:.3e}")
for name, median, mean in zip(NAMES, MEDIANS, result.mean(), strict=True):
    print(f"{name}: median {median:.1f}, mean at failure {mean:.1f}")
