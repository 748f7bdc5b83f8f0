# cython: boundscheck=False, wraparound=False, cdivision=True
"""Compiles clauses into the flat streams of offsets that the kernel follows.

An offset is 8 times the number of a slot, a vector of one bit for each particle. Slot 2 v is set where variable v
(from 0) is false, slot 2 v + 1 where it is true, the two slots after those are all ones and all zeros, and
the rest are scratch. So each literal has a slot that is set where it is false.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t


def pack_clauses(const int32_t[::1] literals, const int64_t[::1] starts, int64_t variables):
    """Each clause as its length and its literals' offsets, without repeats. Tautologies are left out."""
    packed_array = np.empty(literals.shape[0] + starts.shape[0], np.uint32)
    cdef uint32_t[::1] packed = packed_array
    cdef int64_t[::1] seen_in = np.full(2 * variables, -1, np.int64)
    cdef int64_t clause, i, slot, head = 0, end
    for clause in range(starts.shape[0] - 1):
        end = head + 1
        for i in range(starts[clause], starts[clause + 1]):
            slot = 2 * (abs(literals[i]) - 1) + (literals[i] < 0)
            if seen_in[slot ^ 1] == clause:
                break
            if seen_in[slot] != clause:
                seen_in[slot] = clause
                packed[end] = 8 * slot
                end += 1
        else:
            packed[head] = end - head - 1
            head = end
    return packed_array[:head]


def measure(const uint32_t[::1] clauses, int64_t variables):
    """The clauses that hold each literal, by slot; and the scratch slots that long clauses need."""
    degrees_array = np.zeros(2 * variables, np.int64)
    cdef int64_t[::1] degrees = degrees_array
    cdef int64_t i, head = 0, scratch = 0
    while head < clauses.shape[0]:
        for i in range(clauses[head]):
            degrees[clauses[head + 1 + i] // 8] += 1
        scratch += max(<int64_t>clauses[head] - 3, 0)
        head += 1 + clauses[head]
    return degrees_array, scratch


def build_stream(const uint32_t[::1] clauses, const int64_t[::1] degrees, const uint32_t[::1] order):
    """One sweep over the variables in this order.

    A variable's entry is its offset and three counts; then its joins (target, a, b: target = a & b); then a pair
    of offsets for each clause that holds it, positive ones first. A pair's AND says that the other literals are false.
    Each sign is padded to an odd number of pairs, which halves the kernel's cases and keeps them in the CPU's cache.
    A long clause keeps the AND of its literals already updated and of those still to come, so that its cost
    for each literal does not grow with its length.
    """
    cdef int64_t variables = order.shape[0], v, i, j, k, head, size = 0
    # Sorting the literals by their place in the sweep puts each clause in the order of its updates.
    cdef int64_t[::1] cursor = np.empty(2 * variables, np.int64), joins = np.zeros(variables, np.int64)
    for i in range(variables):
        for j in range(2 * order[i], 2 * order[i] + 2):
            cursor[j] = size
            size += degrees[j]
    cdef uint32_t[::1] heads = np.empty(size, np.uint32), ordered = np.zeros(clauses.shape[0], np.uint32)
    head = 0
    while head < clauses.shape[0]:
        for i in range(clauses[head]):
            j = clauses[head + 1 + i] // 8
            heads[cursor[j]] = head
            cursor[j] += 1
        head += 1 + clauses[head]
    for i in range(variables):
        for j in range(2 * order[i], 2 * order[i] + 2):
            for k in range(cursor[j] - degrees[j], cursor[j]):
                head = heads[k]
                joins[order[i]] += joins_at(ordered[head], clauses[head])
                ordered[head] += 1
                ordered[head + ordered[head]] = 8 * j

    cdef uint32_t ones = 16 * variables, zeros = ones + 8, scratch = ones + 16
    stream_array = np.full(4 * variables + 2 * np.bitwise_or(degrees, 1).sum() + 3 * np.sum(joins), zeros, np.uint32)
    cdef uint32_t[::1] stream = stream_array
    size = 0
    for i in range(variables):
        v = order[i]
        stream[size], stream[size + 1] = 16 * v, joins[v]
        stream[size + 2], stream[size + 3] = degrees[2 * v] | 1, degrees[2 * v + 1] | 1
        cursor[2 * v] = size + 4 + 3 * joins[v]
        cursor[2 * v + 1] = cursor[2 * v] + 2 * (degrees[2 * v] | 1)
        joins[v] = size + 4
        size = cursor[2 * v + 1] + 2 * (degrees[2 * v + 1] | 1)
    head = 0
    while head < clauses.shape[0]:
        k = clauses[head]
        if k:
            write_clause(&ordered[head + 1], k, ones, scratch, &stream[0], &cursor[0], &joins[0])
        scratch += 8 * max(k - 3, 0)
        head += 1 + k
    return stream_array


cdef inline int64_t joins_at(int64_t place, int64_t length) noexcept:
    """A clause's first variable builds every suffix; those from the third to the last but one extend the prefix."""
    if length <= 3:
        return 0
    return length - 3 if place == 0 else 2 <= place <= length - 2


cdef inline void write_join(uint32_t* stream, int64_t* at, uint32_t target, uint32_t a, uint32_t b) noexcept:
    stream[at[0]], stream[at[0] + 1], stream[at[0] + 2] = target, a, b
    at[0] += 3


cdef void write_clause(const uint32_t* literals, int64_t length, uint32_t ones, uint32_t scratch, uint32_t* stream,
                       int64_t* cursor, int64_t* joins) noexcept:
    # Scratch slot i - 2 holds the AND of literals i onwards, and once that has been used, of those before i.
    cdef int64_t i
    cdef uint32_t first, second, prefix = literals[0]
    for i in range(length - 2, 1, -1):
        second = literals[i + 1] if i == length - 2 else scratch + 8 * (i - 1)
        write_join(stream, &joins[literals[0] // 16], scratch + 8 * (i - 2), literals[i], second)
    for i in range(length):
        if length < 3:
            first, second = literals[1 - i] if length == 2 else ones, ones
        elif i == length - 1:
            first, second = prefix, literals[i - 1]
        else:
            if i >= 2:
                write_join(stream, &joins[literals[i] // 16], scratch + 8 * (i - 2), prefix, literals[i - 1])
                prefix = scratch + 8 * (i - 2)
            first = literals[1] if i == 0 else prefix
            second = literals[length - 1] if max(i, 1) == length - 2 else scratch + 8 * (max(i, 1) - 1)
        stream[cursor[literals[i] // 8]], stream[cursor[literals[i] // 8] + 1] = first, second
        cursor[literals[i] // 8] += 2
