"""The structure that clauses encode, and the encodings that turn such structure into clauses.

A CNF formula is often a translation of something else: a circuit, a system of XORs or a graphical model. The methods
that count it do better if they know. This layer recovers that structure, below the methods, so that it is found once
for each component and all of them can use it. `structure.Structure` holds what has been found.

Start with `structure.py`. Tree decompositions are apart, in `decomposition.py`, because their quality depends on the
work that the caller allows. `xors.py`, `terms.py` and `gate_trees.py` go the other way, and write constraints as
clauses.
"""
