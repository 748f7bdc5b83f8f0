"""Inputs that are treated as discrete, so that every value can be tried however rare it is.

The likeliest value of a discrete input is called its usual value, and each other value is called a fault, whatever it
stands for. `distribution.py` has the distribution of independent faults. `space.py` has the base class of the spaces
with such inputs, their Markov move, and the public `Faults`. `mixed.py` has the space for a list of SciPy distributions
of which some are discrete. The estimators that work on these spaces are in `scores/discrete/`.
"""
