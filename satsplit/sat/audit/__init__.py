"""The audit, which searches for models that an estimator has missed, and has them counted separately.

Splitting follows a score. If the score leads away from most of the models, every replicate misses them, and the
replicates agree on a count that is far too low. So before an estimator with that risk is accepted, a SAT solver, which
knows nothing of the score, looks for models unlike its *survivors*, the models in which its pilots ended. If it finds
enough of them to matter, the count becomes a sum. Each group of those models is counted separately as one term, and the
estimator counts only the remaining models. (Under `method="split"`, the missed models are only reported.) The audit
reads pilots alone, so that sum is fixed before the replicates, and its estimate is unbiased.

Start with `auditor.py`, which the planner calls, and `searches.py`, which has the order of the searches. `partition.py`
holds the sum that the searches build, and `invariants.py` finds what all the survivors have in common. Each search has
a module of its own: `cut_sets.py`, `tempering.py`, `candidates.py`, `common_causes.py`, `modes.py` and `witnesses.py`.

Throughout, a *cube* is a conjunction of literals, and a model *contains* a cube if it makes all of them true. The
*count* of some models is their total weight, and a name that begins with `log_` is a natural logarithm.
"""
