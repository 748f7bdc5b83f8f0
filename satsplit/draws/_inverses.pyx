# cython: boundscheck=False, wraparound=False
"""The two inverse transforms that NumPy lacks. The first spares most runs the time that SciPy takes to load."""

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
    """Decode rows of Lehmer codes: entry j is a rank among the `size - j` items that the row has not yet taken."""
    items = np.array(ranks, np.int64, order="C")
    cdef int64_t[:, ::1] rows = items
    # A Fenwick tree counts the items taken. Each row gives its items back, so the tree is cleared only once.
    cdef int64_t[::1] taken = np.zeros(size + 1, np.int64)
    cdef int64_t row, column, item, rank, stride, top = 1
    while 2 * top <= size:
        top *= 2
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            item, stride, rank = 0, top, min(max(rows[row, column], 0), size - column - 1)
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
    item += 1
    while item <= size:
        tree[item] += change
        item += item & -item
