"""Karp and Luby's estimator (1983) for the weight of a union of cubes: a DNF's terms, or a formula's cut sets.

A cube is a conjunction of literals. A draw picks one cube in proportion to its probability, forces it, and draws the
other variables by weight. If that gives a model, the draw counts for 1 over the number of cubes that the model
satisfies, so that each model is counted once. The mean, times the sum of the cubes' probabilities, is the estimate. Its
relative variance does not grow as the cubes get rarer. Every draw counts for between 0 and 1, which gives a proved
interval.

`model.py` makes the draws, for a CNF and for a DNF, and `method.py` chooses how many a replicate takes.
"""
