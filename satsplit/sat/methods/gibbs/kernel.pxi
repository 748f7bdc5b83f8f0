# The entry point of the Gibbs kernel, which each build includes.
#
# `advance` runs the chains of several stages in one call, with the resampling between them, so that little time is
# spent in Python or waiting for the GIL. A stage's pool is the set of particles from which its chains start, and a hit
# is an observation of a chain at the stage's goal. `program.py` describes the arguments and results. The included files
# are:
#
#   bits.pxi    bit-sliced arithmetic and random bits
#   sweep.pxi   the Gibbs updates themselves
#   watch.pxi   observing the chains during a sweep, and keeping one state at the goal for each
#   rows.pxi    conversion between the engine's packed particles and the kernel's vectors
#   chains.pxi  the loop over one stage's chains

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.string cimport memcpy, memset

from satsplit._arrays cimport address, filled
from satsplit._hashing cimport hashed, hashed_below, uniform
from satsplit.splitting._evenly cimport spread_evenly

include "bits.pxi"
include "sweep.pxi"
include "watch.pxi"
include "rows.pxi"
include "chains.pxi"

# The smallest amount of work for which a call releases the GIL, measured in offsets. An offset is one entry of the
# precompiled array that a sweep reads, and a vector of chains reads that array once per sweep. For a shorter call,
# getting the GIL back from another thread would take as long as the work itself.
cdef double WORTH_UNLOCKING = 50_000


cdef void* address_or_null(object array, Py_ssize_t item_size) except? NULL:
    return NULL if array is None else address(array, item_size)


cdef Call call_of(program, request, check) except *:
    """Return the `Call` with the data that all the stages share. The caller must still set its working memory."""
    cdef Call call
    call.layout = Layout(program.variables, program.words, program.clause_count, program.count_bits)
    call.clauses, call.clauses_length = <uint32_t*>address(program.clauses, 4), len(program.clauses)
    call.streams, call.stream_length = <uint32_t*>address(request.streams, 4), request.streams.shape[1]
    call.orders, call.order_count = <uint32_t*>address(request.orders, 4), len(request.orders)
    call.probabilities = <uint64_t*>address_or_null(program.probabilities, 8)
    call.stride, call.unchecked, call.check = request.stride, 0, <void*>check
    return call


cdef Output output_at(uint64_t* words, int64_t chains) noexcept nogil:
    """Return an empty `Output` with room for `chains` chains, in the memory that starts at `words`.

    The arrays `scores`, `hits`, `positions` and `parents` come first, each with one word for each chain. They are
    followed by `rows`, the packed particles.
    """
    return Output(words + 4 * chains, <double*>words, <double*>words + chains, <int64_t*>words + 2 * chains,
                  <int64_t*>words + 3 * chains, 0, 0, 0, 0)


# The stages of one call, and the memory for their results.
cdef struct StageSequence:
    int64_t stages
    # A `stages` x 5 table. Each stage's row holds the fields of `StageChains` (in `program.py`): the number of chains,
    # the number of clauses that a chain may leave unsatisfied, the goal less the floor, the number of sweeps, and the
    # number of observed sweeps.
    const int64_t* table
    uint64_t key
    bint resample
    # The weight of each particle of the current pool, or NULL if the weights are equal.
    const double* weights
    # This is the largest number of chains in any stage.
    int64_t most
    # Resampling writes each chain's parent here.
    int64_t* chosen
    # Memory for the outputs of two stages. The stages use the two halves alternately, since each stage reads its pool
    # from the previous stage's output.
    uint64_t* outputs
    # The position at which the next stage writes its part of `Response.log_tail`. That part has one value for each
    # level strictly between the stage's floor and its goal.
    double* tail
    int64_t* tallies


