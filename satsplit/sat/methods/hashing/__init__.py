"""Counting by hashing: random XORs cut out a small cell of the models, and a solver lists that cell.

Each of m random XOR constraints keeps a model with probability 1/2. The models that satisfy all of them are a cell, and
2^m times the size of the cell is an unbiased estimate of the count. The XORs are on an independent support, which is a
set of projection variables that determines the others. This is the idea of ApproxMC (Chakraborty, Meel and Vardi,
2013). A model's probability of being in the cell does not depend on where it lies, so the estimate needs no audit.
`rounding.py` replaces any weights by new variables.

`method.py` is the entry point. `xor_count.py` finds m, `tuner.py` chooses the length of the XORs, and `xors.py` draws
the XORs. The estimator of `model.py` then gets a statistical interval like any other estimator. `guarantee.py` has
ApproxMC6, which is used instead if the user asks for a proved (epsilon, delta) guarantee.
"""
