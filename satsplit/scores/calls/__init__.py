"""Calls the user's score on arrays of points, and counts those calls.

Start with `evaluation.py`, which has a class for each form that a score may take. `failures.py` turns the exceptions of
a score into missing values. For a score that takes one point at a time, `cache.py` avoids repeated calls, and `pool.py`
spreads the points of an array over an executor's workers. `_compiled.pyx` loops over the points for a compiled score.
"""
