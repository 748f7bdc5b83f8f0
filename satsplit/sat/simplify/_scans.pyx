# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""Linear passes over packed clauses, for formulas too large for Python loops."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector


def drop_repeats(int variables, int[::1] literals, int64_t[::1] starts):
    """Remove repeated literals and tautologies in place, and return the number of clauses left."""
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
    """Extend `values` (1, -1 or 0, by variable) by unit propagation. It stops short of a clause that is false."""
    cdef int variables = values.shape[0] - 1, literal, clause, other
    cdef vector[vector[int]] holders = vector[vector[int]](2 * variables + 1)
    cdef vector[int] open_literals, ready
    cdef int64_t index
    for clause in range(starts.shape[0] - 1):
        open_literals.push_back(0)
        for index in range(starts[clause], starts[clause + 1]):
            literal = literals[index]
            if values[abs(literal)] * literal >= 0:
                holders[variables + literal].push_back(clause)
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
                for other in holders[variables - literal]:
                    open_literals[other] -= 1
                    if open_literals[other] == 1:
                        ready.push_back(other)


cdef inline int find(int[::1] roots, int variable) noexcept:
    while roots[variable] != variable:
        roots[variable] = roots[roots[variable]]
        variable = roots[variable]
    return variable


def connect(const int[::1] literals, const int64_t[::1] starts, int[::1] roots):
    """Turn `roots` from the identity into the least variable of each variable's component."""
    cdef int64_t clause, index
    cdef int one, other
    for clause in range(starts.shape[0] - 1):
        for index in range(starts[clause] + 1, starts[clause + 1]):
            one, other = find(roots, abs(literals[index - 1])), find(roots, abs(literals[index]))
            roots[max(one, other)] = min(one, other)
    for one in range(roots.shape[0]):
        roots[one] = roots[roots[one]]
