# Runs the chains of one stage, one vector of chains at a time.
#
# A vector has one bit for each chain. The chains of a vector are loaded from their parents' packed rows, and make all
# their sweeps. Then a row is written out for each chain that had a hit, which is an observation at the stage's goal.
# Finishing one vector before starting the next keeps its variables in the processor's cache.
#
# A chain's slack is its score less the stage's floor, and a stage's gap is its goal less its floor. A stream is the
# array of offsets into the kernel's memory that one sweep reads. A row is one particle packed into words, with a bit
# for each variable. A `Watch` records the observations of one vector of chains.

# The number of stream offsets that are read between two calls of `check`, which enforces the time limit. Reading them
# takes about a hundredth of a second.
cdef int64_t CHECK_EVERY = 20_000_000


# The data that all the stages of one call of the kernel share. `clauses` has each clause as its length followed by its
# literals' offsets. `probabilities[v]` encodes the probability of variable v's rarer value, and the pointer is NULL if
# all weights are equal. `orders` is an `order_count` x `layout.variables` table of orders of the variables, and
# `streams` is an `order_count` x `stream_length` table of their streams. `stride` is the number of updates between
# observations, and `slots` is the kernel's working memory.
cdef struct Call:
    Layout layout
    const uint32_t* clauses
    const uint32_t* streams
    const uint32_t* orders
    const uint64_t* probabilities
    int64_t clauses_length, stream_length, order_count, stride
    vec* slots
    # The buffer for transposed rows, which has a vector for each bit of a row. The arrays of the `Watch` follow it.
    vec* transposed
    # This counts the offsets that were read since the last call of `check`, which is a Python callable.
    int64_t unchecked
    void* check

# The arguments of one stage. Each of its `chains` chains may leave at most `allowed` clauses unsatisfied, and makes
# `sweeps` sweeps, of which the last `watched` are observed. With `eager`, a variable with equal weights makes an
# allowed flip with probability 7/8 instead of 1/2. `key` is the seed. Chain i starts from row `parents[i]` of `pool`,
# or from a uniformly chosen row of `pool` if `parents` is NULL, or from an independent draw if `pool` is NULL.
cdef struct StageTask:
    int64_t chains, allowed, gap, sweeps, watched
    bint eager
    uint64_t key
    const uint64_t* pool
    int64_t pool_size
    const int64_t* parents


cdef int64_t vectors_needed(Call* call, int64_t slots) noexcept nogil:
    """Return the number of vectors of memory that a call needs.

    They hold the sweep's `slots` working vectors, the transposed rows, and the arrays of the `Watch`, which records the
    observations of the chains.
    """
    cdef int64_t observations = call.layout.variables // call.stride + 1
    return slots + 64 * call.layout.words + call.layout.variables + observations * (2 + MAX_PLANES)


cdef int call_check(void* check) except -1 with gil:
    """Take the GIL, run any pending signal handlers, and call the run's `check`. Either may raise."""
    PyErr_CheckSignals()
    (<object>check)()
    return 0


cdef void tally_shortfalls(Chains* chains, uint64_t gap, double* shortfalls) noexcept nogil:
    """Add the number of chains whose slack is below j to `shortfalls[j - 1]`, for each j with 0 < j < gap."""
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
        shortfalls[gap - 1] += chains_short


cdef void start(Chains* chains, Call* call, StageTask* task, int64_t first, int64_t* parents) noexcept nogil:
    """Set up the vector of chains that begins with the stage's chain number `first`.

    This seeds the chains' generators, and sets their variables and their slack. The chains start from rows of the
    task's pool, or from independent draws if there is no pool. The index of each chain's parent in the pool, or 0
    without a pool, is written to `parents`.
    """
    cdef Layout layout = call.layout
    cdef vec* unsatisfied = unsatisfied_in(call.transposed, layout)
    cdef int64_t i
    # Seed each word's generator by the position of its 64 chains in the stage, so that the results do not depend on the
    # vector's width.
    for i in range(WORDS):
        (<uint64_t*>&chains.generator.low)[i] = hashed(task.key, first + 64 * i)
        (<uint64_t*>&chains.generator.high)[i] = hashed(task.key, first + 64 * i + 1)
    random_bits(&chains.generator, &chains.recent[0])
    random_bits(&chains.generator, &chains.recent[1])
    if task.pool == NULL:
        start_from_draws(chains, layout, call.clauses, call.clauses_length, unsatisfied)
        memset(parents, 0, LANES * sizeof(int64_t))
        call.unchecked += call.clauses_length
    else:
        for i in range(LANES):
            if task.parents == NULL:
                parents[i] = hashed_below(hashed(task.key, 3), first + i, task.pool_size)
            else:
                parents[i] = task.parents[first + i]
        start_from_rows(chains, layout, task.pool, parents, call.transposed)
    for i in range(chains.planes):
        chains.slack[i] = splat(0)
    subtract_from(task.allowed, unsatisfied, min(chains.planes, layout.count_bits), chains.slack)


