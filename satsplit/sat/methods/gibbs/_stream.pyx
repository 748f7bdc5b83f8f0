# cython: boundscheck=False, wraparound=False, cdivision=True
"""Compiles clauses into streams, which are the flat arrays of offsets that the Gibbs kernel reads in a sweep.

The kernel's memory is an array of slots, each of which is a vector with one bit for each chain. With variables numbered
from 0, slot 2v is set in the chains where variable v is false, and slot 2v + 1 in those where it is true. So each
literal has a slot that is set where the literal is false. After the variables come a slot of all ones, a slot of all
zeros, and scratch slots for long clauses. An offset is 8 times the index of a slot. A slot has WORDS 8-byte words,
where WORDS depends on the instruction set, so the slot starts at byte offset * WORDS.

To update a variable, the kernel must know, for each of the variable's clauses, the chains in which all the clause's
other literals are false. The stream gives that as a pair of offsets, whose two slots are to be ANDed. There is one
pair, however long the clause is. A clause of more than three literals needs scratch slots for this. They hold the AND
of the slots of the literals that the sweep has passed (a prefix), and the AND for those still to come (a suffix).
Instructions called joins keep the scratch slots up to date. A join is three offsets (target, a, b), and sets target = a
& b.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t


def pack_clauses(const int32_t[::1] literals, const int64_t[::1] starts, int64_t variables):
    """Return the clauses in one array, each as its length followed by its literals' offsets.

    Repeated literals and tautological clauses are left out.
    """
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
    """Return each literal's number of occurrences, indexed by its slot, and the number of scratch slots needed.

    `clauses` is the result of `pack_clauses`.
    """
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
    """Return the stream for one sweep over the variables in this order.

    The stream has one entry for each variable. An entry starts with four numbers: the offset of the variable's first
    slot, its number of joins, its number of pairs for the clauses in which it is positive, and the same for those in
    which it is negative. Then come the joins, and then a pair of offsets for each clause of the variable, with the
    positive occurrences first. The AND of a pair's two slots is set in the chains where the clause's other literals are
    all false.

    The pairs of each sign are padded to an odd number with a pair that points to the all-zero slot. The kernel has
    specialised code for each number of pairs below 16, and padding halves the number of these cases, so that their code
    stays in the processor's cache.
    """
    cdef int64_t variables = order.shape[0], v, i, j, k, head, size = 0
    # First copy the clauses to `ordered`, each with its literals in the order of the sweep, and count each variable's
    # joins. This is a counting sort. For each literal in the order of the sweep, `heads` lists the positions in
    # `clauses` of the clauses that contain that literal.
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

    # Then lay out the entries. From here on, `cursor` is where each literal's next pair goes in the stream, and `joins`
    # is where each variable's next join goes.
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
    """Return the number of joins that a clause of `length` literals needs when the sweep reaches one of its variables.

    `place` is the variable's position among the clause's variables in the order of the sweep, from 0. The joins at the
    first variable build the ANDs of all the suffixes. Each variable from the third to the last but one has one join,
    which extends the AND of the prefix by one literal.
    """
    if length <= 3:
        return 0
    return length - 3 if place == 0 else 2 <= place <= length - 2


cdef inline void write_join(uint32_t* stream, int64_t* at, uint32_t target, uint32_t a, uint32_t b) noexcept:
    """Write a join at the position `at`, and move that position past it."""
    stream[at[0]], stream[at[0] + 1], stream[at[0] + 2] = target, a, b
    at[0] += 3


cdef void write_clause(const uint32_t* literals, int64_t length, uint32_t ones, uint32_t scratch, uint32_t* stream,
                       int64_t* cursor, int64_t* joins) noexcept:
    """Write one clause's pairs and joins into the entries of its variables. Its literals are in the order of the sweep.

    `ones` is the offset of the all-ones slot. `cursor` and `joins` have the positions in `stream` of each literal's
    next pair and each variable's next join. The clause's scratch slots start at the offset `scratch`. For i from 2 to
    `length` - 2, scratch slot i - 2 first holds the AND for the suffix, the literals from number i on. Once the sweep
    has used that value, the same slot holds the AND for the prefix, the literals before number i.
    """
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
