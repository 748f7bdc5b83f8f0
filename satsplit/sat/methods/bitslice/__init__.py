"""What the two bit-sliced kernels, of Gibbs splitting and of annealing, have in common.

A bit-sliced kernel holds one variable for many Markov chains in a *vector*, with one bit for each chain, so that one
logic instruction serves them all. Each kernel is compiled once for every instruction set, with identical results.

===============  =====================================================================================
`vector.h`       The vector type, its logic operations, and the transpose between vectors and rows
`backend.py`     Chooses among the builds
`memory.py`      The size of a block of chains, the kernels' working memory, and the bounds on memory
===============  =====================================================================================
"""
