# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Bit-parallel evaluation of cubes, for `Cubes.counts` and for Karp and Luby's estimator on a DNF.

Assignments are handled in blocks of 64. A block is an array `columns` with one 64-bit word for each variable. Bit i of
`columns[v]` is the value of variable v in assignment i, and the bit position i is called that assignment's lane. One
AND then tests a literal in the whole block. A set of lanes is a bit mask. Cubes are passed as two arrays, in which cube
i is `literals[starts[i]:starts[i + 1]]`. The `work` arguments accumulate a rough count of word operations.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from satsplit._hashing cimport biased_word, hashed


cdef extern from "solver/clauses.hpp" namespace "satsplit" nogil:
    int lowest_bit(uint64_t bits)

cpdef enum:
    # The number of assignments in a block, which equals the number of bits in a word.
    LANES = 64

# The mask of all the lanes.
cdef uint64_t ALL = ~<uint64_t>0


cdef inline uint64_t satisfying(
    const int* literal, const int* end, const uint64_t* columns, uint64_t lanes, int64_t* work
) noexcept nogil:
    """Return the subset of `lanes` in which all the literals from `literal` up to `end` are true."""
    cdef const int* first = literal
    while lanes and literal < end:
        # For a negative literal, `-<uint64_t>1` is a word of all ones, so the XOR negates the variable's values.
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
    """For each lane i in the mask `wanted`, add the number of cubes that assignment i satisfies to `counts[i]`."""
    cdef int64_t cube
    cdef uint64_t lanes
    for cube in range(starts.shape[0] - 1):
        lanes = satisfying(&literals[starts[cube]], &literals[starts[cube + 1]], columns, wanted, work)
        while lanes:
            counts[lowest_bit(lanes)] += 1
            lanes &= lanes - 1
            work[0] += 1


cdef uint64_t covered(
    const int[::1] literals, const int64_t[::1] starts, const uint64_t* columns, int64_t* work
) noexcept nogil:
    """Return the lanes that satisfy at least one cube."""
    cdef int64_t cube
    cdef uint64_t left = ~<uint64_t>0
    for cube in range(starts.shape[0] - 1):
        left ^= satisfying(&literals[starts[cube]], &literals[starts[cube + 1]], columns, left, work)
        if not left:
            break
    return ~left


cdef void transpose(const uint8_t[:, ::1] rows, int64_t first, int64_t column, uint64_t* columns) noexcept nogil:
    """Fill the block's words for up to eight variables, from this column of the rows from `first` on.

    A row's eight bytes are 0 or 1, so shifting them by the row's number within eight rows packs those rows together.
    """
    cdef int64_t lane, index, width = min(8, rows.shape[1] - column), lanes = min(LANES, rows.shape[0] - first)
    cdef uint64_t eight
    cdef uint64_t[8] packed = [0, 0, 0, 0, 0, 0, 0, 0]
    for lane in range(lanes):
        if width == 8:
            memcpy(&eight, &rows[first + lane, column], 8)
        else:
            eight = 0
            for index in range(width):
                (<uint8_t*>&eight)[index] = rows[first + lane, column + index]
        packed[lane >> 3] |= eight << (lane & 7)
    for index in range(width):
        eight = 0
        for lane in range(8):
            eight |= <uint64_t>(<uint8_t*>&packed[lane])[index] << 8 * lane
        columns[column + index + 1] = eight


def count_in_rows(const int[::1] literals, const int64_t[::1] starts, const uint8_t[:, ::1] rows):
    """Return the number of cubes that each assignment satisfies. Column v - 1 of `rows` is variable v, as 0 or 1."""
    # Only the groups of eight columns that some cube names are read.
    cdef vector[uint8_t] is_used = vector[uint8_t]((rows.shape[1] + 7) // 8)
    cdef vector[uint64_t] columns = vector[uint64_t](rows.shape[1] + 1)
    cdef int64_t first = 0, index, cube, shift, work = 0, cubes = starts.shape[0] - 1
    cdef uint64_t lanes
    # Byte j of `tallies[i]` counts for the lane 8 * j + i. It is emptied before it can overflow.
    cdef uint64_t[8] tallies = [0, 0, 0, 0, 0, 0, 0, 0]
    all_counts = np.zeros(rows.shape[0] + LANES, np.int64)
    cdef int64_t[::1] counts = all_counts
    with nogil:
        for index in range(literals.shape[0]):
            is_used[(abs(literals[index]) - 1) // 8] = True
        while first < rows.shape[0]:
            for index in range(<int64_t>is_used.size()):
                if is_used[index]:
                    transpose(rows, first, 8 * index, columns.data())
            for cube in range(cubes):
                lanes = satisfying(&literals[starts[cube]], &literals[starts[cube + 1]], columns.data(), ALL, &work)
                for shift in range(8):
                    tallies[shift] += lanes >> shift & <uint64_t>0x0101010101010101
                if cube % 128 == 127 or cube == cubes - 1:
                    for index in range(LANES):
                        counts[first + index] += tallies[index & 7] >> (index & 56) & 255
                    memset(tallies, 0, sizeof(tallies))
            first += LANES
    return all_counts[:rows.shape[0]]


cdef void draw_columns(const uint64_t[::1] probabilities, uint64_t key, uint64_t* columns) noexcept nogil:
    """Fill a block with random assignments, in which variable v is true with probability `probabilities[v]` / 2^64."""
    cdef int64_t variable
    cdef uint64_t state = hashed(key, 0)
    for variable in range(1, probabilities.shape[0]):
        columns[variable] = biased_word(&state, probabilities[variable])


def draw_block(
    const uint64_t[::1] probabilities,
    const int[::1] set_literals,
    const int64_t[::1] set_starts,
    const int64_t[::1] picks,
    const int[::1] term_literals,
    const int64_t[::1] term_starts,
    uint64_t key,
):
    """Draw a block of assignments for Karp and Luby's estimator, and return a count for each and the work done.

    The estimator samples from a list of cubes, here called sets, which are in `set_literals` and `set_starts`. First
    each variable v is drawn true with probability `probabilities[v]` / 2^64, with `key` as the random seed. Then the
    literals of set number `picks[i]` are made true in lane i.

    A lane's count is the number of sets that its assignment satisfies, or 0 if the assignment satisfies none of the
    DNF's terms. Pass None for `term_literals` and `term_starts` if the sets are the terms themselves, which makes that
    last test unnecessary.
    """
    cdef vector[uint64_t] columns = vector[uint64_t](probabilities.shape[0])
    cdef int64_t lane, index, work = 8 * probabilities.shape[0]
    cdef uint64_t wanted = ~<uint64_t>0, bit
    cdef bint tested = term_starts is not None
    all_counts = np.zeros(LANES, np.int64)
    cdef int64_t[::1] counts = all_counts
    with nogil:
        draw_columns(probabilities, key, columns.data())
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


def drawn_columns(const uint64_t[::1] probabilities, uint64_t key):
    """Return the random block that `draw_block` draws with the seed `key`, before any cube's literals are made true."""
    array = np.zeros(probabilities.shape[0], np.uint64)
    cdef uint64_t[::1] columns = array
    with nogil:
        draw_columns(probabilities, key, &columns[0])
    return array
