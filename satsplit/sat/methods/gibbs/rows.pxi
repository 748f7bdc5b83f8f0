# Converts between the packed rows in which the engine keeps particles, and the vectors on which the kernel works.
#
# A row has one particle, with a bit for each variable. A vector has one variable, with a bit for each chain. So the
# conversion is a transpose, and the buffer `transposed` has a vector for each bit of a row. The highest bits of a row's
# last word hold the particle's number of unsatisfied clauses, and the bits below them hold its chain's number of hits.
# Transposing a row thus converts those two numbers along with the variables.
#
# A hit is an observation of a chain at its stage's goal. A chain's kept state is its state at one of its hits, chosen
# at random. A number is held in planes, where plane i is a vector with bit i of every chain's number.

# The sizes that fix the format of a row. A row has `words` 64-bit words, and its highest `count_bits` bits hold the
# number of unsatisfied clauses.
cdef struct Layout:
    int64_t variables
    int64_t words
    int64_t clause_count
    int count_bits

# The results of one stage. The five arrays have an entry for each of the `found` chains that had a hit: its kept state
# (a row of `Layout.words` words), that state's score, its number of hits, its index in the stage, and its parent's
# index. `hit_sum` and `hit_squares` add up the numbers of hits and their squares. `flips` counts the flips in the last
# sweep of the first 64 chains.
cdef struct Output:
    uint64_t* rows
    double* scores
    double* hits
    int64_t* positions
    int64_t* parents
    int64_t found
    uint64_t hit_sum
    uint64_t hit_squares
    int64_t flips


cdef inline vec* unsatisfied_in(vec* transposed, Layout layout) noexcept nogil:
    """Return the planes, within the transposed rows, that hold the number of unsatisfied clauses."""
    return transposed + 64 * layout.words - layout.count_bits


cdef void start_from_draws(Chains* chains, Layout layout, const uint32_t* clauses, int64_t length,
                           vec* unsatisfied) noexcept nogil:
    """Draw every variable of a vector of chains by weight, and count their unsatisfied clauses into `unsatisfied`."""
    cdef int64_t v, at = 0
    cdef uint32_t i
    cdef uint64_t probability
    cdef vec bits
    for v in range(layout.variables):
        probability = FAIR if chains.probabilities == NULL else chains.probabilities[v]
        biased_bits(&chains.generator, probability & ~1ULL, ~splat(0), &bits)
        # Store the variable's value. `bits` is set where the variable has its rarer value. Bit 0 of `probability` is 0
        # if the rarer value is false, and `bits` is then inverted. Slot 2v + 1 is set where the variable is true, and
        # slot 2v where it is false.
        chains.slots[2 * v + 1] = bits ^ splat((probability & 1) - 1)
        chains.slots[2 * v] = ~chains.slots[2 * v + 1]
    memset(unsatisfied, 0, layout.count_bits * sizeof(vec))
    while at < length:
        bits = ~splat(0)
        for i in range(clauses[at]):
            bits &= slot_at(chains.slots, clauses[at + 1 + i])[0]
        add_bit(unsatisfied, layout.count_bits, bits)
        at += 1 + clauses[at]


cdef void start_from_rows(Chains* chains, Layout layout, const uint64_t* rows, const int64_t* parents,
                          vec* transposed) noexcept nogil:
    """Load a vector of chains from `rows[parents]`, and leave the transpose of those rows in `transposed`."""
    cdef uint64_t* words = <uint64_t*>transposed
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
        transpose(transposed + 64 * column)
    for v in range(layout.variables):
        chains.slots[2 * v + 1] = transposed[v]
        chains.slots[2 * v] = ~transposed[v]


cdef void collect(Watch* watch, Layout layout, uint64_t allowed, int slack_bits, int64_t first,
                  const int64_t* parents, Output* out) noexcept nogil:
    """Append to the output a row with the kept state of each chain of this vector that had a hit.

    `first` is the index of the vector's first chain in its stage. `watch.kept` is the start of the buffer for
    transposed rows, so the kept states are transposed in place. A kept state has `allowed - watch.slack` unsatisfied
    clauses. Here `allowed` is the most that the stage permits, and `watch.slack`, which has `slack_bits` planes, is the
    state's score less the stage's floor.
    """
    cdef vec* transposed = watch.kept
    cdef vec* unsatisfied = unsatisfied_in(transposed, layout)
    cdef vec* hits = unsatisfied - HIT_PLANES
    cdef vec reached = splat(0)
    cdef uint64_t left, numbers, weight
    cdef uint64_t* row
    cdef int64_t column, found = out.found
    cdef uint64_t hit_sum = 0, hit_squares = 0
    # Work on a local copy of `out`, so that the compiler need not reload its pointers after each write through them.
    cdef Output to = out[0]
    cdef int i, word, bit
    memset(transposed + layout.variables, 0, (64 * layout.words - layout.variables) * sizeof(vec))
    for i in range(watch.planes):
        hits[i] = watch.hits[i]
        reached |= hits[i]
    if not any_set(reached):
        return
    subtract_from(allowed, watch.slack, slack_bits, unsatisfied)
    for column in range(layout.words):
        transpose(transposed + 64 * column)
    for word in range(WORDS):
        left = (<uint64_t*>&reached)[word]
        while left:
            bit = lowest_set(left)
            left &= left - 1
            row = to.rows + found * layout.words
            for column in range(layout.words):
                row[column] = (<uint64_t*>&transposed[64 * column + bit])[word]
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