cdef int run_chains(Call* call, StageTask* task, Output* out, double* log_tail) except -1 nogil:
    """Run all the chains of a stage, and write the survivors and the totals to `out`.

    For each j with 0 < j < `task.gap`, `log_tail[j - 1]` receives the logarithm of the share of the chains that ended
    with a score of at least floor + j. If there are none, half a chain is counted.
    """
    cdef Layout layout = call.layout
    cdef Chains chains
    chains.slots, chains.probabilities, chains.stride = call.slots, call.probabilities, call.stride
    chains.planes, chains.eager = slack_planes(bit_length(task.allowed)), task.eager
    chains.slots[2 * layout.variables], chains.slots[2 * layout.variables + 1] = ~splat(0), splat(0)

    cdef int64_t observations = (layout.variables + call.stride - 1) // call.stride
    cdef uint32_t ranks[1 << HIT_PLANES]
    cdef Watch watch
    watch.kept, watch.before = call.transposed, call.transposed + 64 * layout.words
    watch.taken = watch.before + layout.variables
    watch.seen, watch.observations = watch.taken + observations, watch.taken + 2 * observations
    watch.gap, watch.planes = task.gap, max(bit_length(task.watched * observations), 1)
    shuffle_ranks(ranks, task.watched * observations, hashed(task.key, 2))

    cdef int64_t parents[LANES]
    cdef int64_t vector, sweeps_done, order, i
    out.found = out.hit_sum = out.hit_squares = out.flips = 0
    # Until the end, `log_tail` holds the number of chains that fell short of each level.
    for i in range(task.gap - 1):
        log_tail[i] = 0
    for vector in range(task.chains // LANES):
        start(&chains, call, task, vector * LANES, parents)
        for i in range(watch.planes):
            watch.hits[i] = watch.rank[i] = splat(0)
        watch.ranks = ranks
        for sweeps_done in range(task.sweeps + 1):
            if call.unchecked > CHECK_EVERY:
                call.unchecked = 0
                call_check(call.check)
            if sweeps_done == task.sweeps:
                break
            order = sweeps_done % call.order_count
            chains.stream = call.streams + order * call.stream_length
            call.unchecked += call.stream_length
            if sweeps_done < task.sweeps - task.watched:
                # A watched sweep notes the values before it, from which the flips are counted. Do the same for the last
                # sweep of a stage that has none.
                if vector == 0 and sweeps_done == task.sweeps - 1:
                    for i in range(layout.variables):
                        watch.before[i] = chains.slots[2 * i + 1]
                sweep(&chains, layout.variables, 0, NULL)
            else:
                watched_sweep(&watch, &chains, call.orders + order * layout.variables, layout.variables)

        tally_shortfalls(&chains, task.gap, log_tail)
        if not task.watched:
            observe_last_state(&watch, &chains, layout.variables)
        if vector == 0 and task.sweeps:
            out.flips = count_flips(&watch, &chains, layout.variables)
        collect(&watch, layout, task.allowed, min(chains.planes, layout.count_bits), vector * LANES, parents, out)
    # Convert the counts to logarithms of shares. If no chain ended at or above a level, count half a chain, which keeps
    # the logarithm finite.
    for i in range(task.gap - 1):
        log_tail[i] = log(max(task.chains - log_tail[i], 0.5) / task.chains)
    return 0
