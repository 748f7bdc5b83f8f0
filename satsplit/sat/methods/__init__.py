"""The methods that count one component of a formula, exactly or by estimation.

Each folder holds one family of methods, and imports none of the others. A folder's `__init__.py` explains the idea of
its methods, and cites the literature. `backtracking`, `bitslice` and `distance` are not methods, but kernels that
several of them share.

===============  ============================================================================================
``exact``        A truth table, search with component caching, backtracking, and enumeration
``elimination``  Bucket elimination, and the importance sampler of mini-buckets
``diagram``      Binary decision diagrams of circuits and projections
``frontier``     Frontier-based search on linear constraints
``gibbs``        Multilevel splitting on the number of satisfied clauses
``annealing``    Population annealing on the clauses' energies
``gates``        Multilevel splitting on the inputs of a circuit
``guided``       Sequential Monte Carlo on partial assignments
``sequential``   Sequential Monte Carlo on linear constraints, twisted by belief propagation
``hashing``      Enumeration of the models that satisfy some random XORs
``tempering``    Sequential Monte Carlo on the models, from equal weights to the true ones
``karp_luby``    Karp and Luby's estimator for a union of cubes
===============  ============================================================================================

To add a method, read `protocol.py`, and then `estimating.py` if the method estimates. The portfolio runs a method once
it has an entry in `sat/portfolio/methods.py`.
"""
