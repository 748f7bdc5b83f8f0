"""Answers questions other than the count from a counting plan: each variable's marginal, and random models.

For marginals, start reading at `marginals.py`. For samples, start at `sampler.py`. Both draw models by `models.py`.

In every array of marginals here, entry v - 1 is for variable v. Exact marginals are held as log odds, log(p / (1 - p)).
Log odds keep their relative precision near both 0 and 1, change sign when a literal is negated, and are infinite only
for a variable that has the same value in every model.
"""
