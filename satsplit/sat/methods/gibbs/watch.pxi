# Watching chains inside their sweeps.
#
# A chain rises above its floor for a few updates at a time, so looking only at its last state wastes nearly
# all its visits to the goal. A watch counts the looks at which each chain was at the goal, and keeps one of
# those states: the one whose look has the highest rank. Ranks are a random permutation, so that is a uniform
# choice, and with the count as its weight the kept state stands for all of them.

cdef enum:
    HIT_PLANES = 12  # so a chain gets at most 4095 looks

cdef struct Watch:
    vec hits[HIT_PLANES]
    vec rank[HIT_PLANES]
    vec slack[MAX_PLANES]  # of the kept state
    vec* kept  # by variable
    vec* before  # by variable, the state at the start of the sweep
    vec* looks  # the slacks that this sweep has noted
    vec* taken  # by look of this sweep, the chains that kept it
    vec* seen  # and those at the goal
    const uint32_t* ranks  # at the next look
    int planes  # in use, of `hits` and `rank`
    uint64_t gap  # the slack at which a chain is at the goal


cdef void shuffle_ranks(uint32_t* ranks, int looks, uint64_t key) noexcept nogil:
    """A random permutation of 1 to `looks`."""
    cdef int i
    cdef int64_t other
    for i in range(looks):
        ranks[i] = i + 1
        other = hashed_below(key, i, i + 1)
        ranks[i], ranks[other] = ranks[other], ranks[i]


cdef void look_once(Watch* watch, Chains* chains, int64_t variables) noexcept nogil:
    """In place of watching: a single look, at the last state."""
    cdef int64_t i
    less_than(chains.slack, chains.planes, watch.gap, &watch.hits[0])
    watch.hits[0] = ~watch.hits[0]
    for i in range(chains.planes):
        watch.slack[i] = chains.slack[i]
    for i in range(variables):
        watch.kept[i] = chains.slots[2 * i + 1]


cdef int64_t count_flips(Watch* watch, Chains* chains, int64_t variables) noexcept nogil:
    """In the last watched sweep, of the first 64 chains."""
    cdef int64_t v, flips = 0
    for v in range(variables):
        flips += bits_set((<uint64_t*>&watch.before[v])[0] ^ (<uint64_t*>&chains.slots[2 * v + 1])[0])
    return flips


cdef inline void look(Watch* watch, const vec* slack, int width, vec* seen, vec* taken) noexcept nogil:
    cdef vec short_of_goal, better, digit
    cdef uint64_t rank = watch.ranks[0]
    cdef int i
    watch.ranks += 1
    less_than(slack, width, watch.gap, &short_of_goal)
    less_than(watch.rank, watch.planes, rank, &better)
    better &= ~short_of_goal
    seen[0], taken[0] = ~short_of_goal, better
    for i in range(watch.planes):
        plane_of(rank, i, &digit)
        watch.rank[i] = choose(better, digit, watch.rank[i])
    for i in range(width):
        watch.slack[i] = choose(better, slack[i], watch.slack[i])


cdef void watched_sweep(Watch* watch, Chains* chains, const uint32_t* order, int64_t variables) noexcept nogil:
    cdef int64_t i, v, place, looks = (variables + chains.stride - 1) // chains.stride, carries = looks
    cdef vec anywhere = splat(0), later = splat(0)
    cdef vec* kept = watch.kept
    cdef vec* before = watch.before
    cdef vec* values = chains.slots + 1
    for v in range(variables):
        before[v] = values[2 * v]
    sweep(chains, variables, bit_length(watch.gap), watch.looks)
    for i in range(looks):
        look(watch, watch.looks + i * chains.planes, chains.width, &watch.seen[i], &watch.taken[i])
        anywhere |= watch.taken[i]
    for i in range(chains.width, chains.planes):
        watch.slack[i] &= ~anywhere
    for i in range(watch.planes):
        add_column(&watch.hits[i], False, watch.seen, carries)
        carries = (carries + 1) // 2
    # The state at a look has the new values of the variables updated before it, and the old ones of the rest.
    for i in range(looks - 1, -1, -1):
        later |= watch.taken[i]
        for place in range(i * chains.stride, min((i + 1) * chains.stride, variables)):
            v = order[place]
            kept[v] = choose(later, values[2 * v], choose(anywhere, before[v], kept[v]))
