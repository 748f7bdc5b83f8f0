# Gibbs updates of a vector of particles, following a stream from `_stream.pyx`.
#
# A clause is critical for a variable where its other literals are all false. Flipping the variable changes the
# score by the difference between its critical clauses of the two signs, and is allowed where the slack (score
# minus floor) stays at or above zero. There is no state for each clause, and no branch on a particle's bits.

cdef struct Chains:
    vec slack[MAX_PLANES]
    Generator generator
    vec recent[2]  # the random bits of the last two updates
    vec* slots  # slots[2 v] is set where variable v is false, slots[2 v + 1] where it is true; then scratch
    const uint32_t* stream  # at the next variable to update
    const uint64_t* chances  # of each variable's rarer value, with that value in bit 0; NULL without weights
    int64_t left  # updates, in this sweep
    int64_t next_look, stride  # the slack is noted when so many are left, and then after every `stride`
    vec* looks  # where it is noted next, in `planes` vectors
    int planes  # that the slack can need
    int width  # the planes in use, of `slack` and of this sweep's looks. The slack is seldom near its bound
    bint eager  # make an allowed flip with chance 7/8, not 1/2

cdef uint64_t FAIR = 1ULL << 63


cdef inline vec* slot_at(vec* slots, uint32_t offset) noexcept nogil:
    return <vec*>(<char*>slots + <size_t>offset * WORDS)


cdef inline void add_critical(vec* slots, const uint32_t* pair, vec* plane) noexcept nogil:
    """Toggles the plane where a clause's other literals are false."""
    cdef uint64_t offsets = both(pair)
    plane[0] = toggled(plane[0], slot_at(slots, <uint32_t>offsets)[0], slot_at(slots, offsets >> 32)[0])


cdef inline void add_column(vec* plane, bint fresh, vec* bits, int count) noexcept nogil:
    """Carry-save addition of `count` bits of one weight to a plane. Leaves the carries at the start of `bits`."""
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
    """Counts critical clauses in the four planes of `low`; what overflows goes to `high`.

    A fresh count starts from one clause. Then come a constant number of couples of clauses, up to eight.
    """
    cdef vec carries[8]
    cdef vec before, between
    cdef uint64_t offsets
    cdef int i
    if fresh:
        offsets = both(pairs)
        low[0] = slot_at(slots, <uint32_t>offsets)[0] & slot_at(slots, offsets >> 32)[0]
        pairs += 2
    for i in range(couples):
        before = low[0]
        add_critical(slots, pairs + 4 * i, low)
        between = low[0]
        add_critical(slots, pairs + 4 * i + 2, low)
        carries[i] = fell(before, between, low[0])
    add_column(&low[1], fresh, carries, couples)
    add_column(&low[2], fresh, carries, couples // 2)
    add_column(&low[3], fresh, carries, couples // 4)
    if not fresh:
        add_bit(high + 4, planes - 4, carries[0])


cdef inline void count_few(vec* slots, const uint32_t* pairs, uint32_t count, vec* low) noexcept nogil:
    """The first `count % 16` clauses. Counts are odd, and each case compiles to its own adder tree."""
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
    """The clauses that `count_few` left, sixteen at a time."""
    cdef uint32_t i
    for i in range(count // 16):
        add_clauses(slots, pairs + 2 * (count % 16) + 32 * i, 8, False, low, high, planes)


cdef inline void add_plane(vec gained, vec lost, vec value, vec slack, vec* borrow, vec* carry,
                           vec* changes) noexcept nogil:
    """Where one plane of the slack changes on adding gained - lost, negated where the variable is true."""
    cdef vec digit = parity(borrow[0], gained, lost) ^ value
    borrow[0] = borrow_of(gained, lost, borrow[0])
    changes[0] = digit ^ carry[0]
    carry[0] = majority(digit, slack, carry[0])  # one step for each plane, as the next update waits for this chain


cdef inline void add_low_planes(const vec* gained, const vec* lost, vec value, const vec* slack, vec* borrow,
                                vec* carry, vec* changes) noexcept nogil:
    """The first four. The lowest has no borrow, and its carry completes the negation."""
    cdef int i
    changes[0] = gained[0] ^ lost[0]
    borrow[0], carry[0] = lost[0] & changes[0], choose(changes[0], slack[0], value)
    for i in range(1, 4):
        add_plane(gained[i], lost[i], value, slack[i], borrow, carry, &changes[i])


cdef inline void update_on(Chains* chains, int planes, const uint64_t* chances) noexcept nogil:
    """Goes on with the sweep, but stops before an update that could overflow the planes.

    Where `planes` is a constant, the slack lives in registers.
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
    cdef int64_t left = chains.left, next_look = chains.next_look
    cdef uint64_t chance
    cdef uint32_t positives, negatives, joins
    cdef int i, wide
    for i in range(planes):
        slack[i] = chains.slack[i]

    while left:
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
        # At the full width only a particle that lies about its score can overflow, as a damaged checkpoint's may.
        if not likely(not any_set(overflow)) and planes < chains.planes:
            break
        stream = negated + 2 * <size_t>negatives

        flip = carry | ~falls  # where the moved slack is not negative
        chance = FAIR if chances == NULL else chances[<size_t>(own - slots) // 2]
        if chance == FAIR:
            random_bits(&generator, &bits)
            coin = bits | (eager & (last | before_last))
            before_last, last = last, bits
        else:
            biased_bits(&generator, chance & ~1ULL, flip, &bits)
            coin = parity(bits, splat((chance & 1) - 1), value)
        flip &= coin
        own[1] = value ^ flip
        own[0] = ~(value ^ flip)
        for i in range(planes):
            slack[i] = toggled(slack[i], flip, changes[i])
        left -= 1
        if left == next_look:
            for i in range(planes):
                chains.looks[i] = slack[i]
            chains.looks += chains.planes
            next_look = max(left - chains.stride, 0)

    for i in range(planes):
        chains.slack[i] = slack[i]
    chains.generator, chains.stream, chains.left, chains.next_look = generator, stream, left, next_look
    chains.recent[0], chains.recent[1] = last, before_last


cdef inline int slack_planes(int bits) noexcept nogil:
    """The narrowest specialisation that holds a slack of so many bits."""
    return 4 if bits <= 4 else 6 if bits <= 6 else max(bits, 9)


cdef void update(Chains* chains) noexcept nogil:
    if chains.chances != NULL or chains.width > 9:
        update_on(chains, chains.width, chains.chances)
    elif chains.width == 4:
        update_on(chains, 4, NULL)
    elif chains.width == 6:
        update_on(chains, 6, NULL)
    else:
        update_on(chains, 9, NULL)


cdef void sweep(Chains* chains, int64_t variables, int least_bits, vec* looks) noexcept nogil:
    """Notes the slack in `looks`, unless that is NULL. The width changes only the speed."""
    cdef int i, bits = chains.planes
    cdef vec* look
    while bits > least_bits and not any_set(chains.slack[bits - 1]):
        bits -= 1
    chains.width, chains.left, chains.looks = slack_planes(bits), variables, looks
    chains.next_look = -1 if looks == NULL else max(variables - chains.stride, 0)
    update(chains)
    while chains.left:
        bits, look = slack_planes(chains.width + 1), looks
        while look != chains.looks:
            for i in range(chains.width, bits):
                look[i] = splat(0)
            look += chains.planes
        chains.width = bits
        update(chains)
