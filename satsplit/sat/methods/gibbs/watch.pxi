# Watches chains during their sweeps, and keeps one state at the goal for each.
#
# A chain rises above its floor for only a few updates at a time, so its last state alone would miss nearly all its
# visits to the goal. A watched sweep therefore observes each chain's slack, which is its score less the floor, every
# few updates. An observation that finds a chain at the goal is a hit. The hits are counted, and the state at one of
# them is kept. Each observation has a rank from a random permutation, and the hit with the highest rank is the one
# kept. That is a uniform choice, so the kept state, weighted by the number of hits, stands for all the hits without
# bias.
#
# A vector has one bit for each chain, and a number is held in planes, where plane i is a vector with bit i of every
# chain's number.

cdef enum:
    # The number of bit planes that hold a chain's number of hits, or a rank. A chain may therefore be observed at most
    # 4095 times in a stage.
    HIT_PLANES = 12

# What has been observed of one vector of chains.
cdef struct Watch:
    # These hold, in planes, each chain's number of hits, and the rank and the slack of its kept state. The rank is 0
    # until the chain's first hit.
    vec hits[HIT_PLANES]
    vec rank[HIT_PLANES]
    vec slack[MAX_PLANES]
    # These have a vector for each variable: its value in the kept state, and its value at the start of this sweep.
    vec* kept
    vec* before
    # The slacks that this sweep observed, as a table of vectors indexed by [observation, plane].
    vec* observations
    # These have a vector for each observation of this sweep. `seen` marks the chains for which the observation was a
    # hit, and `taken` marks those for which it also became the kept state.
    vec* taken
    vec* seen
    # This points to the rank of the next observation.
    const uint32_t* ranks
    # The number of planes of `hits` and `rank` that are in use.
    int planes
    # A chain is at the goal if its slack is at least this.
    uint64_t gap


cdef void shuffle_ranks(uint32_t* ranks, int observations, uint64_t key) noexcept nogil:
    """Fill `ranks` with a random permutation of the numbers from 1 to `observations`."""
    cdef int i
    cdef int64_t other
    for i in range(observations):
        ranks[i] = i + 1
        other = hashed_below(key, i, i + 1)
        ranks[i], ranks[other] = ranks[other], ranks[i]


cdef void observe_last_state(Watch* watch, Chains* chains, int64_t variables) noexcept nogil:
    """Observe the chains once, after their last sweep, in a stage that has no watched sweeps.

    Each chain keeps its last state, and has one hit if that state is at the goal.
    """
    cdef int64_t i
    less_than(chains.slack, chains.planes, watch.gap, &watch.hits[0])
    watch.hits[0] = ~watch.hits[0]
    for i in range(chains.planes):
        watch.slack[i] = chains.slack[i]
    for i in range(variables):
        watch.kept[i] = chains.slots[2 * i + 1]


cdef int64_t count_flips(Watch* watch, Chains* chains, int64_t variables) noexcept nogil:
    """Return the number of flips that the vector's first 64 chains made in their last sweep."""
    cdef int64_t v, flips = 0
    for v in range(variables):
        flips += bits_set((<uint64_t*>&watch.before[v])[0] ^ (<uint64_t*>&chains.slots[2 * v + 1])[0])
    return flips


cdef inline void observe(Watch* watch, const vec* slack, int width, vec* seen, vec* taken) noexcept nogil:
    """Process one observation of the slack, which has `width` planes.

    Set `seen` in the chains that are at the goal. Set `taken` in those of them whose earlier hits all have a lower rank
    than this observation, and store the observation's rank and slack for the `taken` chains.
    """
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
    """Make one sweep in this order of the variables, and update the chains' hits and kept states from it."""
    cdef int64_t observations = (variables + chains.stride - 1) // chains.stride
    cdef int64_t i, v, place, carries = observations
    # `anywhere` marks the chains whose kept state comes from this sweep. In the last loop, `later` marks those whose
    # kept state comes from observation i or a later one.
    cdef vec anywhere = splat(0), later = splat(0)
    cdef vec* kept = watch.kept
    cdef vec* before = watch.before
    cdef vec* values = chains.slots + 1
    for v in range(variables):
        before[v] = values[2 * v]
    sweep(chains, variables, bit_length(watch.gap), watch.observations)
    for i in range(observations):
        observe(watch, watch.observations + i * chains.planes, chains.width, &watch.seen[i], &watch.taken[i])
        anywhere |= watch.taken[i]
    # `observe` wrote only the planes that this sweep used, so clear the higher planes of the slacks that it stored.
    for i in range(chains.width, chains.planes):
        watch.slack[i] &= ~anywhere
    for i in range(watch.planes):
        # Add this sweep's hits into plane i of the counts. The carries, left in `seen`, go into the next plane.
        add_column(&watch.hits[i], False, watch.seen, carries)
        carries = (carries + 1) // 2
    # Rebuild the kept states, since the sweep stored only slacks at its observations. The state at an observation has
    # the new values of the variables that were updated before the observation, and the old values of the rest.
    for i in range(observations - 1, -1, -1):
        later |= watch.taken[i]
        for place in range(i * chains.stride, min((i + 1) * chains.stride, variables)):
            v = order[place]
            kept[v] = choose(later, values[2 * v], choose(anywhere, before[v], kept[v]))
