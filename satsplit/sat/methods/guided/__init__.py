"""Guided splitting: sequential Monte Carlo on partial assignments, which is a sampled breadth-first DPLL search.

A particle is a partial assignment with an importance weight, called its mass. Each step replaces every particle by its
children under one decision, propagates units, and discards the children that meet a conflict. The population is then
thinned back to its size by the resampling of Fearnhead and Clifford (2003), which keeps no particle twice. A heuristic
guess of each child's probability of extending to a model guides the thinning, and gives the method its name. The guess
affects only the variance. Decisions are on projection variables alone, so the method counts a projection directly.

`model.py` has the steps, `thinning.py` the resampling, and `_branching.pyx` the decisions and guesses. `tuner.py`
chooses among four strategies for deciding and guessing.
"""
