"""Gibbs splitting: multilevel splitting on the number of satisfied clauses.

A particle is a full assignment, and its score is the number of clauses that it satisfies. The probability of a model is
the product, over rising levels of that score, of the probability of reaching each level from the one before. Particles
move within a level by Gibbs sweeps, which update one variable at a time. Scores tie all the time, which biases the
usual splitting estimator, so the method uses fixed levels, or Walter's estimators for a score with ties
(`docs/internals/gibbs.md`).

The kernel is bit-sliced: a machine word holds one variable for 64 particles, and a vector register for up to 512.

Start with `method.py` and `model.py`. `program.py` and `_stream.pyx` compile a formula for the kernel. The kernel's own
source starts in `kernel.pxi`. It is built once for each instruction set, and `bitslice/backend.py` chooses the build.
"""
