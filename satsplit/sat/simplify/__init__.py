"""Simplification that keeps the plain, weighted and projected count of a formula.

There are two passes, and each returns a `Reduction`: some factors, and smaller components whose counts multiply.
`reduction.split` takes about linear time and is applied to every formula. It propagates units and separates free
variables and components. `deep.simplify` runs the stronger techniques within a budget. Each of those has its own C++
header, which says why it keeps the count, and all work on the clause store of `store.hpp`.
"""
