# Arithmetic on bit planes, random bits, and transposes. A number is an array of planes, lowest bit first.

from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from "vector.h" nogil:
    ctypedef uint64_t vec  # really a vector, to which C applies the same operators word by word
    enum: WORDS
    int CPU_HAS_AVX2, CPU_HAS_AVX512
    vec splat(uint64_t word)
    vec parity(vec a, vec b, vec c)
    vec carry_of(vec a, vec b, vec total)  # of a + b + c, given the parity of the three
    vec borrow_of(vec a, vec b, vec c)  # of a - b - c
    vec majority(vec a, vec b, vec c)
    vec toggled(vec a, vec b, vec c)  # a ^ (b & c)
    vec fell(vec a, vec b, vec c)  # a bit that was a, then b, then c went from 1 to 0
    vec choose(vec mask, vec yes, vec no)
    vec rotate(vec a, int by)
    bint any_set(vec a)
    uint64_t both(const uint32_t* pair)
    bint likely(bint condition)  # Cython's own hint to the compiler
    int bits_set(uint64_t word)
    int lowest_set(uint64_t word)

cdef enum:
    LANES = 64 * WORDS
    MAX_PLANES = 32

cdef uint64_t DIGITS[2]  # a word spreads faster from memory than from a register
DIGITS[0], DIGITS[1] = 0, ~0ULL


cdef struct Generator:  # xoroshiro128++ (Blackman and Vigna), one for each word
    vec low
    vec high


cdef inline void random_bits(Generator* state, vec* bits) noexcept nogil:
    cdef vec mixed = state.low ^ state.high
    bits[0] = rotate(state.low + state.high, 17) + state.low
    state.low = parity(rotate(state.low, 49), mixed, mixed << 21)
    state.high = rotate(mixed, 28)


cdef inline void biased_bits(Generator* state, uint64_t chance, vec wanted, vec* bits) noexcept nogil:
    """Sets each wanted bit with probability chance / 2^64, by comparing with a uniform, digit by digit.

    The digits come from a side generator, so how soon the other words are decided changes nothing.
    """
    cdef Generator side
    cdef vec digit, below = splat(0)
    random_bits(state, &side.low)
    random_bits(state, &side.high)
    while chance and any_set(wanted):
        random_bits(&side, &digit)
        below |= wanted & digit & splat(-(chance >> 63))
        wanted &= ~digit
        chance <<= 1
    bits[0] = below


cdef inline int bit_length(uint64_t number) noexcept nogil:
    cdef int bits = 0
    while number >> bits:
        bits += 1
    return bits


cdef inline void plane_of(uint64_t number, int plane, vec* bits) noexcept nogil:
    bits[0] = splat(DIGITS[(number >> plane) & 1])


cdef inline void add_bit(vec* number, int planes, vec bit) noexcept nogil:
    cdef int i
    cdef vec carry
    for i in range(planes):
        carry = number[i] & bit
        number[i] ^= bit
        bit = carry


cdef inline void less_than(const vec* number, int planes, uint64_t bound, vec* less) noexcept nogil:
    """The bound must fit in the planes."""
    cdef int i
    cdef vec digit, borrow = splat(0)
    for i in range(planes):
        plane_of(bound, i, &digit)
        borrow = borrow_of(number[i], digit, borrow)
    less[0] = borrow


cdef inline void subtract_from(uint64_t total, const vec* number, int planes, vec* rest) noexcept nogil:
    cdef int i
    cdef vec digit, borrow = splat(0)
    for i in range(planes):
        plane_of(total, i, &digit)
        rest[i] = parity(digit, number[i], borrow)
        borrow = borrow_of(digit, number[i], borrow)


cdef inline void swap_blocks(vec* rows, int distance, int shift, uint64_t mask) noexcept nogil:
    cdef int i
    cdef vec low, high, keep = splat(mask)
    for i in range(8):
        if not i & distance:
            low, high = rows[i], rows[i + distance]
            rows[i] = choose(keep, low, high << shift)
            rows[i + distance] = choose(keep, low >> shift, high)


cdef void transpose(vec* square) noexcept nogil:
    """Transposes one 64 x 64 matrix of bits in each word, eight rows in registers at a time."""
    cdef vec rows[8]
    cdef int i, j
    for i in range(8):
        for j in range(8):
            rows[j] = square[i + 8 * j]
        swap_blocks(rows, 4, 32, 0x00000000FFFFFFFFULL)
        swap_blocks(rows, 2, 16, 0x0000FFFF0000FFFFULL)
        swap_blocks(rows, 1, 8, 0x00FF00FF00FF00FFULL)
        for j in range(8):
            square[i + 8 * j] = rows[j]
    for i in range(8):
        for j in range(8):
            rows[j] = square[8 * i + j]
        swap_blocks(rows, 4, 4, 0x0F0F0F0F0F0F0F0FULL)
        swap_blocks(rows, 2, 2, 0x3333333333333333ULL)
        swap_blocks(rows, 1, 1, 0x5555555555555555ULL)
        for j in range(8):
            square[8 * i + j] = rows[j]
