"""Turns a user's random code into a function of standard normals, so that importance sampling can reach its tails.

A sampler, or the step of a process, takes all its randomness from the `rng` that it is given. This package gives it a
generator that makes every draw by inverse transform sampling, from standard normals that the caller supplies. The
caller can then take those normals from a wider distribution, and correct for that by a likelihood ratio, without any
change to the user's code.

Start with `layout.py`, which runs such code on a batch. `generator.py` has the generator, and `inverses.py` has the
inverse distribution functions.
"""
