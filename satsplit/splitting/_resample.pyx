# cython: boundscheck=False, wraparound=False, cdivision=True
"""Systematic resampling. It runs at every stage, and in NumPy it would cost as much as the Gibbs sweeps."""

import numpy as np

from libc.stdint cimport int64_t


def systematic(const double[:] weights, int64_t size, int64_t count, double offset):
    """`count` sorted positions below `size`, at evenly spaced points of the running total. None: equal weights."""
    chosen_array = np.zeros(count + 1, np.int64)
    cdef int64_t[::1] chosen = chosen_array
    cdef bint equal = weights is None
    cdef double total = 0, step
    cdef int64_t i
    with nogil:
        for i in range(size):
            total += 1 if equal else weights[i]
        step = count / total
        # Mark where each particle's run of copies ends, then count the marks: no branch depends on a weight.
        for i in range(size - 1):
            offset += step if equal else step * weights[i]
            chosen[min(<int64_t>offset, count)] += 1
        for i in range(1, count):
            chosen[i] += chosen[i - 1]
    return chosen_array[:count]
