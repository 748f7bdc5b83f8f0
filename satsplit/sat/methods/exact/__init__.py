"""The exact counters: a truth table, a search, plain backtracking, and an enumeration of the models.

`truth_table.py` takes unweighted components of at most 14 variables. `search.py` is the main counter: a DPLL search
that splits the formula into components and caches their counts, as Cachet and sharpSAT do, and that branches in the
order of a tree decomposition, as SharpSAT-TD does (Korhonen and Järvisalo, 2021). `enumeration.py` asks a solver for
one model after another, which suits a formula with few models, whatever its structure. `backtracking.py` suits a
small formula that has no structure at all.

All but the truth table stop at a budget of counted work, and resume in their next time slice.
"""
