"""The package's own SAT solver, and the searches that are built on it.

Start reading at `oracle.py`, which is the Python interface and explains why no library solver is used. `cut_sets.py`
finds the minimal sets of rare (low-probability) literals that are true in some model. `chains.py` draws models at
random and runs Markov chains whose states are models.

The algorithms are in C++ headers under thin Cython wrappers. The core headers are `clauses.hpp`, `propagator.hpp` and
`cdcl.hpp`, each of which builds on the one before. The C++ code of the simplifier and of the exact counter uses these
headers too.
"""
