# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""Passes in about linear time over the arrays of a `Formula`, which would be too slow as Python loops.

They remove repeated literals, propagate units and find connected components. Literals are signed, as in DIMACS. An
array with an entry for each literal is therefore indexed by `variables + literal`, which is never negative.
"""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector


def drop_repeats(int variables, int[::1] literals, int64_t[::1] starts):
    """Remove repeated literals and tautologies in place, and return the number of clauses that are left."""
    # `seen[variables + literal]` is the last clause in which the literal was seen, or -1 if there is none.
    cdef vector[int64_t] seen = vector[int64_t](2 * variables + 1, -1)
    cdef int64_t clause, index, first = 0, last, kept = 0, written = 0
    cdef int literal
    cdef bint tautology
    for clause in range(starts.shape[0] - 1):
        last, tautology = starts[clause + 1], False
        for index in range(first, last):
            literal = literals[index]
            tautology |= seen[variables - literal] == clause
            if seen[variables + literal] != clause:
                seen[variables + literal] = clause
                literals[written] = literal
                written += 1
        first = last
        if tautology:
            written = starts[kept]
        else:
            kept += 1
            starts[kept] = written
    return kept


def propagate(const int[::1] literals, const int64_t[::1] starts, signed char[::1] values):
    """Extend `values` in place by unit propagation. Entry v is 1, -1 or 0 if variable v is true, false or unassigned.

    Conflicts are not reported, so the caller must look for a clause that has become false.
    """
    cdef int variables = values.shape[0] - 1, literal, clause, other
    cdef vector[vector[int]] occurrences = vector[vector[int]](2 * variables + 1)
    # `open_literals` has, for each clause, the number of its literals that are not false. `ready` is the stack of
    # clauses in which that number is 1, so that the remaining literal must be made true.
    cdef vector[int] open_literals, ready
    cdef int64_t index
    for clause in range(starts.shape[0] - 1):
        open_literals.push_back(0)
        for index in range(starts[clause], starts[clause + 1]):
            literal = literals[index]
            if values[abs(literal)] * literal >= 0:
                occurrences[variables + literal].push_back(clause)
                open_literals[clause] += 1
        if open_literals[clause] == 1:
            ready.push_back(clause)
    while not ready.empty():
        clause = ready.back()
        ready.pop_back()
        for index in range(starts[clause], starts[clause + 1]):
            literal = literals[index]
            if values[abs(literal)] == 0:
                values[abs(literal)] = 1 if literal > 0 else -1
                for other in occurrences[variables - literal]:
                    open_literals[other] -= 1
                    if open_literals[other] == 1:
                        ready.push_back(other)


cdef inline int find(int[::1] roots, int variable) noexcept:
    """Return the root of a variable's tree in the union-find forest `roots`, and halve the path to it."""
    while roots[variable] != variable:
        roots[variable] = roots[roots[variable]]
        variable = roots[variable]
    return variable


def connect(const int[::1] literals, const int64_t[::1] starts, int[::1] roots):
    """Find the connected components by union-find, and set `roots[v]` to the lowest variable in the component of v.

    On entry, `roots[v]` must be v.
    """
    cdef int64_t clause, index
    cdef int one, other
    for clause in range(starts.shape[0] - 1):
        for index in range(starts[clause] + 1, starts[clause + 1]):
            one, other = find(roots, abs(literals[index - 1])), find(roots, abs(literals[index]))
            roots[max(one, other)] = min(one, other)
    for one in range(roots.shape[0]):
        roots[one] = roots[roots[one]]
