# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Counts the cubes that hold in assignments, 64 at a time: a column has one variable's value in each of them."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from satsplit._hashing cimport biased_word, hashed


cdef extern from "solver/clauses.hpp" namespace "satsplit" nogil:
    int lowest_bit(uint64_t bits)

cpdef enum:
    LANES = 64


cdef inline uint64_t holding(
    const int* literal, const int* end, const uint64_t* columns, uint64_t lanes, int64_t* work
) noexcept nogil:
    """Those of the lanes in which all the literals are true."""
    cdef const int* first = literal
    while lanes and literal < end:
        lanes &= columns[abs(literal[0])] ^ -<uint64_t>(literal[0] < 0)
        literal += 1
    work[0] += 6 + literal - first
    return lanes


cdef void count(
    const int[::1] literals,
    const int64_t[::1] starts,
    const uint64_t* columns,
    uint64_t wanted,
    int64_t* counts,
    int64_t* work,
) noexcept nogil:
    """Adds to the count of each wanted lane the cubes that hold in it."""
    cdef int64_t cube
    cdef uint64_t lanes
    for cube in range(starts.shape[0] - 1):
        lanes = holding(&literals[starts[cube]], &literals[starts[cube + 1]], columns, wanted, work)
        while lanes:
            counts[lowest_bit(lanes)] += 1
            lanes &= lanes - 1
            work[0] += 1


cdef uint64_t covered(
    const int[::1] literals, const int64_t[::1] starts, const uint64_t* columns, int64_t* work
) noexcept nogil:
    """The lanes in which some cube holds."""
    cdef int64_t cube
    cdef uint64_t left = ~<uint64_t>0
    for cube in range(starts.shape[0] - 1):
        left ^= holding(&literals[starts[cube]], &literals[starts[cube + 1]], columns, left, work)
        if not left:
            break
    return ~left


def count_in_rows(const int[::1] literals, const int64_t[::1] starts, const uint8_t[:, ::1] rows):
    cdef vector[int] used = np.unique(np.abs(literals)).tolist()
    cdef vector[uint64_t] columns = vector[uint64_t](rows.shape[1] + 1)
    cdef int64_t block, lane, first, work = 0, blocks = (rows.shape[0] + LANES - 1) // LANES
    cdef int variable
    all_counts = np.zeros(blocks * LANES, np.int64)
    cdef int64_t[::1] counts = all_counts
    with nogil:
        for block in range(blocks):
            first = block * LANES
            for variable in used:
                columns[variable] = 0
                for lane in range(min(LANES, rows.shape[0] - first)):
                    columns[variable] |= <uint64_t>rows[first + lane, variable - 1] << lane
            count(literals, starts, columns.data(), ~<uint64_t>0, &counts[first], &work)
    return all_counts[:rows.shape[0]]


cdef void draw_columns(const uint64_t[::1] chances, uint64_t key, uint64_t* columns) noexcept nogil:
    cdef int64_t variable
    cdef uint64_t state = hashed(key, 0)
    for variable in range(1, chances.shape[0]):
        columns[variable] = biased_word(&state, chances[variable])


def draw_block(
    const uint64_t[::1] chances,
    const int[::1] set_literals,
    const int64_t[::1] set_starts,
    const int64_t[::1] picks,
    const int[::1] term_literals,
    const int64_t[::1] term_starts,
    uint64_t key,
):
    """Draws LANES assignments, each given the set that was picked for it.

    `chances` has each variable's chance to be true, over 2^64, from variable 0. Returns the number of sets that hold
    in each assignment, or 0 if no term does, and the work. Terms of None stand for the sets themselves.
    """
    cdef vector[uint64_t] columns = vector[uint64_t](chances.shape[0])
    cdef int64_t lane, index, work = 8 * chances.shape[0]
    cdef uint64_t wanted = ~<uint64_t>0, bit
    cdef bint tested = term_starts is not None
    all_counts = np.zeros(LANES, np.int64)
    cdef int64_t[::1] counts = all_counts
    with nogil:
        draw_columns(chances, key, columns.data())
        for lane in range(LANES):
            bit = <uint64_t>1 << lane
            for index in range(set_starts[picks[lane]], set_starts[picks[lane] + 1]):
                if set_literals[index] > 0:
                    columns[set_literals[index]] |= bit
                else:
                    columns[-set_literals[index]] &= ~bit
        if tested:
            wanted = covered(term_literals, term_starts, columns.data(), &work)
        count(set_literals, set_starts, columns.data(), wanted, &counts[0], &work)
    return all_counts, work


def drawn_columns(const uint64_t[::1] chances, uint64_t key):
    """What `draw_block` draws with this key, before it forces the sets."""
    array = np.zeros(chances.shape[0], np.uint64)
    cdef uint64_t[::1] columns = array
    with nogil:
        draw_columns(chances, key, &columns[0])
    return array
