# cython: boundscheck=False, wraparound=False, cdivision=True
"""The step of the self-avoiding walk, on moves that are packed into bits.

In the coordinates u = x + y and v = x - y, every move changes both u and v by one, up or down. A word holds 32 moves,
with their u bits in its low half and their v bits in its high half. So a walk of 1000 steps is copied as 272 bytes, and
counting bits gives the displacement over any run of moves in a word.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

# A walk is a row of 64-bit words. These are the indices of the word for its number of moves, the word that flags its
# end, and its first word of packed moves. `avoiding.py` has the same constants.
cdef enum:
    LENGTH = 0
    ENDED = 1
    MOVES = 2


cdef inline uint64_t count_halves(uint64_t bits) noexcept nogil:
    """Return the number of set bits in each half of a word, in the lowest byte of that half."""
    bits -= (bits >> 1) & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL)
    bits = (bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return ((bits * 0x01010101ULL) >> 24) & 0x000000FF000000FFULL


cdef inline bint meets_itself(const uint64_t* moves, int64_t length, int64_t u, int64_t v) noexcept nogil:
    """Return whether the walk has visited the site at the offset (u, v) from its end.

    The search goes back along the walk, one earlier site after another. Each move changes the distance to the sought
    site by one, so if the current site is at distance d, the d - 1 sites before it can be skipped.
    """
    cdef int64_t distance, stride, within
    cdef uint64_t counts, mask
    while True:
        distance = max(u, -u, v, -v)
        if distance == 0:
            return True
        if distance > length:
            return False
        within = ((length - 1) & 31) + 1
        stride = min(distance, within)
        mask = (1ULL << within) - (1ULL << (within - stride))
        counts = count_halves(moves[(length - 1) >> 5] & (mask | mask << 32))
        u += 2 * <int64_t>(counts & 0xFF) - stride
        v += 2 * <int64_t>(counts >> 32) - stride
        length -= stride
        distance -= stride
        # Skip whole words without recomputing the distance, so that the processor can count their bits in parallel.
        while distance >= 32:
            counts = count_halves(moves[(length - 1) >> 5])
            u += 2 * <int64_t>(counts & 0xFF) - 32
            v += 2 * <int64_t>(counts >> 32) - 32
            length -= 32
            distance -= 32


def extend(uint64_t[:, ::1] walks, const uint8_t[::1] directions, uint64_t limit):
    """Add a move to each walk in place, or end the walk if the move would lead to a site that it has visited.

    Each direction is from 0 to 3, and its two bits say whether u and v rise. A walk also ends when it has `limit`
    moves, and its row must have room for that many. A walk that has already ended is left unchanged.
    """
    cdef Py_ssize_t row
    cdef uint64_t* walk
    cdef uint64_t length, u_rises, v_rises
    with nogil:
        for row in range(walks.shape[0]):
            walk = &walks[row, 0]
            length = walk[LENGTH]
            if walk[ENDED] or length >= limit:
                continue
            u_rises = directions[row] & 1
            v_rises = directions[row] >> 1
            if meets_itself(walk + MOVES, length, 2 * <int64_t>u_rises - 1, 2 * <int64_t>v_rises - 1):
                walk[ENDED] = 1
            else:
                walk[MOVES + (length >> 5)] |= (u_rises | v_rises << 32) << (length & 31)
                walk[LENGTH] = length + 1
                walk[ENDED] = length + 1 == limit
