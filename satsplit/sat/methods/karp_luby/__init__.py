"""Karp and Luby's estimator (1983) for the weight of a union of cubes: a DNF's terms, or a formula's cut sets.

A cube is a conjunction of literals. A draw picks one cube in proportion to its probability, makes the cube's literals
true, and draws the other variables by weight. If that gives a model, the draw's value is 1 over the number of cubes
that the model satisfies, so that each model is counted once. Otherwise the value is 0. The estimate is the mean value
times the sum of the cubes' weights. Every draw is made to satisfy a cube, so the relative variance does not grow as the
cubes get rarer. Every value is between 0 and 1, which gives a proved confidence interval.

`model.py` makes the draws, for a CNF and for a DNF. For a CNF, a draw's value also includes an importance weight.
`method.py` chooses the number of draws in a replicate.
"""
