# cython: boundscheck=False, wraparound=False, cdivision=True
"""The compiled loops of the Markov moves of subsets and permutations.

A proposal makes a few small changes to each row, one after another. NumPy would need a pass over the whole array for
each change. Every change is as likely as the one that undoes it, so the moves keep the uniform distribution.
"""

from libc.math cimport pow
from libc.stdint cimport int64_t


cdef inline int64_t shifted(int64_t place, int64_t size, double uniform) noexcept nogil:
    """Return `place` plus a random offset, modulo `size`. The offset is made from `uniform`, and has either sign.

    With probability 1/2, the offset's length is uniform from 1 to `size`. Otherwise it is log-uniform, which favours
    nearby items or positions, since those often have a similar effect on the score.
    """
    # The first two bits of the uniform choose the offset's sign and its distribution. The other bits give its length. A
    # negative offset is added as `size - length % size`, because C's remainder of a negative number is negative.
    cdef int64_t kind = <int64_t>(4 * uniform)
    cdef double fraction = 4 * uniform - kind
    cdef int64_t length = <int64_t>(1 + fraction * size if kind & 1 else pow(size, fraction))
    return (place + (length if kind & 2 else size - length % size)) % size


def exchange(int64_t[:, ::1] members, int64_t size, const double[:, :, ::1] uniforms):
    """Replace members of each sorted row by other items out of `size`, in place, and keep the row sorted.

    `uniforms` has the shape (rows, exchanges, 2). Of the two numbers for an exchange, the first picks the member, and
    the second picks the new item. An exchange is skipped if the new item is a member already.
    """
    cdef int64_t row, change, place, item, low, high, k = members.shape[1]
    with nogil:
        for row in range(members.shape[0]):
            for change in range(uniforms.shape[1]):
                place = <int64_t>(uniforms[row, change, 0] * k)
                item = shifted(members[row, place], size, uniforms[row, change, 1])
                # A binary search leaves `low` at the first member that is not below the new item.
                low, high = 0, k
                while low < high:
                    if members[row, (low + high) // 2] < item:
                        low = (low + high) // 2 + 1
                    else:
                        high = (low + high) // 2
                if low < k and members[row, low] == item:
                    continue
                # Shift the members between the removed member's place and `low` by one, so that the vacant place ends
                # up where the new item belongs in sorted order.
                while place > low:
                    members[row, place] = members[row, place - 1]
                    place -= 1
                while place < low - 1:
                    members[row, place] = members[row, place + 1]
                    place += 1
                members[row, place] = item


def swap(int64_t[:, ::1] orders, const double[:, :, ::1] uniforms):
    """Swap entries of each row in place. `uniforms[row, j, :]` holds two numbers, which pick swap j's positions."""
    cdef int64_t row, change, one, other, size = orders.shape[1]
    with nogil:
        for row in range(orders.shape[0]):
            for change in range(uniforms.shape[1]):
                one = <int64_t>(uniforms[row, change, 0] * size)
                other = shifted(one, size, uniforms[row, change, 1])
                orders[row, one], orders[row, other] = orders[row, other], orders[row, one]