cdef int64_t run_stages(Call* call, StageSequence* sequence, StageTask* task, Output* out) except -1 nogil:
    """Run the stages in turn, until one has no hit or all are done, and return the number that were run.

    On entry, `task` must hold the first stage's pool. On return, `out` holds the last stage's survivors, and
    `out.parents` has the index of each survivor's ancestor in that first pool.
    """
    cdef const int64_t* ancestors = NULL
    cdef const int64_t* row
    cdef int64_t* tally
    cdef int64_t stage, i
    for stage in range(sequence.stages):
        row = sequence.table + 5 * stage
        tally = sequence.tallies + 3 * stage
        task.key = hashed(sequence.key, stage)
        task.chains, task.allowed, task.gap, task.sweeps, task.watched = row[0], row[1], row[2], row[3], row[4]
        if sequence.resample and task.pool != NULL:
            spread_evenly(sequence.weights, task.pool_size, task.chains, uniform(task.key, 4), sequence.chosen)
            task.parents = sequence.chosen
        out[0] = output_at(sequence.outputs + stage % 2 * sequence.most * (call.layout.words + 4), sequence.most)
        run_chains(call, task, out, sequence.tail)
        tally[0], tally[1], tally[2] = out.hit_sum, out.hit_squares, out.flips
        sequence.tail += max(task.gap - 1, 0)
        if ancestors != NULL:
            for i in range(out.found):
                out.parents[i] = ancestors[out.parents[i]]
        if not out.found:
            return stage + 1
        task.pool, task.pool_size = out.rows, out.found
        sequence.weights = out.hits
        ancestors = out.parents
    return sequence.stages


def advance(program, request, check):
    """Run a `Request` on a `Program`, and return the fields of a `Response` as a tuple.

    `check` is called many times a second, and may raise to stop the call.
    """
    cdef Call call = call_of(program, request, check)
    table = np.array([number for chains in request.stages for number in chains], np.int64)
    cdef StageSequence sequence
    sequence.stages, sequence.table = len(request.stages), <int64_t*>address(table, 8)
    sequence.key = request.key
    sequence.resample, sequence.weights = request.resample, <double*>address_or_null(request.weights, 8)
    sequence.most = 0
    cdef int64_t levels = 0, stage, chain_count, gap, sweeps
    cdef double offsets = 0
    for stage in range(sequence.stages):
        chain_count = sequence.table[5 * stage]
        gap = sequence.table[5 * stage + 2]
        sweeps = sequence.table[5 * stage + 3]
        sequence.most = max(sequence.most, chain_count)
        levels += max(gap - 1, 0)
        offsets += <double>chain_count / LANES * (sweeps + 1) * call.stream_length
    log_tail, tallies = np.empty(levels), np.empty((sequence.stages, 3), np.int64)
    sequence.tail, sequence.tallies = <double*>address(log_tail, 8), <int64_t*>address(tallies, 8)

    # One buffer holds the kernel's working vectors, then the resampled parents, and then the outputs of up to two
    # stages. It has room for one extra vector, so that the working vectors can be aligned.
    cdef int64_t slots = program.slots, vectors = vectors_needed(&call, slots)
    cdef int64_t output_words = min(sequence.stages, 2) * sequence.most * (call.layout.words + 4)
    memory = program.workspace.take((vectors + 1) * WORDS + sequence.most + 1 + output_words)
    call.slots = <vec*>((<size_t>address(memory, 8) + sizeof(vec) - 1) & ~(sizeof(vec) - 1))
    call.transposed = call.slots + slots
    sequence.chosen = <int64_t*>(call.slots + vectors)
    sequence.outputs = <uint64_t*>sequence.chosen + sequence.most + 1

    cdef StageTask task
    cdef Output out
    task.eager, task.parents = request.eager, <int64_t*>address_or_null(request.parents, 8)
    task.pool = <uint64_t*>address_or_null(request.pool, 8)
    task.pool_size = 0 if task.pool == NULL else len(request.pool)
    if offsets < WORTH_UNLOCKING:
        stage = run_stages(&call, &sequence, &task, &out)
    else:
        with nogil:
            stage = run_stages(&call, &sequence, &task, &out)
    each = (out.found,)
    results = (
        filled(np.empty((out.found, call.layout.words), np.uint64), out.rows),
        filled(np.empty(each, float), out.scores),
        filled(np.empty(each, float), out.hits),
        filled(np.empty(each, np.int64), out.positions),
        filled(np.empty(each, np.int64), out.parents),
        log_tail[:sequence.tail - <double*>address(log_tail, 8)],
        tallies[:stage].tolist(),
    )
    program.workspace.put_back(memory)
    return results
