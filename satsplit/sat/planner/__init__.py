"""The planner, which turns a formula into a plan: a tree of exact counts, estimators, products and sums.

A step is a function that tries one way of counting or dividing a component. A component is the whole formula, or a
piece of it that can be counted on its own. `schedules.py` has the order of the steps, and is the place to start
reading. `planner.py` is the work queue that takes each component through the steps. The other modules hold the steps
and their data.
"""
