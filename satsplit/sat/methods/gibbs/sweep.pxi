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
    int planes  # in use, of `slack`
    bint eager  # make an allowed flip with chance 7/8, not 1/2

cdef uint64_t FAIR = 1ULL << 63


cdef inline vec* slot_at(vec* slots, uint32_t offset) noexcept nogil:
    return <vec*>(<char*>slots + <size_t>offset * WORDS)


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
    cdef int i
    if fresh:
        low[0] = slot_at(slots, pairs[0])[0] & slot_at(slots, pairs[1])[0]
        pairs += 2
    for i in range(couples):
        before = low[0]
        between = toggled(before, slot_at(slots, pairs[4 * i])[0], slot_at(slots, pairs[4 * i + 1])[0])
        low[0] = toggled(between, slot_at(slots, pairs[4 * i + 2])[0], slot_at(slots, pairs[4 * i + 3])[0])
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
    cdef vec difference = parity(borrow[0], gained, lost)
    borrow[0] = borrow_of(gained, lost, borrow[0])
    changes[0] = parity(carry[0], difference, value)
    carry[0] = choose(changes[0], slack, carry[0])


cdef inline void update_on(Chains* chains, int64_t variables, int planes, const uint64_t* chances) noexcept nogil:
    """Where `planes` is a constant, the slack lives in registers."""
    cdef vec slack[MAX_PLANES]
    cdef vec changes[MAX_PLANES]
    cdef vec gained[4]
    cdef vec lost[4]
    cdef vec gained_high[MAX_PLANES]
    cdef vec lost_high[MAX_PLANES]
    cdef vec value, borrow, carry, flip, bits, unused
    cdef vec last = chains.recent[0], before_last = chains.recent[1], eager = splat(-<uint64_t>chains.eager)
    cdef Generator generator = chains.generator
    cdef vec* slots = chains.slots
    cdef vec* own
    cdef const uint32_t* stream = chains.stream
    cdef const uint32_t* negated
    cdef uint64_t chance
    cdef uint32_t positives, negatives, joins
    cdef int i, wide
    for i in range(planes):
        slack[i] = chains.slack[i]

    while variables:
        variables -= 1
        own, joins, positives, negatives = slot_at(slots, stream[0]), stream[1], stream[2], stream[3]
        stream += 4
        while joins:
            slot_at(slots, stream[0])[0] = slot_at(slots, stream[1])[0] & slot_at(slots, stream[2])[0]
            stream += 3
            joins -= 1
        negated = stream + 2 * <size_t>positives
        count_few(slots, stream, positives, gained)
        count_few(slots, negated, negatives, lost)
        value = own[1]
        borrow, carry = splat(0), value
        if likely((positives | negatives) < 16):
            for i in range(4):
                add_plane(gained[i], lost[i], value, slack[i], &borrow, &carry, &changes[i])
            for i in range(4, planes):
                add_plane(splat(0), splat(0), value, slack[i], &borrow, &carry, &changes[i])
        else:
            wide = 4
            while (positives | negatives) >> wide or wide < planes:
                gained_high[wide] = lost_high[wide] = splat(0)
                wide += 1
            count_rest(slots, stream, positives, gained, gained_high, wide)
            count_rest(slots, negated, negatives, lost, lost_high, wide)
            for i in range(4):
                add_plane(gained[i], lost[i], value, slack[i], &borrow, &carry, &changes[i])
            for i in range(4, planes):
                add_plane(gained_high[i], lost_high[i], value, slack[i], &borrow, &carry, &changes[i])
            for i in range(planes, wide):
                add_plane(gained_high[i], lost_high[i], value, splat(0), &borrow, &carry, &unused)
        stream = negated + 2 * <size_t>negatives

        flip = ~parity(borrow, value, carry)  # the sign of the moved slack
        chance = FAIR if chances == NULL else chances[<size_t>(own - slots) // 2]
        if chance == FAIR:
            random_bits(&generator, &bits)
            flip &= bits | (eager & (last | before_last))
            before_last, last = last, bits
        else:
            biased_bits(&generator, chance & ~1ULL, flip, &bits)
            flip &= parity(bits, splat((chance & 1) - 1), value)
        own[0] ^= flip
        own[1] = value ^ flip
        for i in range(planes):
            slack[i] = toggled(slack[i], flip, changes[i])

    for i in range(planes):
        chains.slack[i] = slack[i]
    chains.generator, chains.stream = generator, stream
    chains.recent[0], chains.recent[1] = last, before_last


cdef int slack_planes(int bits) noexcept nogil:
    """The narrowest specialisation that holds a slack of so many bits."""
    return 4 if bits <= 4 else 6 if bits <= 6 else max(bits, 9)


cdef void update(Chains* chains, int64_t variables) noexcept nogil:
    """Updates the next variables of the stream."""
    if chains.chances != NULL or chains.planes > 9:
        update_on(chains, variables, chains.planes, chains.chances)
    elif chains.planes == 4:
        update_on(chains, variables, 4, NULL)
    elif chains.planes == 6:
        update_on(chains, variables, 6, NULL)
    else:
        update_on(chains, variables, 9, NULL)
