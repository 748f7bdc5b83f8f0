"""The structure that clauses encode, and the encodings that turn such structure into clauses.

A CNF formula is often a translation of something else: a circuit, a system of XORs or a graphical model. Counting
methods do better if they can exploit that origin. This package recovers the structure independently of any method, so
that it is found once for each component and every method can use it. The class `structure.Structure` holds what has
been found.

Start with `structure.py`. Tree decompositions are not kept in `Structure`, because their width depends on the budget
that the caller allows. `decomposition.py` computes them on request. The encodings are in `xors.py`, `terms.py` and
`gate_trees.py`, which write XORs, DNF terms and very long constraints as clauses.
"""
