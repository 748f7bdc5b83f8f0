"""Markov moves, which make new particles from the survivors of a level.

Start with `markov.py`, which has the protocol `Move` and the public moves. `active_direction.py` has a faster move that
the adaptive pilot fits to a level, and `_normal.pyx` has the compiled loops of both. The moves of faults, subsets and
permutations are beside those kinds of input, in `inputs/`.
"""
