# cython: boundscheck=False, wraparound=False, cdivision=True
"""The step of Brownian motion, with what happens between its two ends.

Given its ends a step is a Brownian bridge, whose highest and lowest points have simple laws. The two are not
independent, and their order matters. So a bridge that could both set a new record and touch the barrier is halved
at a sampled midpoint, until no piece can do both.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport M_PI, cos, log1p, sqrt
from libc.stdint cimport uint32_t, uint64_t

# NumPy's documented layout of a bit generator, declared here so that the build needs no NumPy headers.
ctypedef struct BitGenerator:
    void* state
    uint64_t (*next_uint64)(void* state) noexcept nogil
    uint32_t (*next_uint32)(void* state) noexcept nogil
    double (*next_double)(void* state) noexcept nogil

# A bridge is taken to be unable to do what has a chance below exp(-NEGLIGIBLE), about 1e-13.
cdef double NEGLIGIBLE = 30


cdef inline double exponential(BitGenerator* source) noexcept nogil:
    return -log1p(-source.next_double(source.state))


cdef bint touches(
    double first, double last, double variance, double lower, double* peak, BitGenerator* source
) noexcept nogil:
    """Does the bridge touch `lower`? Raises `peak` to its highest point before it does."""
    # A bridge passes a level with chance exp(-2 gap / variance), the gap being the product of its ends' distances.
    cdef double gap_below = (first - lower) * (last - lower)
    cdef bint may_fall = 2 * gap_below < NEGLIGIBLE * variance
    cdef bint may_rise = 2 * (peak[0] - first) * (peak[0] - last) < NEGLIGIBLE * variance
    cdef double middle, spread
    if may_fall and may_rise:
        middle = (first + last) / 2
        middle += sqrt(variance * exponential(source) / 2) * cos(2 * M_PI * source.next_double(source.state))
        return (
            touches(first, middle, variance / 2, lower, peak, source)
            or touches(middle, last, variance / 2, lower, peak, source)
        )
    if may_rise:
        spread = sqrt((last - first) * (last - first) + 2 * variance * exponential(source))
        peak[0] = max(peak[0], (first + last + spread) / 2)
    return may_fall and 2 * gap_below <= variance * exponential(source)


def advance(double[:, ::1] states, const double[::1] moves, double variance, double lower, bit_generator):
    """Add its move to each (position, peak) in place. A path that touches `lower` stays there."""
    cdef BitGenerator* source = <BitGenerator*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    cdef Py_ssize_t row
    cdef double first, last
    with bit_generator.lock, nogil:
        for row in range(states.shape[0]):
            first = states[row, 0]
            last = first + moves[row]
            if first > lower:
                # A peak on the barrier, which no path can have, would be halved for without end.
                states[row, 1] = max(states[row, 1], first)
                states[row, 0] = lower if touches(first, last, variance, lower, &states[row, 1], source) else last
