# The kernel's entry point: packed rows in, vectors of chains, and the rows that reach the goal out.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.string cimport memset

include "bits.pxi"
include "sweep.pxi"
include "watch.pxi"
include "rows.pxi"

# Offsets read between two calls of `check`: a few hundredths of a second.
cdef int64_t CHECK_EVERY = 20_000_000


cdef void tally_shortfalls(Chains* chains, uint64_t gap, double* short) noexcept nogil:
    """short[j - 1] counts the chains whose slack is below j, for 0 < j < gap."""
    cdef vec less
    cdef int word, chains_short
    while gap > 1:
        gap -= 1
        less_than(chains.slack, chains.planes, gap, &less)
        if not any_set(less):
            return
        chains_short = 0
        for word in range(WORDS):
            chains_short += bits_set((<uint64_t*>&less)[word])
        short[gap - 1] += chains_short


cdef int checked(object check) except -1:
    PyErr_CheckSignals()
    check()
    return 0


def advance(program, task, check):
    """Runs the chains of a `Task`, and returns the fields of a `Harvest`. `check` may raise to stop it."""
    cdef Layout layout = Layout(program.variables, program.words, program.clause_count, program.count_bits)
    cdef const uint32_t[:, ::1] streams = task.streams, orders = task.orders
    cdef const uint64_t[:, ::1] pool = task.pool
    cdef const uint32_t[::1] clauses = program.clauses if pool is None else None
    cdef const uint64_t[::1] chances = program.chances
    cdef const int64_t[::1] given_parents = task.parents
    cdef int64_t count = task.chains, sweeps = task.sweeps, watched = task.watched, gap = task.gap
    cdef uint64_t key = task.key, allowed = task.allowed
    cdef bint from_law = pool is None, random_parents = given_parents is None

    rows_array, places_array = np.empty((count, layout.words), np.uint64), np.empty(2 * count, np.int64)
    numbers_array = np.empty(2 * count + gap + 1)
    cdef uint64_t[:, ::1] rows = rows_array
    cdef double[::1] numbers = numbers_array
    cdef int64_t[::1] places = places_array
    cdef Output out = Output(&rows[0, 0], &numbers[0], &numbers[count], &places[0], &places[count], 0, 0, 0)
    cdef double* tail = &numbers[2 * count]
    memset(tail, 0, gap * sizeof(double))

    cdef int64_t slot_count = program.slots, width = 64 * layout.words
    cdef uint64_t[::1] memory = np.empty((slot_count + width + 2 * layout.variables + 2) * WORDS, np.uint64)
    cdef Chains chains
    chains.slots = <vec*>((<size_t>&memory[0] + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    chains.slots[2 * layout.variables] = ~splat(0)
    chains.chances = NULL
    if chances is not None:
        chains.chances = &chances[0]
    chains.planes = slack_planes(task.allowed.bit_length())
    chains.eager = task.eager
    cdef int slack_bits = min(chains.planes, layout.count_bits)

    cdef vec* square = chains.slots + slot_count
    cdef uint32_t ranks[1 << HIT_PLANES]
    cdef Watch watch
    watch.kept, watch.before, watch.taken = square, square + width, square + width + layout.variables
    watch.stride, watch.gap = task.stride, gap
    looks = watched * ((layout.variables + watch.stride - 1) // watch.stride)
    watch.planes = max(int(looks).bit_length(), 1)
    shuffle_ranks(ranks, looks, hashed(key, 2))

    cdef int64_t parents[LANES]
    cdef int64_t vector, first, sweep, i, unchecked = 0
    cdef uint64_t parent_key = hashed(key, 3)
    with nogil:
        for vector in range(count // LANES):
            first = vector * LANES
            # Each word's generator depends on its place alone, so all builds agree.
            for i in range(WORDS):
                (<uint64_t*>&chains.generator.low)[i] = hashed(key, first + 64 * i)
                (<uint64_t*>&chains.generator.high)[i] = hashed(key, first + 64 * i + 1)
            random_bits(&chains.generator, &chains.recent[0])
            random_bits(&chains.generator, &chains.recent[1])
            if from_law:
                start_from_law(&chains, layout, &clauses[0], clauses.shape[0], unsatisfied_in(square, layout))
                unchecked += clauses.shape[0]
            else:
                for i in range(LANES):
                    if random_parents:
                        parents[i] = hashed_below(parent_key, first + i, pool.shape[0])
                    else:
                        parents[i] = given_parents[first + i]
                start_from_rows(&chains, layout, &pool[0, 0], parents, square)
            memset(chains.slack, 0, chains.planes * sizeof(vec))
            subtract_from(allowed, unsatisfied_in(square, layout), slack_bits, chains.slack)
            memset(watch.hits, 0, watch.planes * sizeof(vec))
            memset(watch.rank, 0, watch.planes * sizeof(vec))
            watch.ranks = ranks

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

            tally_shortfalls(&chains, gap, tail)
            if not watched:
                look_once(&watch, &chains, layout.variables)
            collect(&watch, layout, allowed, slack_bits, first, NULL if from_law else parents, &out)
        for i in range(gap):
            tail[i] = log(max(count - tail[i], 0.5) / count)
    return (rows_array[:out.found], numbers_array[:out.found], numbers_array[count:count + out.found],
            places_array[:out.found], places_array[count:count + out.found],
            numbers_array[2 * count:2 * count + gap - 1], out.hit_sum, out.hit_squares)
