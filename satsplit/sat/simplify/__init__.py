"""Simplification that keeps the plain, weighted and projected count of a formula.

There are two simplifiers, and each returns a `Reduction`: a list of numeric factors and a list of smaller formulas, the
components. The original count is the product of the factors and of the components' counts. `reduction.split` takes
about linear time and is applied to every formula. It propagates units and separates free variables and components.
`deep.simplify` runs the stronger techniques within a budget. Each technique is in a C++ header that says why the
technique keeps the count. All of the techniques edit one shared set of clauses, the store, which `store.hpp` defines.
"""
