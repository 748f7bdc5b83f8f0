"""The names of Walter's three estimators, which `estimators.py` computes.

The names have a module of their own because an exact count needs them for its settings and its result, and should not
have to import the rest of this package.
"""

# The estimators' names, in the same order as the fields of `stage.PerEstimator`.
ESTIMATORS = ("strict", "non-strict", "pure-poisson")
