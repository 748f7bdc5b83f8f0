# cython: cdivision=True
"""Systematic resampling in C, for `_resample.pyx` and for kernels that resample between their own stages.

The particles' weights are laid end to end, and evenly spaced points with one random offset pick the particles. So each
particle is picked its expected number of times, rounded up or down, which adds less variance than independent picks.
"""

from libc.stdint cimport int64_t


cdef inline void spread_evenly(const double* weights, int64_t size, int64_t count, double offset,
                               int64_t* chosen) noexcept nogil:
    """Pick `count` of `size` particles, and write their positions to `chosen` in increasing order.

    `weights` may be NULL for equal weights, and `offset` is a uniform number in [0, 1). `chosen` must have room for
    `count` + 1 entries, since the last is used as scratch space.
    """
    cdef double total = 0, step
    cdef int64_t i, position = 0
    for i in range(size):
        total += 1 if weights == NULL else weights[i]
    step = count / total if total else 0
    for i in range(count + 1):
        chosen[i] = 0
    # The copies of particle i + 1 begin at the position in `chosen` that is the integer part of `offset` plus the
    # expected number of copies of particles 0 to i. Write i + 1 at that position. A particle with no copies is
    # overwritten by the next. Then fill the gaps with a running maximum. This method avoids branches that depend on the
    # weights, which the processor would often mispredict.
    for i in range(size - 1):
        offset += step if weights == NULL else step * weights[i]
        chosen[min(<int64_t>offset, count)] = i + 1
    for i in range(count):
        position = max(position, chosen[i])
        chosen[i] = position
