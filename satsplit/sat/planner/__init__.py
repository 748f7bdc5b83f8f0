"""The planner, which turns a formula into a plan: a tree of exact counts, estimators, products and sums.

`schedules.py` has the order of the steps, and is the place to start reading. `planner.py` is the work queue that takes
each component through them. The other modules hold the steps.
"""
