# cython: boundscheck=False, wraparound=False, cdivision=True
"""The moves of subsets and permutations: a few small changes to each row, which NumPy would make in whole passes."""

from libc.math cimport pow
from libc.stdint cimport int64_t


cdef inline int64_t shifted(int64_t place, int64_t size, double uniform) noexcept nogil:
    """Add a symmetric offset, modulo the size. Half of them are log-uniform, as neighbours often score alike."""
    cdef int64_t kind = <int64_t>(4 * uniform)
    cdef double fraction = 4 * uniform - kind
    cdef int64_t length = <int64_t>(1 + fraction * size if kind & 1 else pow(size, fraction))
    return (place + (length if kind & 2 else size - length % size)) % size


def exchange(int64_t[:, ::1] members, int64_t size, const double[:, :, ::1] uniforms):
    """Replace a member of each sorted row for each pair of its uniforms, unless the new item is a member already."""
    cdef int64_t row, change, place, item, low, high, k = members.shape[1]
    with nogil:
        for row in range(members.shape[0]):
            for change in range(uniforms.shape[1]):
                place = <int64_t>(uniforms[row, change, 0] * k)
                item, low, high = shifted(members[row, place], size, uniforms[row, change, 1]), 0, k
                while low < high:
                    if members[row, (low + high) // 2] < item:
                        low = (low + high) // 2 + 1
                    else:
                        high = (low + high) // 2
                if low < k and members[row, low] == item:
                    continue
                while place > low:
                    members[row, place] = members[row, place - 1]
                    place -= 1
                while place < low - 1:
                    members[row, place] = members[row, place + 1]
                    place += 1
                members[row, place] = item


def swap(int64_t[:, ::1] orders, const double[:, :, ::1] uniforms):
    """Swap two entries of each row for each pair of its uniforms."""
    cdef int64_t row, change, one, other, size = orders.shape[1]
    with nogil:
        for row in range(orders.shape[0]):
            for change in range(uniforms.shape[1]):
                one = <int64_t>(uniforms[row, change, 0] * size)
                other = shifted(one, size, uniforms[row, change, 1])
                orders[row, one], orders[row, other] = orders[row, other], orders[row, one]
