"""Turns a SciPy distribution into a map from a standard normal to its values, accurate far into both tails.

Start with `transforms.py`, which checks a user's distribution and builds that map. `adapter.py` gives SciPy's two
families of classes one interface. `discrete.py` has the map for a discrete distribution, and `continuous.py` has the
map for a continuous one. `tails.py` tabulates the far tails of a continuous distribution, and `tail_table.py` checks
those tables.

These modules import SciPy, which is slow to load, so they are imported only when the inputs include a distribution.
"""
