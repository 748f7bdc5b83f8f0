"""The methods that count a formula as a factor graph, by eliminating its variables one at a time.

`exact.py` is bucket elimination, whose time is exponential in the graph's width. `mini_buckets.py` is for a graph that
is too wide for that, and gives a proved upper bound and a proved interval. Both take the graph and its order from
`structure/factoring.py`, and their kernels are in `sat/factors/`.
"""
