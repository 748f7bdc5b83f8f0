"""Counts a system of linear constraints exactly, by frontier-based search (Kawahara, Inoue, Iwashita and Minato, 2017).

The variables are assigned in a fixed order. The frontier is the set of rows that are begun but not finished, and two
partial assignments are merged if they leave each of those rows in the same state. For a single constraint this is the
usual dynamic programme for a knapsack. `method.py` chooses the order, and `frontier.hpp` is the kernel.
"""
