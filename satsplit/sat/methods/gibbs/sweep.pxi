# The Gibbs updates of one vector of chains.
#
# A vector has one bit for each chain, and a number is held in planes, where plane i is a vector with bit i of every
# chain's number. The kernel's memory is an array of vectors called slots, which are addressed by offsets. A sweep reads
# a stream, an array of offsets that `_stream.pyx` compiles. For each variable and each of its clauses, the stream has a
# pair of offsets, whose slots ANDed together are set where the clause's other literals are all false.
#
# A chain's slack is its score less its stage's floor. A clause is critical for a variable in the chains where all the
# clause's other literals are false. Setting the variable to true satisfies the critical clauses in which it is
# positive, and breaks those in which it is negative. Setting it to false does the reverse. An update counts both kinds
# with carry-save adders, and adds the difference to the slack. The flip is allowed in the chains where the result is
# not negative, and a random bit then decides whether it is made. Nothing is stored for each clause, and all the chains
# execute the same instructions.

# The state of one vector of chains.
cdef struct Chains:
    vec slack[MAX_PLANES]
    Generator generator
    # The fair random bits of the last two updates. If `eager` is set, they are reused to make a flip likelier.
    vec recent[2]
    # Slot 2v is set where variable v is false, and slot 2v + 1 where it is true. Constants and scratch slots follow.
    vec* slots
    # This points to the stream's entry for the next variable to update.
    const uint32_t* stream
    # The probability of each variable's rarer value times 2^64, with bit 0 set if that value is true. It is NULL if
    # every variable has equal weights.
    const uint64_t* probabilities
    # The number of updates that are left in the current sweep.
    int64_t left
    # The slack is next observed when `left` equals `next_observation`, then after every `stride` updates, and at the
    # end of the sweep. `next_observation` is -1 in a sweep without observations.
    int64_t next_observation, stride
    # The position at which the next observation of the slack is written. Each observation takes `planes` vectors.
    vec* observations
    # The number of planes that the largest possible slack needs, rounded up by `slack_planes`.
    int planes
    # The number of planes that are now in use, in `slack` and in this sweep's observations. It is often less than
    # `planes`, since the slack is seldom near its bound, and fewer planes make an update faster.
    int width
    # If this is set, a variable with equal weights makes an allowed flip with probability 7/8 instead of 1/2.
    bint eager

# The probability 1/2, times 2^64.
cdef uint64_t FAIR = 1ULL << 63


cdef inline vec* slot_at(vec* slots, uint32_t offset) noexcept nogil:
    return <vec*>(<char*>slots + <size_t>offset * WORDS)


cdef inline void toggle_if_critical(vec* slots, const uint32_t* pair, vec* plane) noexcept nogil:
    """Toggle a plane in the chains where the clause with this pair of offsets is critical."""
    cdef uint64_t offsets = load_pair(pair)
    plane[0] = toggled(plane[0], slot_at(slots, <uint32_t>offsets)[0], slot_at(slots, offsets >> 32)[0])


