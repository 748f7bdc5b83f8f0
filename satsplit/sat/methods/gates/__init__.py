"""Multilevel splitting on the inputs of a circuit, whose gates are computed and never flipped.

In an encoded circuit, flipping one variable breaks the clauses of the gates around it, so Gibbs moves mix badly. This
method reads the formula as a netlist: inputs, gates that the inputs define, and the remaining clauses as constraints
(`structure/netlist.py`). A particle is then an assignment to the inputs alone, and its score is the number of
constraints that hold. A move draws some inputs afresh and runs the whole circuit. The estimator is the same multilevel
splitting as in `gibbs/`. If at least `policy.FIRST_HITS` of the first `policy.FIRST_DRAWS` random draws give a model,
there is only one level, and the method is plain Monte Carlo.

`method.py` sets the method up, `model.py` presents the circuit to the splitting engine, and `_chains.pyx` is the
kernel. `linear.py` solves XOR constraints beforehand.
"""
