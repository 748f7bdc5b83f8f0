"""Estimates the probability that a steel rod yields under its load.

As is usual in structural reliability, the rod fails if its margin is at most 0. Two of the inputs are correlated. All
three are lognormal, which gives an exact answer for comparison.
"""

import math

import numpy as np
from scipy import stats

import satsplit

MEDIANS = {"stress": 355.0, "diameter": 20.0, "load": 35_000.0}  # MPa, mm and N
LOG_DEVIATIONS = np.array([0.07, 0.02, 0.2])
# Thicker rods cool more slowly, and come out a little weaker.
CORRELATION = np.array([[1, -0.3, 0], [-0.3, 1, 0], [0, 0, 1]])


def margin(rod):
    """Return the force that the rod can bear, less its load."""
    return rod["stress"] * math.pi * rod["diameter"] ** 2 / 4 - rod["load"]


inputs = {
    name: stats.lognorm(s, scale=median) for (name, median), s in zip(MEDIANS.items(), LOG_DEVIATIONS, strict=True)
}
result = satsplit.probability(margin, 0, inputs, event="<=", correlation=CORRELATION, rng=1)

# The exact answer follows because the logarithm of the rod's strength over its load is normal.
powers = np.array([1, 2, -1])
weights = powers * LOG_DEVIATIONS
index = (math.log(math.pi / 4) + powers @ np.log([*MEDIANS.values()])) / math.sqrt(weights @ CORRELATION @ weights)
exact = stats.norm.sf(index)

print(result)
print(f"Exact: {exact:.3e}, a reliability index of {index:.3f}")
for name, mean in result.mean().items():
    print(f"{name}: median {MEDIANS[name]:.1f}, mean at failure {mean:.1f}")
