# Bit-sliced arithmetic and random bits for the Gibbs kernel.
#
# A vector has one bit for each chain. A number is held as an array of vectors, called planes, in which plane i has bit
# i of every chain's number. The arithmetic here works on all the chains at once, by logic operations alone.

from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from "methods/bitslice/vector.h" nogil:
    # `vec` is really a vector of WORDS words. Cython only needs to know that it has the operators of an integer.
    ctypedef uint64_t vec
    enum: WORDS
    # Returns a vector with this word in every position.
    vec splat(uint64_t word)
    # Returns a ^ b ^ c.
    vec parity(vec a, vec b, vec c)
    # Returns the carry of the sum of a, b and a third bit, where `total` is the parity of all three.
    vec carry_of(vec a, vec b, vec total)
    # Returns the borrow of a - b - c.
    vec borrow_of(vec a, vec b, vec c)
    vec majority(vec a, vec b, vec c)
    # Returns a ^ (b & c).
    vec toggled(vec a, vec b, vec c)
    # Returns the carry out of two successive one-bit additions, which changed a bit from a to b and then to c. The
    # carry is set where the bit went from 1 to 0.
    vec carry_of_toggles(vec a, vec b, vec c)
    # Returns the bits of `yes` where the mask is set, and those of `no` elsewhere.
    vec choose(vec mask, vec yes, vec no)
    vec rotate(vec a, int by)
    bint any_set(vec a)
    void transpose(vec* square)
    uint64_t load_pair(const uint32_t* pair)
    # `likely` is not in vector.h. It is the branch hint that Cython defines in every module.
    bint likely(bint condition)
    int bits_set(uint64_t word)
    int lowest_set(uint64_t word)

cdef enum:
    # The number of chains in one vector.
    LANES = 64 * WORDS
    # The largest number of bit planes in a number. The numbers are counts of clauses, which fit in 32 bits.
    MAX_PLANES = 32

# The binary digits 0 and 1, each repeated to fill a word. They are kept in a table because a word is broadcast to a
# vector faster from memory than from a register.
cdef uint64_t DIGITS[2]
DIGITS[0], DIGITS[1] = 0, ~0ULL


# The state of one xoroshiro128++ generator (Blackman and Vigna) for each word of a vector.
cdef struct Generator:
    vec low
    vec high


cdef inline void random_bits(Generator* state, vec* bits) noexcept nogil:
    """Advance the generators, and write a vector of fair random bits."""
    cdef vec mixed = state.low ^ state.high
    bits[0] = rotate(state.low + state.high, 17) + state.low
    state.low = parity(rotate(state.low, 49), mixed, mixed << 21)
    state.high = rotate(mixed, 28)


cdef inline void biased_bits(Generator* state, uint64_t probability, vec wanted, vec* bits) noexcept nogil:
    """Write random bits that are 1 with probability `probability` / 2^64 where `wanted` is set, and 0 elsewhere.

    Each chain compares a uniform number with the probability, one binary digit at a time. A random 1 in `digit` means
    that the two numbers first differ at this digit, so the uniform number is lower if the probability has a 1 there.
    The random digits come from a temporary generator that is seeded from `state`. So `state` always advances by two
    steps, however many digits are needed. That number of digits depends on the vector's width, and the results must
    not.
    """
    cdef Generator side
    cdef vec digit, below = splat(0)
    random_bits(state, &side.low)
    random_bits(state, &side.high)
    while probability and any_set(wanted):
        random_bits(&side, &digit)
        below |= wanted & digit & splat(-(probability >> 63))
        wanted &= ~digit
        probability <<= 1
    bits[0] = below


cdef inline int bit_length(uint64_t number) noexcept nogil:
    cdef int bits = 0
    while number >> bits:
        bits += 1
    return bits


cdef inline void plane_of(uint64_t number, int plane, vec* bits) noexcept nogil:
    """Write one plane of a number that is the same in all the chains."""
    bits[0] = splat(DIGITS[(number >> plane) & 1])


cdef inline void add_bit(vec* number, int planes, vec bit) noexcept nogil:
    """Add 1 to the number in the chains where `bit` is set."""
    cdef int i
    cdef vec carry
    for i in range(planes):
        carry = number[i] & bit
        number[i] ^= bit
        bit = carry


cdef inline void less_than(const vec* number, int planes, uint64_t bound, vec* less) noexcept nogil:
    """Set `less` in the chains whose number is below `bound`. The bound must fit in `planes` bits."""
    cdef int i
    cdef vec digit, borrow = splat(0)
    for i in range(planes):
        plane_of(bound, i, &digit)
        borrow = borrow_of(number[i], digit, borrow)
    less[0] = borrow


cdef inline void subtract_from(uint64_t total, const vec* number, int planes, vec* rest) noexcept nogil:
    """Write `total` minus each chain's number to the planes of `rest`."""
    cdef int i
    cdef vec digit, borrow = splat(0)
    for i in range(planes):
        plane_of(total, i, &digit)
        rest[i] = parity(digit, number[i], borrow)
        borrow = borrow_of(digit, number[i], borrow)
