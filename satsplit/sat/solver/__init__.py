"""The package's own SAT solver, and the searches that are built on it.

Start reading at `oracle.py`, which is the Python interface and explains why no library solver is used. `cut_sets.py`
finds the minimal sets of rare literals that allow a model, and `chains.py` draws models and runs Markov chains on them.

The algorithms are in C++ headers under thin Cython wrappers. They build on each other in the order `clauses.hpp`,
`propagator.hpp`, `cdcl.hpp`, and the simplifier and the exact counter include them too.
"""
