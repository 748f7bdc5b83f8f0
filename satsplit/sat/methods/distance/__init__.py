"""The Markov chains by which Gibbs splitting and annealing see linear constraints whole.

As clauses, a constraint is only broken or not, and a flip must also change the variables of its encoding. These chains
keep each constraint's sum, and follow its distance from its bounds, as Rubinstein (2010) does for tables and graphs.
This package is no method itself. `distance.hpp` is the kernel, and `program.py` prepares a formula for it.
"""
