# distutils: language = c++
"""Unit propagation by occurrence lists, for code that works on many partial assignments at once.

A solver's watched literals suit one assignment that grows and shrinks. Here propagation changes nothing but the
assignment that it is given, so any number of assignments, on any threads, can share one `ClauseIndex`.

An assignment is an array called `row`, in which entry v is 1 if variable v is true, -1 if it is false and 0 if it is
unassigned. Literals are encoded as in the solver, with 2v for variable v and 2v + 1 for its negation.
"""

from libc.stdint cimport int8_t, int64_t
from libcpp.vector cimport vector


# A formula's clauses, and the clauses in which each literal occurs.
cdef struct ClauseIndex:
    # The literals of all the clauses, with a 0 after each clause.
    vector[int] literals
    # For each literal, the other literal of each binary clause that contains it.
    vector[vector[int]] partners
    # For each literal, the offsets in `literals` of the clauses that contain it and have three or more literals.
    vector[vector[int]] occurrences


cdef inline int encoded(int literal) noexcept nogil:
    """Return 2v for the DIMACS literal v, and 2v + 1 for the literal -v."""
    return 2 * literal if literal > 0 else 1 - 2 * literal


cdef inline int8_t truth(const int8_t* row, int literal) noexcept nogil:
    """Return 1 if the literal is true in the assignment `row`, -1 if it is false, and 0 if it is unassigned."""
    return row[literal >> 1] * (1 - 2 * (literal & 1))


cdef inline int fill_index(
    ClauseIndex* index, int variables, const int* literals, const int64_t* starts, int64_t clause_count
) except -1 nogil:
    """Fill an empty index from the arrays of a `Formula`."""
    cdef int64_t clause, length, place
    cdef int offset
    index.partners.resize(2 * variables + 2)
    index.occurrences.resize(2 * variables + 2)
    for clause in range(clause_count):
        offset = index.literals.size()
        length = starts[clause + 1] - starts[clause]
        for place in range(starts[clause], starts[clause + 1]):
            index.literals.push_back(encoded(literals[place]))
            if length > 2:
                index.occurrences[index.literals.back()].push_back(offset)
        index.literals.push_back(0)
        if length == 2:
            index.partners[index.literals[offset]].push_back(index.literals[offset + 1])
            index.partners[index.literals[offset + 1]].push_back(index.literals[offset])
    return 0


cdef inline int propagate(
    const ClauseIndex* index, int8_t* row, int literal, int* trail, int64_t* work
) noexcept nogil:
    """Make an unassigned literal true in the assignment `row`, and extend the assignment by unit propagation.

    Every literal that is made true, starting with the given one, is written to `trail`. Return the number of these
    literals, or minus that number if propagation met a conflict. The operations spent are added to `work`.
    """
    cdef int head = 0, size = 1, falsified, other, unit
    cdef size_t place
    cdef const int* cursor
    cdef int8_t value
    trail[0], row[literal >> 1] = literal, 1 - 2 * (literal & 1)
    while head < size:
        falsified = trail[head] ^ 1
        head += 1
        work[0] += 4 + index.partners[falsified].size() + 4 * index.occurrences[falsified].size()
        for place in range(index.partners[falsified].size()):
            other = index.partners[falsified][place]
            value = truth(row, other)
            if value < 0:
                return -size
            if value == 0:
                trail[size], row[other >> 1] = other, 1 - 2 * (other & 1)
                size += 1
        for place in range(index.occurrences[falsified].size()):
            cursor = index.literals.const_data() + index.occurrences[falsified][place]
            unit = 0
            # Look for the clause's only unassigned literal. The scan stops early at a true literal or at a second
            # unassigned one, so it reaches the closing 0 only if the clause is unit or false.
            while cursor[0]:
                value = truth(row, cursor[0])
                if value > 0 or (value == 0 and unit):
                    break
                if value == 0:
                    unit = cursor[0]
                cursor += 1
            if cursor[0] == 0:
                if unit == 0:
                    return -size
                trail[size], row[unit >> 1] = unit, 1 - 2 * (unit & 1)
                size += 1
    return size
