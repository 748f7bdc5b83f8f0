# One stage's chains: packed rows in, a vector of chains at a time, and the rows that reach the goal out.

# Offsets read between two calls of `check`: about a hundredth of a second.
cdef int64_t CHECK_EVERY = 20_000_000


cdef struct Setting:  # what all the stages of one call share
    Layout layout
    const uint32_t* clauses
    const uint32_t* streams
    const uint32_t* orders
    const uint64_t* chances
    int64_t clauses_length, stream_length, order_count, stride
    vec* slots
    vec* square
    int64_t unchecked
    void* check

cdef struct Task:  # `Request` explains these
    int64_t chains, allowed, gap, sweeps, watched
    bint eager
    uint64_t key
    const uint64_t* pool
    int64_t pool_size
    const int64_t* parents


cdef int64_t vectors_needed(Setting* setting, int64_t slots) noexcept nogil:
    """For the slots, the square, and what `run_chains` puts after it."""
    cdef int64_t looks = setting.layout.variables // setting.stride + 1
    return slots + 64 * setting.layout.words + setting.layout.variables + looks * (2 + MAX_PLANES)


cdef int checked(void* check) except -1 with gil:
    PyErr_CheckSignals()
    (<object>check)()
    return 0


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


cdef void start(Chains* chains, Setting* setting, Task* task, int64_t first, int64_t* parents) noexcept nogil:
    """The vector of chains from number `first` on."""
    cdef Layout layout = setting.layout
    cdef vec* unsatisfied = unsatisfied_in(setting.square, layout)
    cdef int64_t i
    # Each word's generator depends on its place alone, so all builds agree.
    for i in range(WORDS):
        (<uint64_t*>&chains.generator.low)[i] = hashed(task.key, first + 64 * i)
        (<uint64_t*>&chains.generator.high)[i] = hashed(task.key, first + 64 * i + 1)
    random_bits(&chains.generator, &chains.recent[0])
    random_bits(&chains.generator, &chains.recent[1])
    if task.pool == NULL:
        start_from_law(chains, layout, setting.clauses, setting.clauses_length, unsatisfied)
        memset(parents, 0, LANES * sizeof(int64_t))
        setting.unchecked += setting.clauses_length
    else:
        for i in range(LANES):
            if task.parents == NULL:
                parents[i] = hashed_below(hashed(task.key, 3), first + i, task.pool_size)
            else:
                parents[i] = task.parents[first + i]
        start_from_rows(chains, layout, task.pool, parents, setting.square)
    for i in range(chains.planes):
        chains.slack[i] = splat(0)
    subtract_from(task.allowed, unsatisfied, min(chains.planes, layout.count_bits), chains.slack)


cdef int run_chains(Setting* setting, Task* task, Output* out, double* log_tail) except -1 nogil:
    cdef Layout layout = setting.layout
    cdef Chains chains
    chains.slots, chains.chances, chains.stride = setting.slots, setting.chances, setting.stride
    chains.planes, chains.eager = slack_planes(bit_length(task.allowed)), task.eager
    chains.slots[2 * layout.variables], chains.slots[2 * layout.variables + 1] = ~splat(0), splat(0)

    cdef int64_t looks = (layout.variables + setting.stride - 1) // setting.stride
    cdef uint32_t ranks[1 << HIT_PLANES]
    cdef Watch watch
    watch.kept, watch.before = setting.square, setting.square + 64 * layout.words
    watch.taken = watch.before + layout.variables
    watch.seen, watch.looks = watch.taken + looks, watch.taken + 2 * looks
    watch.gap, watch.planes = task.gap, max(bit_length(task.watched * looks), 1)
    shuffle_ranks(ranks, task.watched * looks, hashed(task.key, 2))

    cdef int64_t parents[LANES]
    cdef int64_t vector, turn, order, i
    out.found = out.hit_sum = out.hit_squares = out.flips = 0
    for i in range(task.gap - 1):
        log_tail[i] = 0
    for vector in range(task.chains // LANES):
        start(&chains, setting, task, vector * LANES, parents)
        for i in range(watch.planes):
            watch.hits[i] = watch.rank[i] = splat(0)
        watch.ranks = ranks
        for turn in range(task.sweeps + 1):
            if setting.unchecked > CHECK_EVERY:
                setting.unchecked = 0
                checked(setting.check)
            if turn == task.sweeps:
                break
            order = turn % setting.order_count
            chains.stream = setting.streams + order * setting.stream_length
            setting.unchecked += setting.stream_length
            if turn < task.sweeps - task.watched:
                sweep(&chains, layout.variables, 0, NULL)
            else:
                watched_sweep(&watch, &chains, setting.orders + order * layout.variables, layout.variables)

        tally_shortfalls(&chains, task.gap, log_tail)
        if not task.watched:
            look_once(&watch, &chains, layout.variables)
        elif vector == 0:
            out.flips = count_flips(&watch, &chains, layout.variables)
        collect(&watch, layout, task.allowed, min(chains.planes, layout.count_bits), vector * LANES, parents, out)
    for i in range(task.gap - 1):
        log_tail[i] = log(max(task.chains - log_tail[i], 0.5) / task.chains)
    return 0
