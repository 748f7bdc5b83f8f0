# cython: boundscheck=False, wraparound=False
"""Two routines that the inverse transforms need and NumPy lacks: the normal tail, and sampling without replacement.

SciPy has the normal tail too, but most runs would then import SciPy for nothing else, which is slow.
"""

import numpy as np

from libc.math cimport erfc, sqrt
from libc.stdint cimport int64_t


def upper_tail(normals):
    """Return the probability that a standard normal exceeds each value."""
    tails = np.array(normals, float, order="C")
    cdef double[::1] flat = tails.reshape(-1)
    cdef Py_ssize_t place
    for place in range(len(flat)):
        flat[place] = erfc(flat[place] * sqrt(0.5)) / 2
    return tails


def without_replacement(ranks, int64_t size):
    """Convert each row of `ranks` to distinct integers, called items, from 0 to `size - 1`, and return the items.

    Entry j of a row selects one of the `size - j` items that the row has not yet taken, with 0 for the smallest. (This
    is a Lehmer code.)
    """
    items = np.array(ranks, np.int64, order="C")
    cdef int64_t[:, ::1] rows = items
    # `taken` is a Fenwick tree that counts the items which the current row has taken. After each row its items are
    # removed one by one, which is quicker than clearing the whole tree.
    cdef int64_t[::1] taken = np.zeros(size + 1, np.int64)
    cdef int64_t row, column, item, rank, stride, top = 1
    while 2 * top <= size:
        top *= 2
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            rank = min(max(rows[row, column], 0), size - column - 1)
            # Descend the tree to the free item that has `rank` free items before it.
            item = 0
            stride = top
            while stride:
                if item + stride <= size and stride - taken[item + stride] <= rank:
                    item += stride
                    rank -= stride - taken[item]
                stride >>= 1
            rows[row, column] = item
            add(&taken[0], size, item, 1)
        for column in range(rows.shape[1]):
            add(&taken[0], size, rows[row, column], -1)
    return items


cdef inline void add(int64_t *tree, int64_t size, int64_t item, int64_t change) noexcept:
    """Add `change` to the count of `item` in a Fenwick tree over `size` items."""
    item += 1
    while item <= size:
        tree[item] += change
        item += item & -item
