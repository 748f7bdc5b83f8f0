"""Reaches the tails of a user's random code, through the generator that it is handed.

A sampler or a process's step takes all its randomness from `rng`. If every draw is made by the inverse distribution
function from a standard normal that we supply, the code becomes a function of those normals, and they can be widened.
"""
