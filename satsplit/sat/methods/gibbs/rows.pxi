# Between packed rows, in which the engine keeps particles, and the vectors on which the kernel works.
#
# A row has a bit for each variable. Its last word ends with the chain's hits and its unsatisfied clauses, so
# that the transposes carry those too. The `square` is a vector's rows, transposed.

cdef struct Layout:
    int64_t variables
    int64_t words  # in a row
    int64_t clause_count
    int count_bits  # enough for the number of clauses

cdef struct Output:  # the chains seen at the goal
    uint64_t* rows
    double* scores
    double* hits
    int64_t* positions
    int64_t* parents
    int64_t found
    uint64_t hit_sum
    uint64_t hit_squares
    int64_t flips


cdef inline vec* unsatisfied_in(vec* square, Layout layout) noexcept nogil:
    return square + 64 * layout.words - layout.count_bits


cdef void start_from_law(Chains* chains, Layout layout, const uint32_t* clauses, int64_t length,
                         vec* unsatisfied) noexcept nogil:
    cdef int64_t v, at = 0
    cdef uint32_t i
    cdef uint64_t chance
    cdef vec bits
    for v in range(layout.variables):
        chance = FAIR if chains.chances == NULL else chains.chances[v]
        biased_bits(&chains.generator, chance & ~1ULL, ~splat(0), &bits)
        chains.slots[2 * v + 1] = bits ^ splat((chance & 1) - 1)
        chains.slots[2 * v] = ~chains.slots[2 * v + 1]
    memset(unsatisfied, 0, layout.count_bits * sizeof(vec))
    while at < length:
        bits = ~splat(0)
        for i in range(clauses[at]):
            bits &= slot_at(chains.slots, clauses[at + 1 + i])[0]
        add_bit(unsatisfied, layout.count_bits, bits)
        at += 1 + clauses[at]


cdef void start_from_rows(Chains* chains, Layout layout, const uint64_t* rows, const int64_t* parents,
                          vec* square) noexcept nogil:
    cdef uint64_t* words = <uint64_t*>square
    cdef const uint64_t* sources[WORDS]
    cdef int64_t v, column
    cdef int word, bit
    for bit in range(64):
        for word in range(WORDS):
            sources[word] = rows + parents[64 * word + bit] * layout.words
        for column in range(layout.words):
            for word in range(WORDS):
                words[(64 * column + bit) * WORDS + word] = sources[word][column]
    for column in range(layout.words):
        transpose(square + 64 * column)
    for v in range(layout.variables):
        chains.slots[2 * v + 1] = square[v]
        chains.slots[2 * v] = ~square[v]


cdef void collect(Watch* watch, Layout layout, uint64_t allowed, int slack_bits, int64_t first,
                  const int64_t* parents, Output* out) noexcept nogil:
    """Appends the kept state of each chain that has a hit. `watch.kept` is the square."""
    cdef vec* square = watch.kept
    cdef vec* unsatisfied = unsatisfied_in(square, layout)
    cdef vec* hits = unsatisfied - HIT_PLANES
    cdef vec reached = splat(0)
    cdef uint64_t left, numbers, weight
    cdef uint64_t* row
    cdef int64_t column, found = out.found
    cdef uint64_t hit_sum = 0, hit_squares = 0
    cdef Output to = out[0]  # a copy, which the rows cannot be taken to overwrite
    cdef int i, word, bit
    memset(square + layout.variables, 0, (64 * layout.words - layout.variables) * sizeof(vec))
    for i in range(watch.planes):
        hits[i] = watch.hits[i]
        reached |= hits[i]
    if not any_set(reached):
        return
    subtract_from(allowed, watch.slack, slack_bits, unsatisfied)
    for column in range(layout.words):
        transpose(square + 64 * column)
    for word in range(WORDS):
        left = (<uint64_t*>&reached)[word]
        while left:
            bit = lowest_set(left)
            left &= left - 1
            row = to.rows + found * layout.words
            for column in range(layout.words):
                row[column] = (<uint64_t*>&square[64 * column + bit])[word]
            numbers = row[layout.words - 1] >> (64 - layout.count_bits - HIT_PLANES)
            weight = numbers & ((1 << HIT_PLANES) - 1)
            hit_sum += weight
            hit_squares += weight * weight
            to.scores[found] = layout.clause_count - <int64_t>(numbers >> HIT_PLANES)
            to.hits[found] = <int64_t>weight
            to.positions[found] = first + 64 * word + bit
            to.parents[found] = parents[64 * word + bit]
            found += 1
    out.found, out.hit_sum, out.hit_squares = found, to.hit_sum + hit_sum, to.hit_squares + hit_squares
