"""Markov moves, which make new particles from the survivors of a level.

Start with `markov.py`, which has the base class `Move` and the public moves. `active_direction.py` has a faster move
that the adaptive pilot fits to a level, and `_normal.pyx` has the compiled loops for both modules. The moves for
`Faults`, `Subset` and `Permutation` are defined beside those classes, in `inputs/`.
"""
