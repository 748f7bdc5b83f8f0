"""The compiled code for factor graphs: their recovery from clauses, and variable elimination on them.

A weighted formula is most often an encoded graphical model, and is far easier to count as that model than as clauses.
Each step has a C++ header, and `_factors.pyx` is the interface to all of them.

==========================  ==================================================================================
`folding.hpp`               Turns a formula into soft clauses, by `indicators.hpp` and `soft_clauses.hpp`
`energy.hpp`                Turns the soft clauses into an energy function, for annealing
`recovery.hpp`              Turns the soft clauses into a factor graph
`core.hpp`                  Sets aside the variables that are safe to eliminate first
`contraction_tree.hpp`      Improves an order of the other variables
`bucket_tree.hpp`           Plans an elimination in a given order, within a bound on memory
`elimination.hpp`           Carries out that plan, with the inner loops of `contraction.hpp`
`mini_buckets.hpp`          Bounds and samples a graph that is too wide to eliminate
==========================  ==================================================================================

`structure/factoring.py` directs the search for an order, and the counting methods are in `methods/elimination/`.
"""
