# The kernel's entry point. It runs several stages in one call, so that Python and its lock have little part in them.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.string cimport memcpy, memset

from satsplit._arrays cimport address
from satsplit.splitting._evenly cimport spread_evenly

include "bits.pxi"
include "sweep.pxi"
include "watch.pxi"
include "rows.pxi"
include "chains.pxi"


cdef void* address_or_null(object array, Py_ssize_t item_size) except? NULL:
    return NULL if array is None else address(array, item_size)


cdef Setting setting_of(program, request, check) except *:
    cdef Setting setting
    setting.layout = Layout(program.variables, program.words, program.clause_count, program.count_bits)
    setting.clauses, setting.clauses_length = <uint32_t*>address(program.clauses, 4), len(program.clauses)
    setting.streams, setting.stream_length = <uint32_t*>address(request.streams, 4), request.streams.shape[1]
    setting.orders, setting.order_count = <uint32_t*>address(request.orders, 4), len(request.orders)
    setting.chances = <uint64_t*>address_or_null(program.chances, 8)
    setting.stride, setting.unchecked, setting.check = request.stride, 0, <void*>check
    return setting


cdef Output output_at(uint64_t* words, int64_t chains, Layout layout) noexcept nogil:
    return Output(words + 4 * chains, <double*>words, <double*>words + chains, <int64_t*>words + 2 * chains,
                  <int64_t*>words + 3 * chains, 0, 0, 0, 0)


cdef object copied(void* source, tuple shape, kind):
    array = np.empty(shape, kind)
    memcpy(address(array, 8), source, array.nbytes)
    return array


def advance(program, request, check):
    """Runs the chains of a `Request`, and returns the fields of a `Harvest`. `check` may raise to stop it."""
    cdef Setting setting = setting_of(program, request, check)
    cdef int64_t stages = len(request.stages), most = 0, levels = 0, stage = 0, i
    table_array = np.array(request.stages, np.int64)
    cdef int64_t* table = <int64_t*>address(table_array, 8)
    for stage in range(stages):
        most, levels = max(most, table[5 * stage]), levels + max(table[5 * stage + 2] - 1, 0)
    log_tail, tallies_array = np.empty(levels), np.empty((stages, 3), np.int64)
    cdef double* tail = <double*>address(log_tail, 8)
    cdef int64_t* tallies = <int64_t*>address(tallies_array, 8)

    # Stages take turns at two outputs, each the pool of the other.
    cdef int64_t slots = program.slots, vectors = vectors_needed(&setting, slots)
    cdef int64_t output_words = most * (setting.layout.words + 4)
    memory = program.workspace.take((vectors + 1) * WORDS + most + 1 + min(stages, 2) * output_words)
    setting.slots = <vec*>((<size_t>address(memory, 8) + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    setting.square = setting.slots + slots
    cdef int64_t* chosen = <int64_t*>(setting.slots + vectors)
    cdef uint64_t* outputs = <uint64_t*>chosen + most + 1

    cdef Task task
    cdef Output out
    cdef const double* weights = <double*>address_or_null(request.weights, 8)
    cdef const int64_t* ancestors = NULL
    cdef bint even = request.even
    cdef uint64_t key = request.key
    task.eager, task.parents = request.eager, <int64_t*>address_or_null(request.parents, 8)
    task.pool = <uint64_t*>address_or_null(request.pool, 8)
    task.pool_size = 0 if task.pool == NULL else len(request.pool)
    with nogil:
        for stage in range(stages):
            task.chains, task.allowed, task.gap, task.sweeps, task.watched = (
                table[0], table[1], table[2], table[3], table[4]
            )
            task.key = hashed(key, stage)
            if even and task.pool != NULL:
                spread_evenly(weights, task.pool_size, task.chains, (hashed(task.key, 4) >> 11) * 2.0 ** -53, chosen)
                task.parents = chosen
            out = output_at(outputs + stage % 2 * output_words, most, setting.layout)
            run_chains(&setting, &task, &out, tail)
            tallies[0], tallies[1], tallies[2] = out.hit_sum, out.hit_squares, out.flips
            table, tallies, tail = table + 5, tallies + 3, tail + max(task.gap - 1, 0)
            if ancestors != NULL:
                for i in range(out.found):
                    out.parents[i] = ancestors[out.parents[i]]
            if not out.found:
                break
            task.pool, task.pool_size, weights, ancestors = out.rows, out.found, out.hits, out.parents
    each = (out.found,)
    harvest = (
        copied(out.rows, (out.found, setting.layout.words), np.uint64), copied(out.scores, each, float),
        copied(out.hits, each, float), copied(out.positions, each, np.int64), copied(out.parents, each, np.int64),
        log_tail[:tail - <double*>address(log_tail, 8)], tallies_array[:stage + 1].tolist(),
    )
    program.workspace.put_back(memory)
    return harvest
