# The kernel's entry point: packed rows in, vectors of chains, and the rows that reach the goal out.
#
# A row has a bit for each variable. Its last word ends with the chain's hits and its unsatisfied clauses, so
# that the transposes carry those too.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

include "bits.pxi"
include "sweep.pxi"
include "watch.pxi"

# Stream words read between two calls of `check`: a few hundredths of a second.
cdef int64_t CHECK_EVERY = 20_000_000


cdef struct Layout:
    int64_t variables
    int64_t words  # in a row
    int count_bits  # enough for the number of clauses


cdef void start_from_law(Chains* chains, Layout layout, const uint32_t* clauses, int64_t length,
                         vec* unsatisfied) noexcept nogil:
    cdef int64_t v, at = 0
    cdef uint32_t i
    cdef uint64_t chance
    cdef vec bits
    for v in range(layout.variables):
        chance = FAIR if chains.chances == NULL else chains.chances[v]
        biased_bits(&chains.generator, chance & ~1ULL, ~splat(0), &bits)
        chains.slots[2 * v + 1] = bits ^ splat((chance & 1) - 1)
        chains.slots[2 * v] = ~chains.slots[2 * v + 1]
    memset(unsatisfied, 0, layout.count_bits * sizeof(vec))
    while at < length:
        bits = ~splat(0)
        for i in range(clauses[at]):
            bits &= slot_at(chains.slots, clauses[at + 1 + i])[0]
        add_bit(unsatisfied, layout.count_bits, bits)
        at += 1 + clauses[at]


cdef void start_from_rows(Chains* chains, Layout layout, const uint64_t* rows, const int64_t* parents,
                          vec* square) noexcept nogil:
    cdef uint64_t* words = <uint64_t*>square
    cdef int64_t v, column
    cdef int word, bit
    for column in range(layout.words):
        for bit in range(64):
            for word in range(WORDS):
                words[(64 * column + bit) * WORDS + word] = rows[parents[64 * word + bit] * layout.words + column]
        transpose(square + 64 * column)
    for v in range(layout.variables):
        chains.slots[2 * v + 1] = square[v]
        chains.slots[2 * v] = ~square[v]


cdef void tally_shortfalls(Chains* chains, uint64_t gap, int64_t* short) noexcept nogil:
    """short[j] counts the chains whose slack is below j."""
    cdef vec less
    cdef int word
    while gap > 1:
        gap -= 1
        less_than(chains.slack, chains.planes, gap, &less)
        if not any_set(less):
            return
        for word in range(WORDS):
            short[gap] += bits_set((<uint64_t*>&less)[word])


cdef int checked(object check) except -1:
    PyErr_CheckSignals()
    check()
    return 0


