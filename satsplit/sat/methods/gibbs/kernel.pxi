# The kernel's entry point: packed rows in, vectors of chains, and the rows that reach the goal out.

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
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


cdef void* address(object array, Py_ssize_t item_size) except? NULL:
    """Of an array that the caller keeps alive, or NULL for None. Memoryviews would triple a small call's cost."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef bint fits = view.itemsize == item_size
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"the kernel expected items of {item_size} bytes, not {array.dtype}")
    return start


def advance(program, request, check):
    """Runs the chains of a `Request`, and returns the fields of a `Harvest`. `check` may raise to stop it."""
    cdef Layout layout = Layout(program.variables, program.words, program.clause_count, program.count_bits)
    cdef const uint32_t* streams = <uint32_t*>address(request.streams, 4)
    cdef const uint32_t* orders = <uint32_t*>address(request.orders, 4)
    cdef const uint32_t* clauses = <uint32_t*>address(program.clauses, 4)
    cdef const uint64_t* pool = <uint64_t*>address(request.pool, 8)
    cdef const int64_t* given_parents = <int64_t*>address(request.parents, 8)
    cdef int64_t order_count = len(request.orders), stream_length = request.streams.shape[1]
    cdef int64_t clauses_length = len(program.clauses), pool_size = len(request.pool) if pool != NULL else 0
    cdef int64_t count = request.chains, sweeps = request.sweeps, watched = request.watched, gap = request.gap
    cdef uint64_t key = request.key, allowed = request.allowed

    rows, log_tail = np.empty((count, layout.words), np.uint64), np.zeros(max(gap - 1, 0))
    scores, hits = np.empty(count), np.empty(count)
    positions, parents_found = np.empty(count, np.int64), np.empty(count, np.int64)
    cdef Output out = Output(<uint64_t*>address(rows, 8), <double*>address(scores, 8), <double*>address(hits, 8),
                             <int64_t*>address(positions, 8), <int64_t*>address(parents_found, 8), 0, 0, 0)
    cdef double* tail = <double*>address(log_tail, 8)

    cdef int64_t slot_count = program.slots, width = 64 * layout.words
    memory = np.empty((slot_count + width + 2 * layout.variables + 2) * WORDS, np.uint64)
    cdef Chains chains
    chains.slots = <vec*>((<size_t>address(memory, 8) + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    chains.slots[2 * layout.variables], chains.slots[2 * layout.variables + 1] = ~splat(0), splat(0)
    chains.chances = <uint64_t*>address(program.chances, 8)
    chains.planes = slack_planes(request.allowed.bit_length())
    chains.eager = request.eager
    cdef int slack_bits = min(chains.planes, layout.count_bits)

    cdef vec* square = chains.slots + slot_count
    cdef uint32_t ranks[1 << HIT_PLANES]
    cdef Watch watch
    watch.kept, watch.before, watch.taken = square, square + width, square + width + layout.variables
    watch.stride, watch.gap = request.stride, gap
    looks = watched * ((layout.variables + watch.stride - 1) // watch.stride)
    watch.planes = max(int(looks).bit_length(), 1)
    shuffle_ranks(ranks, looks, hashed(key, 2))

    cdef int64_t parents[LANES]
    cdef int64_t vector, first, sweep, i, unchecked = 0, flips = 0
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
            if pool == NULL:
                start_from_law(&chains, layout, clauses, clauses_length, unsatisfied_in(square, layout))
                unchecked += clauses_length
            else:
                for i in range(LANES):
                    if given_parents == NULL:
                        parents[i] = hashed_below(parent_key, first + i, pool_size)
                    else:
                        parents[i] = given_parents[first + i]
                start_from_rows(&chains, layout, pool, parents, square)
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
                chains.stream = streams + sweep % order_count * stream_length
                unchecked += stream_length
                if sweep < sweeps - watched:
                    update(&chains, layout.variables)
                else:
                    watched_sweep(&watch, &chains, orders + sweep % order_count * layout.variables, layout.variables)

            tally_shortfalls(&chains, gap, tail)
            if not watched:
                look_once(&watch, &chains, layout.variables)
            elif vector == 0:
                flips = count_flips(&watch, &chains, layout.variables)
            collect(&watch, layout, allowed, slack_bits, first, NULL if pool == NULL else parents, &out)
        for i in range(gap - 1):
            tail[i] = log(max(count - tail[i], 0.5) / count)
    found = slice(out.found)
    return (rows[found], scores[found], hits[found], positions[found], parents_found[found], log_tail,
            out.hit_sum, out.hit_squares, flips)
