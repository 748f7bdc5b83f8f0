# cython: boundscheck=False, wraparound=False, cdivision=True
"""The step of the self-avoiding walk, on moves that are packed into bits.

In the coordinates u = x + y and v = x - y, every move changes both u and v by one, up or down. So a move is stored as
two bits, which say whether u rises and whether v rises. A 64-bit word holds 32 moves, with their u bits in its low half
and their v bits in its high half. A walk of 1000 moves then takes only 272 bytes, and counting bits gives the
displacement over any run of moves in a word.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

# A walk is a row of 64-bit words. Word `LENGTH` holds the number of moves made, word `ENDED` is 1 once the walk has
# ended, and the packed moves begin at word `MOVES`. `avoiding.py` has the same constants.
cdef enum:
    LENGTH = 0
    ENDED = 1
    MOVES = 2


cdef inline uint64_t count_halves(uint64_t bits) noexcept nogil:
    """Count the set bits in each 32-bit half of `bits`, and return each count in the lowest byte of its half."""
    bits -= (bits >> 1) & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL)
    bits = (bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return ((bits * 0x01010101ULL) >> 24) & 0x000000FF000000FFULL


cdef inline bint meets_itself(const uint64_t* moves, int64_t length, int64_t u, int64_t v) noexcept nogil:
    """Return whether the walk has visited the site at the offset (u, v) from its end.

    The search goes backwards along the walk, and keeps (u, v) equal to the offset of the sought site from the current
    site. One move changes the distance between those two sites, max(|u|, |v|), by at most one. So if that distance is
    d, the search can go back d moves at once without passing the sought site.
    """
    cdef int64_t distance, stride, within
    cdef uint64_t counts, mask
    while True:
        distance = max(u, -u, v, -v)
        if distance == 0:
            return True
        if distance > length:
            return False
        # Go back `stride` moves within the current word, which holds the last `within` of the `length` moves that are
        # left. If k of those `stride` moves raised a coordinate, together they changed it by `2 * k - stride`.
        within = ((length - 1) & 31) + 1
        stride = min(distance, within)
        mask = (1ULL << within) - (1ULL << (within - stride))
        counts = count_halves(moves[(length - 1) >> 5] & (mask | mask << 32))
        u += 2 * <int64_t>(counts & 0xFF) - stride
        v += 2 * <int64_t>(counts >> 32) - stride
        length -= stride
        distance -= stride
        # If the old distance still allows 32 moves or more, the search is now at the end of a word. Go back over whole
        # words without recomputing the distance, so that the processor can count their bits in parallel.
        while distance >= 32:
            counts = count_halves(moves[(length - 1) >> 5])
            u += 2 * <int64_t>(counts & 0xFF) - 32
            v += 2 * <int64_t>(counts >> 32) - 32
            length -= 32
            distance -= 32


def extend(uint64_t[:, ::1] walks, const uint8_t[::1] directions, uint64_t limit):
    """Add a move to each walk in place, or end the walk if the move would lead to a site that it has visited.

    Each direction is from 0 to 3. Its low bit says whether u rises, and its high bit whether v rises. A walk also ends
    when it has `limit` moves, and its row must have room for that many. A walk that has already ended is left
    unchanged.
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
