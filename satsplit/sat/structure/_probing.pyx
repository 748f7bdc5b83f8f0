# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Finds the clauses of which at most one literal can be true, by probing.

To probe a literal is to make it true and run unit propagation. A literal excludes the other literals of a clause if
probing it makes them all false, or leads to a conflict.
"""

from libc.stdint cimport int8_t, int64_t
from libcpp.vector cimport vector

from satsplit.sat.structure._propagation cimport ClauseIndex, fill_index, propagate, truth


def exclusive_clauses(
    int variables, const int[::1] literals, const int64_t[::1] starts, vector[char] eligible, int64_t limit
):
    """Return the indices of the clauses in which each literal excludes all the others, and the operations spent.

    Only clauses of three or more literals are tested. A literal is probed only if `eligible` is true for its variable,
    and only until `limit` operations have been spent. A clause with a literal that was not probed is left out.
    """
    cdef ClauseIndex index
    cdef int64_t clause, length, clause_count = starts.shape[0] - 1, work = 0
    cdef int literal, offset, place, size
    cdef vector[int8_t] row = vector[int8_t](variables + 1)
    cdef vector[int] trail = vector[int](variables + 1)
    # For each clause, the number of its literals that were shown to exclude all its other literals. The vector is
    # indexed by the offset at which the clause starts in `index.literals`.
    cdef vector[int] excluding = vector[int](literals.shape[0] + clause_count)
    cdef vector[int64_t] found
    with nogil:
        fill_index(&index, variables, &literals[0], &starts[0], clause_count)
        for literal in range(2, 2 * variables + 2):
            if index.occurrences[literal].empty() or not eligible[literal >> 1] or work > limit:
                continue
            size = propagate(&index, row.data(), literal, trail.data(), &work)
            for offset in index.occurrences[literal]:
                # Add 1 to the clause's count if probing this literal made all the clause's other literals false. A
                # conflict, which `propagate` reports by a negative `size`, counts too, since the literal is then never
                # true at all.
                excluding[offset] += size < 0 or others_are_false(&index.literals[offset], literal, row.data())
            for place in range(abs(size)):
                row[trail[place] >> 1] = 0
        for clause in range(clause_count):
            length = starts[clause + 1] - starts[clause]
            # The clause starts at `starts[clause] + clause` in `index.literals`, because each earlier clause is
            # followed by a 0 there.
            if length > 2 and excluding[starts[clause] + clause] == length:
                found.push_back(clause)
    return found, work


cdef inline bint others_are_false(const int* clause, int literal, const int8_t* row) noexcept nogil:
    """Return whether every literal of the clause but `literal` is false in the assignment `row`."""
    while clause[0] and (clause[0] == literal or truth(row, clause[0]) < 0):
        clause += 1
    return clause[0] == 0
