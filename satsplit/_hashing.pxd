"""A counter-based random number generator, for kernels that need only a few numbers.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). Its state advances by adding a constant, so the number at any
index of its sequence can be computed directly from the seed, which is called `key` here. A kernel therefore has no
generator to set up, and can take the numbers in any order.
"""

from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t hashed_state(uint64_t key, uint64_t index) noexcept nogil:
    """Return the state of SplitMix64 after `index` steps from the seed `key`."""
    return key + index * 0x9E3779B97F4A7C15ULL


cdef inline uint64_t hashed(uint64_t key, uint64_t index) noexcept nogil:
    """Return the 64 random bits at position `index` of the sequence whose seed is `key`."""
    cdef uint64_t z = hashed_state(key, index)
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline int64_t hashed_below(uint64_t key, uint64_t index, uint64_t bound) noexcept nogil:
    """Turn `hashed(key, index)` into a random integer from 0 to `bound` - 1. The bound must not exceed 2^32."""
    return ((hashed(key, index) >> 32) * bound) >> 32


cdef inline double uniform(uint64_t key, uint64_t index) noexcept nogil:
    """Turn `hashed(key, index)` into a uniform random number in [0, 1)."""
    return (hashed(key, index) >> 11) * 2.0 ** -53


cdef inline uint64_t random_word(uint64_t* state) noexcept nogil:
    """Advance `state` by one step, and return the next 64 random bits."""
    state[0] = hashed_state(state[0], 1)
    return hashed(state[0], 0)


cdef inline uint64_t biased_word(uint64_t* state, uint64_t threshold) noexcept nogil:
    """Return 64 independent bits, each of which is set with probability `threshold` / 2^64.

    Each bit says whether a uniform 64-bit number of its own is below the threshold. All 64 comparisons run at once,
    from the highest binary digit down, and each is decided at the first digit where its number differs from the
    threshold. That takes about seven random words.
    """
    cdef uint64_t undecided = ~<uint64_t>0, result = 0, differs
    while undecided and threshold:
        # Bit i of `differs` is set if the i-th uniform number differs from the threshold in the current binary digit.
        # If that number is still undecided and the threshold's digit is 1, the number is below the threshold.
        differs = random_word(state)
        if threshold >> 63:
            result |= undecided & differs
        undecided &= ~differs
        threshold <<= 1
    return result
