"""Annealing: population annealing (Hukushima and Iba, 2003) on the clauses' energies, by a bit-sliced kernel.

Splitting holds a hard threshold on the number of broken clauses, so each clause is a level. Annealing instead lets a
broken clause multiply an assignment's weight by q, and lowers q from 1. It ends at 0 for a hard clause, and at the
clause's own weight for a soft one. The particles move at each q, and collect importance weights for the next (Neal,
2001). They are resampled between stages, and the product of the stages' mean weights is an unbiased estimate.

Start with `method.py` and `model.py`. `tuner.py` has the pilots, and `reverse.py` the check for missed modes.
`program.py`, `counters.py` and `compile.hpp` prepare a formula for the kernel, whose source starts in `kernel.hpp`.
`docs/internals/annealing.md` explains the design.
"""
