"""Plans: the trees of exact counts, estimators, products and sums that say how a formula's count is put together.

The planner (`sat/planner/`) makes a plan from pilots. `count` then runs replicates of the plan's estimators, and
`sample` and `marginals` walk the same tree. Start with `tree.py`, which has the nodes. `cases.py` and `restricted.py`
are the two ways to divide a formula's models into the terms of a sum, and `allocation.py` shares the particles among
those terms.
"""
