"""The structure that clauses encode, and the encodings that turn such structure into clauses.

A CNF formula is often a translation of something else: a circuit, a system of XORs or a graphical model. The methods
that count it do better if they know. This layer recovers that structure, below the methods, so that it is found once
for each component and all of them can use it. `structure.Structure` holds what has been found.
"""
