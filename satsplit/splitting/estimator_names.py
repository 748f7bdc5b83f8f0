"""The names of Walter's three estimators, which `estimators.py` computes.

They have a module of their own because an exact count needs them for its settings and its result, and should not have
to import the engine.
"""

# They are in the order of the fields of `stage.PerEstimator`.
ESTIMATORS = ("strict", "non-strict", "pure-poisson")
