# distutils: language = c++
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

cdef enum:
    CLAUSES_BETWEEN_CHECKS = 50_000

# Literal 2v is variable v (from 1) and 2v + 1 its negation.
cdef struct Watch:
    int clause  # offset in the arena
    int blocker  # another literal of the clause: while it is true, the clause needs no visit


cdef inline int encode(int literal) noexcept nogil:
    return 2 * literal if literal > 0 else 1 - 2 * literal


cdef class Propagator:
    cdef int variables
    cdef readonly int64_t work  # memory visits, roughly
    cdef vector[signed char] value  # by literal: 1 true, -1 false, 0 open
    cdef vector[int] level  # by variable
    cdef vector[int] reason  # by variable: a clause's offset, minus the other literal of a binary clause, or 0
    cdef vector[double] activity  # by variable: its part in recent conflicts
    cdef vector[int] trail
    cdef vector[int] level_starts
    cdef size_t head  # the trail is propagated up to here
    cdef vector[vector[int]] partners  # by literal: the other literals of its binary clauses, none of them learnt
    cdef vector[vector[Watch]] watches  # by literal
    cdef vector[int] arena  # size, last use, literals; the first two literals are watched
    cdef size_t first_learnt
    cdef vector[int] facts  # unit clauses, given or learnt
    cdef vector[int] conflict, lesson
    cdef vector[char] seen
    cdef int asserting  # the clause learnt from the last conflict, or 0
    cdef int conflicts, learnt, learnt_limit

    cdef int attach(self, vector[int]& literals) except -1
    cdef void assign(self, int literal, int reason) noexcept
    cdef int decide(self, int literal) except -1
    cdef void undo(self) noexcept
    cdef int propagate(self) except -1
    cdef int learn(self) except -1
    cdef bint redundant(self, int literal) noexcept
    cdef int forget(self) except -1