def advance(program, task, check):
    """Runs the chains of a `Task`, and returns the fields of a `Harvest`. `check` may raise to stop it."""
    cdef Layout layout = Layout(program.variables, program.words, program.count_bits)
    cdef const uint32_t[::1] clauses = program.clauses
    cdef const uint64_t[::1] chances = program.chances
    cdef const uint32_t[:, ::1] streams = task.streams, orders = task.orders
    cdef const uint64_t[:, ::1] pool = task.pool
    cdef const int64_t[::1] given_parents = task.parents, ranks = task.ranks
    cdef int64_t count = task.chains, sweeps = task.sweeps, watched = task.watched, total = program.clause_count
    cdef uint64_t key = task.key, allowed = task.allowed
    cdef bint from_law = task.pool is None, random_parents = task.parents is None

    rows_array = np.empty((count, layout.words), np.uint64)
    numbers_array, places_array = np.empty((2, count)), np.empty((2, count), np.int64)
    short_array = np.zeros(task.gap + 1, np.int64)
    cdef uint64_t[:, ::1] rows = rows_array
    cdef double[:, ::1] numbers = numbers_array
    cdef int64_t[:, ::1] places = places_array
    cdef int64_t[::1] short = short_array

    cdef int64_t slot_count = program.slots, width = 64 * layout.words
    cdef uint64_t[::1] memory = np.empty((slot_count + width + 2 * layout.variables + 2) * WORDS, np.uint64)
    cdef Chains chains
    cdef Watch watch
    chains.slots = <vec*>((<size_t>&memory[0] + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    chains.slots[2 * layout.variables] = ~splat(0)
    chains.chances = NULL if program.chances is None else &chances[0]
    chains.planes = slack_planes(task.allowed.bit_length())
    chains.eager = task.eager
    cdef vec* square = chains.slots + slot_count
    watch.kept, watch.before, watch.taken = square, square + width, square + width + layout.variables
    watch.planes = len(task.ranks).bit_length() if watched else 1
    watch.stride, watch.gap = task.stride, task.gap
    cdef vec* unsatisfied = square + width - layout.count_bits
    cdef vec* hits = unsatisfied - HIT_PLANES
    cdef int slack_bits = min(chains.planes, layout.count_bits)

    cdef int64_t parents[LANES]
    cdef int64_t vector, first, sweep, i, lane, column, found = 0, unchecked = 0
    cdef uint64_t reached_word, last_word, hit_sum = 0, hit_squares = 0, weight
    cdef vec reached
    cdef int word, bit
    with nogil:
        for vector in range(count // LANES):
            first = vector * LANES
            for word in range(WORDS):
                (<uint64_t*>&chains.generator.low)[word] = hashed(key, first + 64 * word)
                (<uint64_t*>&chains.generator.high)[word] = hashed(key, first + 64 * word + 1)
            random_bits(&chains.generator, &chains.recent[0])
            random_bits(&chains.generator, &chains.recent[1])
            if from_law:
                start_from_law(&chains, layout, &clauses[0], clauses.shape[0], unsatisfied)
                unchecked += clauses.shape[0]
            else:
                for lane in range(LANES):
                    if random_parents:
                        parents[lane] = ((hashed(~key, first + lane) >> 32) * <uint64_t>pool.shape[0]) >> 32
                    else:
                        parents[lane] = given_parents[first + lane]
                start_from_rows(&chains, layout, &pool[0, 0], parents, square)
            memset(chains.slack, 0, chains.planes * sizeof(vec))
            subtract_from(allowed, unsatisfied, slack_bits, chains.slack)
            memset(&watch, 0, (2 * HIT_PLANES + chains.planes) * sizeof(vec))
            watch.ranks = &ranks[0] if watched else NULL

            for sweep in range(sweeps + 1):
                if unchecked > CHECK_EVERY:
                    unchecked = 0
                    with gil:
                        checked(check)
                if sweep == sweeps:
                    break
                chains.stream = &streams[sweep % streams.shape[0], 0]
                unchecked += streams.shape[1]
                if sweep < sweeps - watched:
                    update(&chains, layout.variables)
                else:
                    watched_sweep(&watch, &chains, &orders[sweep % orders.shape[0], 0], layout.variables)

            tally_shortfalls(&chains, watch.gap, &short[0])
            if not watched:
                # One look, at the last state.
                less_than(chains.slack, chains.planes, watch.gap, &reached)
                watch.hits[0] = ~reached
                for i in range(chains.planes):
                    watch.slack[i] = chains.slack[i]
                for i in range(layout.variables):
                    square[i] = chains.slots[2 * i + 1]
            reached = splat(0)
            for i in range(HIT_PLANES):
                hits[i] = watch.hits[i]
                reached |= hits[i]
            if not any_set(reached):
                continue
            memset(square + layout.variables, 0, (hits - square - layout.variables) * sizeof(vec))
            memset(unsatisfied, 0, layout.count_bits * sizeof(vec))
            subtract_from(allowed, watch.slack, slack_bits, unsatisfied)
            for column in range(layout.words):
                transpose(square + 64 * column)
            for word in range(WORDS):
                reached_word = (<uint64_t*>&reached)[word]
                while reached_word:
                    bit = lowest_set(reached_word)
                    reached_word &= reached_word - 1
                    for column in range(layout.words):
                        rows[found, column] = (<uint64_t*>&square[64 * column + bit])[word]
                    last_word = rows[found, layout.words - 1] >> (64 - layout.count_bits - HIT_PLANES)
                    weight = last_word % (1 << HIT_PLANES)
                    hit_sum += weight
                    hit_squares += weight * weight
                    numbers[0, found] = total - <int64_t>(last_word >> HIT_PLANES)
                    numbers[1, found] = <int64_t>weight
                    places[0, found] = first + 64 * word + bit
                    places[1, found] = 0 if from_law else parents[64 * word + bit]
                    found += 1
    return (rows_array[:found], numbers_array[0, :found], numbers_array[1, :found], places_array[0, :found],
            places_array[1, :found], short_array, hit_sum, hit_squares)
