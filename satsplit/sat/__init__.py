"""Model counting: the plain, weighted and projected counts of a Boolean formula, its marginals, and samples.

The entry points are in `count.py`, `marginals.py` and `sample.py`. Each reads its input into a `Formula` with the
package `dimacs`. The package `planner` then turns the formula into a plan, which is a tree of sums and products whose
leaves are exact counts and estimators (package `plan`). With the default `method="auto"`, the planner reduces the
formula (`simplify`), tries several counting methods in turn on each component (`portfolio` and `methods`), and searches
for models that an estimator missed (`audit`). Start reading at `formula.py`, and then at `planner/schedules.py`.
"""
