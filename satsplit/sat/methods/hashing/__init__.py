"""Hashing: random XORs cut out a small cell of the models, and a solver lists it."""
