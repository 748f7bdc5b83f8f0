"""Estimates the count of a system of linear constraints by sequential Monte Carlo, one variable at a time.

Sequential importance sampling is the usual way to count tables with given margins (Chen, Diaconis, Holmes and Liu,
2005), with a proposal that is derived by hand for each kind of object. Here belief propagation supplies the proposal
for any system. Each row's table says how likely the row is to be satisfied from a given sum, and the product of the
tables is the twist by which particles are resampled (Lindsten, Helske and Vihola, 2018). With a single constraint, or a
chain of them, every particle has nearly the same weight.

`sequential.hpp` is the kernel, `model.py` gives it to the engine, and `tuner.py` has the pilots.
"""
