# The kernel's entry point. It runs several stages in one call, so that Python and its lock have little part in them.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.string cimport memcpy, memset

from satsplit._arrays cimport address
from satsplit._hashing cimport hashed, hashed_below, uniform
from satsplit.splitting._evenly cimport spread_evenly

include "bits.pxi"
include "sweep.pxi"
include "watch.pxi"
include "rows.pxi"
include "chains.pxi"

# Offsets that are read in the time that it takes to get Python's lock back from another thread.
cdef double WORTH_UNLOCKING = 50_000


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


cdef Output output_at(uint64_t* words, int64_t chains) noexcept nogil:
    return Output(words + 4 * chains, <double*>words, <double*>words + chains, <int64_t*>words + 2 * chains,
                  <int64_t*>words + 3 * chains, 0, 0, 0, 0)


cdef object copied(void* source, tuple shape, kind):
    array = np.empty(shape, kind)
    memcpy(address(array, 8), source, array.nbytes)
    return array


cdef struct PartialReplicate:  # the stages of one call
    int64_t stages
    const int64_t* table  # a row of `Chains` for each
    uint64_t key
    bint even
    const double* weights
    int64_t most  # chains in a stage
    int64_t* chosen
    uint64_t* outputs  # two, each the pool of the other
    double* tail  # moves on as it is filled
    int64_t* tallies


cdef int64_t run_stages(Setting* setting, PartialReplicate* climb, Task* task, Output* out) except -1 nogil:
    """Returns how many were run."""
    cdef const int64_t* ancestors = NULL
    cdef const int64_t* row
    cdef int64_t* tally
    cdef int64_t stage, i
    for stage in range(climb.stages):
        row, tally, task.key = climb.table + 5 * stage, climb.tallies + 3 * stage, hashed(climb.key, stage)
        task.chains, task.allowed, task.gap, task.sweeps, task.watched = row[0], row[1], row[2], row[3], row[4]
        if climb.even and task.pool != NULL:
            spread_evenly(climb.weights, task.pool_size, task.chains, uniform(task.key, 4), climb.chosen)
            task.parents = climb.chosen
        out[0] = output_at(climb.outputs + stage % 2 * climb.most * (setting.layout.words + 4), climb.most)
        run_chains(setting, task, out, climb.tail)
        tally[0], tally[1], tally[2] = out.hit_sum, out.hit_squares, out.flips
        climb.tail += max(task.gap - 1, 0)
        if ancestors != NULL:
            for i in range(out.found):
                out.parents[i] = ancestors[out.parents[i]]
        if not out.found:
            return stage + 1
        task.pool, task.pool_size, climb.weights, ancestors = out.rows, out.found, out.hits, out.parents
    return climb.stages


def advance(program, request, check):
    """Runs the chains of a `Request`, and returns the fields of a `Harvest`. `check` may raise to stop it."""
    cdef Setting setting = setting_of(program, request, check)
    table = np.array([number for chains in request.stages for number in chains], np.int64)
    cdef PartialReplicate climb
    climb.stages, climb.table, climb.most = len(request.stages), <int64_t*>address(table, 8), 0
    climb.key, climb.even, climb.weights = request.key, request.even, <double*>address_or_null(request.weights, 8)
    cdef int64_t levels = 0, stage, slots = program.slots, vectors = vectors_needed(&setting, slots)
    cdef double offsets = 0
    for stage in range(climb.stages):
        climb.most, levels = max(climb.most, climb.table[5 * stage]), levels + max(climb.table[5 * stage + 2] - 1, 0)
        offsets += <double>climb.table[5 * stage] / LANES * (climb.table[5 * stage + 3] + 1) * setting.stream_length
    log_tail, tallies = np.empty(levels), np.empty((climb.stages, 3), np.int64)
    climb.tail, climb.tallies = <double*>address(log_tail, 8), <int64_t*>address(tallies, 8)

    cdef int64_t output_words = min(climb.stages, 2) * climb.most * (setting.layout.words + 4)
    memory = program.workspace.take((vectors + 1) * WORDS + climb.most + 1 + output_words)
    setting.slots = <vec*>((<size_t>address(memory, 8) + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    setting.square, climb.chosen = setting.slots + slots, <int64_t*>(setting.slots + vectors)
    climb.outputs = <uint64_t*>climb.chosen + climb.most + 1

    cdef Task task
    cdef Output out
    task.eager, task.parents = request.eager, <int64_t*>address_or_null(request.parents, 8)
    task.pool = <uint64_t*>address_or_null(request.pool, 8)
    task.pool_size = 0 if task.pool == NULL else len(request.pool)
    if offsets < WORTH_UNLOCKING:
        stage = run_stages(&setting, &climb, &task, &out)
    else:
        with nogil:
            stage = run_stages(&setting, &climb, &task, &out)
    each = (out.found,)
    harvest = (
        copied(out.rows, (out.found, setting.layout.words), np.uint64), copied(out.scores, each, float),
        copied(out.hits, each, float), copied(out.positions, each, np.int64), copied(out.parents, each, np.int64),
        log_tail[:climb.tail - <double*>address(log_tail, 8)], tallies[:stage].tolist(),
    )
    program.workspace.put_back(memory)
    return harvest
