"""Model counting: the plain, weighted and projected counts of a Boolean formula, its marginals, and samples.

The entry points are in `count.py`, `marginals.py` and `sample.py`. Each has `dimacs` read its input into a `Formula`,
and has `planner` turn that into a `plan`, which is a tree of exact counts and estimators. The planner reduces the
formula with `simplify`, lets a `portfolio` of `methods` work on each component, and checks each estimator with `audit`.
Start reading at `formula.py`, and then at `planner/schedules.py`.
"""
