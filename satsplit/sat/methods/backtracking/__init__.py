"""Backtracking search on bit sets, for small formulas on which clause learning and caching do not pay.

This package is no method itself. `exact/backtracking.py` counts with it, and guided splitting asks it whether a partial
assignment extends to a model. `backtracking.hpp` has the searches, `branching.hpp` their heuristics, and
`propagation.hpp` their unit propagation. `kernel.py` says which formulas they take.
"""
