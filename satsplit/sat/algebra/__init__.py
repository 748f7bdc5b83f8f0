"""The values with which the exact methods compute.

A search, a decision diagram and variable elimination all find a count by adding and multiplying the weights of
literals. Their kernels do so through one interface, `Algebra` in `algebra.hpp`, and never look inside a value. So each
kernel is written once, and yields an exact integer, a rounded number or an arithmetic circuit, according to the algebra
that it is given. `evaluator.py` chooses the algebra for a formula, and reads the answer from it.
"""
