# cython: cdivision=True
"""Systematic resampling, for `_resample.pyx` and for kernels that resample between their own stages."""

from libc.stdint cimport int64_t


cdef inline void spread_evenly(const double* weights, int64_t size, int64_t count, double offset,
                               int64_t* chosen) noexcept nogil:
    """`count` sorted positions below `size`, at evenly spaced points of the running total. It writes one more."""
    cdef double total = 0, step
    cdef int64_t i, position = 0
    for i in range(size):
        total += 1 if weights == NULL else weights[i]
    step = count / total if total else 0
    for i in range(count + 1):
        chosen[i] = 0
    # Mark where each particle's run of copies ends, then fill in between: no branch depends on a weight.
    for i in range(size - 1):
        offset += step if weights == NULL else step * weights[i]
        chosen[min(<int64_t>offset, count)] = i + 1
    for i in range(count):
        position = max(position, chosen[i])
        chosen[i] = position
