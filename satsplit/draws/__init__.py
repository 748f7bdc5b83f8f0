"""Turns a user's random code into a function of standard normals, so that importance sampling can reach its tails.

A sampler, or the step of a process, takes all its randomness from the `rng` that it is given. This package gives it a
generator that makes most draws by inverse transform sampling, from standard normals that the caller supplies. The
caller can then take those normals from a wider distribution, and correct for the change by a likelihood ratio, without
editing the user's code. A draw that cannot be made in this way, such as one from an unsupported distribution, is left
to NumPy and keeps its ordinary distribution.

Start with `layout.py`, which runs such code on an array of states. `generator.py` has the generator, and `inverses.py`
has the inverse distribution functions.
"""
