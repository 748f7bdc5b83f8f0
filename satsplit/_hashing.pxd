"""Random numbers by their index, for kernels that need only a few."""

from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t hashed_state(uint64_t key, uint64_t index) noexcept nogil:
    """That of SplitMix64 after so many steps."""
    return key + index * 0x9E3779B97F4A7C15ULL


cdef inline uint64_t hashed(uint64_t key, uint64_t index) noexcept nogil:
    """Output number `index` of SplitMix64."""
    cdef uint64_t z = hashed_state(key, index)
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline int64_t hashed_below(uint64_t key, uint64_t index, uint64_t bound) noexcept nogil:
    return ((hashed(key, index) >> 32) * bound) >> 32


cdef inline double uniform(uint64_t key, uint64_t index) noexcept nogil:
    """In [0, 1)."""
    return (hashed(key, index) >> 11) * 2.0 ** -53


cdef inline uint64_t random_word(uint64_t* state) noexcept nogil:
    state[0] = hashed_state(state[0], 1)
    return hashed(state[0], 0)


cdef inline uint64_t biased_word(uint64_t* state, uint64_t chance) noexcept nogil:
    """Each bit is set with `chance` over 2^64: a uniform number is compared with it, from the highest digit."""
    cdef uint64_t undecided = ~<uint64_t>0, result = 0, digits
    while undecided and chance:
        digits = random_word(state)
        if chance >> 63:
            result |= undecided & digits
        undecided &= ~digits
        chance <<= 1
    return result