cdef inline void add_column(vec* plane, bint fresh, vec* bits, int count) noexcept nogil:
    """Add `count` vectors of bits to one plane of a number, and leave the carries at the start of `bits`.

    This is a carry-save addition. It leaves `(count + 1) // 2` carries, or `count // 2` with `fresh`. If `fresh` is
    true, the plane's old value is ignored. A `count` of 0, which occurs only with `fresh`, clears the plane.
    """
    cdef int i, first = 1 if fresh else 0
    cdef vec total = bits[0] if fresh else plane[0], a, b
    if count == 0:
        plane[0] = splat(0)
        return
    for i in range((count - first) // 2):
        a, b = bits[first + 2 * i], bits[first + 2 * i + 1]
        total = parity(total, a, b)
        bits[i] = carry_of(a, b, total)
    if (count - first) % 2:
        a = bits[count - 1]
        bits[(count - first) // 2] = total & a
        total ^= a
    plane[0] = total


cdef inline void add_clauses(vec* slots, const uint32_t* pairs, int couples, bint fresh, vec* low, vec* high,
                             int planes) noexcept nogil:
    """Add the number of critical clauses among those at `pairs` to a count, whose four lowest planes are in `low`.

    The function reads 2 * `couples` clauses, where `couples` is a compile-time constant of at most 8. If `fresh` is
    true, the old count is discarded, and one extra clause is read first to start the new count. Otherwise any carry out
    of `low` goes into `high`, whose entries from 4 up to `planes` are the count's higher planes.
    """
    cdef vec carries[8]
    cdef vec before, between
    cdef uint64_t offsets
    cdef int i
    if fresh:
        offsets = load_pair(pairs)
        low[0] = slot_at(slots, <uint32_t>offsets)[0] & slot_at(slots, offsets >> 32)[0]
        pairs += 2
    for i in range(couples):
        before = low[0]
        toggle_if_critical(slots, pairs + 4 * i, low)
        between = low[0]
        toggle_if_critical(slots, pairs + 4 * i + 2, low)
        carries[i] = carry_of_toggles(before, between, low[0])
    add_column(&low[1], fresh, carries, couples)
    add_column(&low[2], fresh, carries, couples // 2)
    add_column(&low[3], fresh, carries, couples // 4)
    if not fresh:
        add_bit(high + 4, planes - 4, carries[0])


cdef inline void count_few(vec* slots, const uint32_t* pairs, uint32_t count, vec* low) noexcept nogil:
    """Start a count of critical clauses in `low`, from the first `count % 16` of the pairs.

    `count` is always odd, because `_stream.pyx` pads each list of pairs. Each branch below passes a constant to
    `add_clauses`, and so compiles to its own tree of adders without a loop.
    """
    cdef uint32_t couples = count % 16 // 2
    if couples == 0:
        add_clauses(slots, pairs, 0, True, low, NULL, 0)
    elif couples == 1:
        add_clauses(slots, pairs, 1, True, low, NULL, 0)
    elif couples == 2:
        add_clauses(slots, pairs, 2, True, low, NULL, 0)
    elif couples == 3:
        add_clauses(slots, pairs, 3, True, low, NULL, 0)
    elif couples == 4:
        add_clauses(slots, pairs, 4, True, low, NULL, 0)
    elif couples == 5:
        add_clauses(slots, pairs, 5, True, low, NULL, 0)
    elif couples == 6:
        add_clauses(slots, pairs, 6, True, low, NULL, 0)
    else:
        add_clauses(slots, pairs, 7, True, low, NULL, 0)


cdef inline void count_rest(vec* slots, const uint32_t* pairs, uint32_t count, vec* low, vec* high,
                            int planes) noexcept nogil:
    """Add to a count of critical clauses all the pairs that `count_few` did not read, sixteen at a time."""
    cdef uint32_t i
    for i in range(count // 16):
        add_clauses(slots, pairs + 2 * (count % 16) + 32 * i, 8, False, low, high, planes)


cdef inline void add_plane(vec gained, vec lost, vec value, vec slack, vec* borrow, vec* carry,
                           vec* changes) noexcept nogil:
    """Compute one plane of a flip's effect on the slack, and set `changes` where that bit of the slack would change.

    `gained` and `lost` are one plane of the numbers of clauses that setting the variable to true satisfies and breaks.
    A flip adds gained - lost to the slack where the variable's `value` is false, and lost - gained where it is true.
    To negate the difference where `value` is true, its bits are XORed with `value`, and the lowest plane gets a carry
    of 1. The subtraction and the addition to the slack run together, and pass `borrow` and `carry` on to the next
    plane.
    """
    cdef vec digit = parity(borrow[0], gained, lost) ^ value
    borrow[0] = borrow_of(gained, lost, borrow[0])
    changes[0] = digit ^ carry[0]
    # Compute the carry in a single operation, because the next update cannot start until the carry has passed through
    # all the planes.
    carry[0] = majority(digit, slack, carry[0])


cdef inline void add_low_planes(const vec* gained, const vec* lost, vec value, const vec* slack, vec* borrow,
                                vec* carry, vec* changes) noexcept nogil:
    """Do the work of `add_plane` for the four lowest planes, and initialise `borrow` and `carry`.

    The lowest plane is a simpler case. It has no incoming borrow, and its incoming carry is the 1 that a two's
    complement negation adds where `value` is true.
    """
    cdef int i
    changes[0] = gained[0] ^ lost[0]
    borrow[0], carry[0] = lost[0] & changes[0], choose(changes[0], slack[0], value)
    for i in range(1, 4):
        add_plane(gained[i], lost[i], value, slack[i], borrow, carry, &changes[i])


cdef inline void update_with(Chains* chains, int planes, const uint64_t* probabilities) noexcept nogil:
    """Continue the sweep to its end, or stop before an update that could make the slack overflow `planes` planes.

    It does not stop for overflow if `planes` is already `chains.planes`. This function is always inlined. Where
    `planes` is a constant, the compiler can keep the slack in registers.
    """
    cdef vec slack[MAX_PLANES]
    cdef vec changes[MAX_PLANES]
    cdef vec gained[4]
    cdef vec lost[4]
    cdef vec gained_high[MAX_PLANES]
    cdef vec lost_high[MAX_PLANES]
    cdef vec value, borrow, carry, falls, overflow, flip, bits, coin
    cdef vec last = chains.recent[0], before_last = chains.recent[1], eager = splat(-<uint64_t>chains.eager)
    cdef Generator generator = chains.generator
    cdef vec* slots = chains.slots
    cdef vec* own
    cdef const uint32_t* stream = chains.stream
    cdef const uint32_t* pairs
    cdef const uint32_t* negated
    cdef int64_t left = chains.left, next_observation = chains.next_observation
    cdef uint64_t probability
    cdef uint32_t positives, negatives, joins
    cdef int i, wide
    for i in range(planes):
        slack[i] = chains.slack[i]

    while left:
        # Read the variable's entry in the stream, and bring the scratch slots of its long clauses up to date.
        own, joins, positives, negatives = slot_at(slots, stream[0]), stream[1], stream[2], stream[3]
        pairs = stream + 4
        while joins:
            slot_at(slots, pairs[0])[0] = slot_at(slots, pairs[1])[0] & slot_at(slots, pairs[2])[0]
            pairs += 3
            joins -= 1
        negated = pairs + 2 * <size_t>positives
        count_few(slots, pairs, positives, gained)
        count_few(slots, negated, negatives, lost)
        value = own[1]
        # Both branches compute two masks. `falls` marks the chains where a flip subtracts from the slack (possibly 0)
        # instead of adding to it. `overflow` marks those where the new slack would not fit in `planes` planes. The
        # second branch is for a variable that has 16 or more clauses of one sign, whose counts need more than four
        # planes.
        if likely((positives | negatives) < 16):
            add_low_planes(gained, lost, value, slack, &borrow, &carry, changes)
            for i in range(4, planes):
                add_plane(splat(0), splat(0), value, slack[i], &borrow, &carry, &changes[i])
            falls = borrow ^ value
            overflow = carry & ~falls
        else:
            wide = 4
            while (positives | negatives) >> wide or wide < planes:
                gained_high[wide] = lost_high[wide] = splat(0)
                wide += 1
            count_rest(slots, pairs, positives, gained, gained_high, wide)
            count_rest(slots, negated, negatives, lost, lost_high, wide)
            add_low_planes(gained, lost, value, slack, &borrow, &carry, changes)
            for i in range(4, planes):
                add_plane(gained_high[i], lost_high[i], value, slack[i], &borrow, &carry, &changes[i])
            overflow = splat(0)
            for i in range(planes, wide):
                add_plane(gained_high[i], lost_high[i], value, splat(0), &borrow, &carry, &bits)
                overflow |= bits
            falls = borrow ^ value
            overflow = choose(falls, carry & overflow, carry | overflow)
        # On overflow, stop so that `sweep` can add planes, unless all the planes are in use already. In that case the
        # slack can overflow only if a particle's stored score is wrong, as it may be in a damaged checkpoint.
        if not likely(not any_set(overflow)) and planes < chains.planes:
            break
        stream = negated + 2 * <size_t>negatives

        # The flip is allowed where the new slack is not negative. That is so wherever nothing is subtracted, and
        # wherever the two's complement subtraction gave a carry out of the top plane.
        flip = carry | ~falls
        probability = FAIR if probabilities == NULL else probabilities[<size_t>(own - slots) // 2]
        if probability == FAIR:
            random_bits(&generator, &bits)
            # Flip on one fair bit, which has probability 1/2. If `eager` is set, flip on the OR of three fair bits,
            # which has probability 7/8. Two of the three bits are reused from the previous two updates, so each update
            # draws only one.
            coin = bits | (eager & (last | before_last))
            before_last, last = last, bits
        else:
            # Draw the variable's new value by weight, and flip where that differs from its present value. `bits` marks
            # the chains that drew the rarer value, and is inverted if that value is false (bit 0 of `probability` is
            # 0).
            biased_bits(&generator, probability & ~1ULL, flip, &bits)
            coin = parity(bits, splat((probability & 1) - 1), value)
        flip &= coin
        own[1] = value ^ flip
        own[0] = ~(value ^ flip)
        for i in range(planes):
            slack[i] = toggled(slack[i], flip, changes[i])
        left -= 1
        if left == next_observation:
            for i in range(planes):
                chains.observations[i] = slack[i]
            chains.observations += chains.planes
            next_observation = max(left - chains.stride, 0)

    for i in range(planes):
        chains.slack[i] = slack[i]
    chains.generator, chains.stream, chains.left, chains.next_observation = generator, stream, left, next_observation
    chains.recent[0], chains.recent[1] = last, before_last


cdef inline int slack_planes(int bits) noexcept nogil:
    """Return the number of planes to use for a slack of `bits` bits.

    `bits` is rounded up to 4, 6 or 9, the widths for which `update` has specialised code. A larger value is unchanged.
    """
    return 4 if bits <= 4 else 6 if bits <= 6 else max(bits, 9)


cdef void update(Chains* chains) noexcept nogil:
    """Continue the sweep, with code specialised for `chains.width` if that is 4, 6 or 9 and all weights are equal."""
    if chains.probabilities != NULL or chains.width > 9:
        update_with(chains, chains.width, chains.probabilities)
    elif chains.width == 4:
        update_with(chains, 4, NULL)
    elif chains.width == 6:
        update_with(chains, 6, NULL)
    else:
        update_with(chains, 9, NULL)


cdef void sweep(Chains* chains, int64_t variables, int least_bits, vec* observations) noexcept nogil:
    """Update every variable once, and write the observed slacks to `observations`, unless that is NULL.

    The sweep starts with enough planes for the present slack and for `least_bits` bits, as rounded up by
    `slack_planes`. Whenever an update might overflow those planes, the sweep continues with more, and pads the
    observations so far with zero planes. The number of planes affects only the speed.
    """
    cdef int i, bits = chains.planes
    cdef vec* earlier
    while bits > least_bits and not any_set(chains.slack[bits - 1]):
        bits -= 1
    chains.width, chains.left, chains.observations = slack_planes(bits), variables, observations
    chains.next_observation = -1 if observations == NULL else max(variables - chains.stride, 0)
    update(chains)
    while chains.left:
        bits, earlier = slack_planes(chains.width + 1), observations
        while earlier != chains.observations:
            for i in range(chains.width, bits):
                earlier[i] = splat(0)
            earlier += chains.planes
        chains.width = bits
        update(chains)
