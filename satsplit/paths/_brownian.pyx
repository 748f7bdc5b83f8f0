# cython: boundscheck=False, wraparound=False, cdivision=True
"""The step of Brownian motion, including what happens between the step's two ends.

Given its ends, a step is a Brownian bridge, whose maximum and minimum each have a simple distribution. The maximum may
raise the path's peak, which is its highest position so far. The minimum may touch the lower barrier, at which the path
stops. But the two extremes are not independent, and it matters which comes first. So a bridge that could both raise the
peak and touch the barrier is halved at a sampled midpoint, until no piece can do both.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport M_PI, cos, log1p, sqrt
from libc.stdint cimport uint32_t, uint64_t

# This is NumPy's documented layout of a bit generator. It is declared here so that the build needs no NumPy headers.
ctypedef struct BitGenerator:
    void* state
    uint64_t (*next_uint64)(void* state) noexcept nogil
    uint32_t (*next_uint32)(void* state) noexcept nogil
    double (*next_double)(void* state) noexcept nogil

# The cut-off for ignoring a crossing. A bridge that crosses a level with probability below exp(-NEGLIGIBLE), about
# 1e-13, is assumed not to cross it. Without a cut-off, `touches` would halve a bridge forever.
cdef double NEGLIGIBLE = 30


cdef inline double exponential(BitGenerator* source) noexcept nogil:
    """Return an exponential draw with mean 1."""
    return -log1p(-source.next_double(source.state))


cdef bint touches(
    double first, double last, double variance, double lower, double* peak, BitGenerator* source
) noexcept nogil:
    """Sample a bridge from `first` to `last`, and return whether it touches `lower`.

    `variance` is the variance that unconditioned Brownian motion gains over the bridge's duration. `peak` points to the
    path's highest position so far, and is raised if the bridge goes higher before it touches `lower`.
    """
    # A bridge crosses a level with probability exp(-2 gap / variance), where the gap is the product of the distances
    # from its two ends to the level.
    cdef double gap_below = (first - lower) * (last - lower)
    cdef bint may_fall = 2 * gap_below < NEGLIGIBLE * variance
    cdef bint may_rise = 2 * (peak[0] - first) * (peak[0] - last) < NEGLIGIBLE * variance
    cdef double middle, spread
    if may_fall and may_rise:
        # Sample the bridge's midpoint by the Box-Muller method. It is normal, with mean (first + last) / 2 and variance
        # `variance / 4`.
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
    """Advance each path by one step, in place. A path that touches the barrier `lower` stays there.

    Each row of `states` has a path's position and its peak. `moves` has the change in each position over the step, and
    `variance` is the variance of such a change.
    """
    cdef BitGenerator* source = <BitGenerator*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    cdef Py_ssize_t row
    cdef double first, last
    with bit_generator.lock, nogil:
        for row in range(states.shape[0]):
            first = states[row, 0]
            last = first + moves[row]
            if first > lower:
                # Make sure that the peak is at least the current position, and so above the barrier, since the caller
                # may pass any state. If the peak equalled the barrier, a bridge that might cross one might always cross
                # the other, and `touches` would halve it forever.
                states[row, 1] = max(states[row, 1], first)
                states[row, 0] = lower if touches(first, last, variance, lower, &states[row, 1], source) else last
