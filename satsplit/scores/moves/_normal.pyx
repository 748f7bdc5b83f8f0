# cython: boundscheck=False, wraparound=False, cdivision=True
"""The compiled loops of the moves in standard normal space.

Most of the work in these loops is drawing normals. So the normals come from the ziggurat method (Marsaglia and Tsang,
2000) on an inlined xoshiro256++ generator (Blackman and Vigna, 2021), which is several times faster than calling NumPy.
Each call seeds such a generator from the caller's NumPy generator, and then runs without the GIL.
"""

import numpy as np

from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t

# The state of a xoshiro256++ generator.
cdef struct Bits:
    uint64_t a, b, c, d

# The x at which the ziggurat's tail starts. The ziggurat covers the curve exp(-x^2 / 2) with 256 layers of equal area,
# and its bottom layer includes the tail.
cdef double TAIL_START = 3.6541528853610088
# The area of each layer of the ziggurat, counting only the side where x is positive.
cdef double LAYER_AREA = 0.004928673233974658
# The spacing of the uniform draws, which have the 53 bits of a double.
cdef double ULP = 2.0 ** -53
# The fractional part of the golden ratio. Adding it again and again to a uniform draw, modulo 1, gives numbers that are
# each uniform, and that together cover the unit interval very evenly.
cdef double GOLDEN = 0.6180339887498949
# The edges of the ziggurat's 256 layers, from the bottom up. Layer i is the rectangle from -widths[i] to widths[i],
# between heights[i] and heights[i + 1].
cdef double widths[257]
cdef double heights[257]


cdef void build_layers() noexcept:
    """Fill in the ziggurat's `widths` and `heights`, from the bottom layer up."""
    cdef int layer
    widths[1], heights[1] = TAIL_START, exp(-TAIL_START * TAIL_START / 2)
    widths[0], heights[0] = LAYER_AREA / heights[1], 0
    for layer in range(2, 256):
        heights[layer] = heights[layer - 1] + LAYER_AREA / widths[layer - 1]
        widths[layer] = sqrt(-2 * log(heights[layer]))
    widths[256], heights[256] = 0, 1


build_layers()


cdef Bits seeded(rng):
    """Return a xoshiro256++ state seeded from a NumPy generator. One bit is forced to 1, as all zeros is invalid."""
    a, b, c, d = rng.bit_generator.random_raw(4).tolist()
    return Bits(a, b, c, d | 1)


cdef inline uint64_t next_bits(Bits *bits) noexcept nogil:
    """Advance the generator, and return 64 random bits."""
    cdef uint64_t total = bits.a + bits.d, shifted = bits.b << 17
    cdef uint64_t result = ((total << 23) | (total >> 41)) + bits.a
    bits.c ^= bits.a
    bits.d ^= bits.b
    bits.b ^= bits.c
    bits.a ^= bits.d
    bits.c ^= shifted
    bits.d = (bits.d << 45) | (bits.d >> 19)
    return result


cdef inline double uniform(Bits *bits) noexcept nogil:
    """Draw a uniform number in (0, 1], whose logarithm is therefore finite."""
    return (<int64_t>(next_bits(bits) >> 11) + 1) * ULP


cdef inline double normal(Bits *bits) noexcept nogil:
    """Draw a standard normal, by picking points in the ziggurat until one lies under the curve."""
    cdef uint64_t word
    cdef int layer
    cdef double value, excess
    while True:
        # The low 8 bits pick a layer, and the high 54 a signed position within it.
        word = next_bits(bits)
        layer = word & 255
        value = (<int64_t>word >> 10) * ULP * widths[layer]
        if fabs(value) < widths[layer + 1]:
            return value
        # In the bottom layer, a point beyond `TAIL_START` stands for the normal's tail. Draw from that tail by
        # rejection sampling from an exponential.
        while layer == 0:
            excess = -log(uniform(bits)) / TAIL_START
            if excess * excess < -2 * log(uniform(bits)):
                return TAIL_START + excess if value > 0 else -TAIL_START - excess
        if heights[layer] + uniform(bits) * (heights[layer + 1] - heights[layer]) < exp(-value * value / 2):
            return value


def crank_nicolson(const double[::1] states, double step_size, rng):
    """Return Crank-Nicolson proposals for a flattened array of states. A step size of 1 gives independent draws."""
    result = np.empty(states.shape[0])
    cdef double[::1] proposals = result
    cdef double kept = sqrt(1 - step_size * step_size)
    cdef Bits bits = seeded(rng)
    cdef Py_ssize_t index
    with nogil:
        for index in range(states.shape[0]):
            proposals[index] = kept * states[index] + step_size * normal(&bits)
    return result


def redraw_along(
    const double[:, ::1] states,
    double[:, ::1] proposals,
    const double[::1] direction,
    double offset,
    double share,
    bint stratified,
    rng,
):
    """Pick each proposal with probability `share`, and replace the picked proposals' coordinates along `direction`.

    Let x be the current state's coordinate along `direction`. If x >= `offset`, the proposal's coordinate is set by a
    Metropolis-Hastings step from x, whose target is the normal tail beyond `offset`. If x < `offset`, the proposal
    keeps its coordinate if that is below `offset` too, and otherwise gets x. With `stratified`, the draws for all the
    states are spread evenly over the tail. `proposals` is changed in place.
    """
    cdef Bits bits = seeded(rng)
    cdef Py_ssize_t row, column
    cdef double old, proposed, new, tail = uniform(&bits)
    with nogil:
        for row in range(states.shape[0]):
            if uniform(&bits) > share:
                continue
            old = proposed = 0
            for column in range(states.shape[1]):
                old += states[row, column] * direction[column]
                proposed += proposals[row, column] * direction[column]
            if old < offset:
                # Undo a proposed step into the half-space beyond `offset`. The other branch never takes a state out of
                # that half-space, so for reversibility this branch must not take one in.
                new = proposed if proposed < offset else old
            else:
                # Propose from the Rayleigh tail beyond `offset`, by inversion. Its density is proportional to x times
                # the normal's, so accepting with probability old / new corrects it to the normal tail. `tail` is the
                # uniform number to invert. If `stratified`, it is the previous such number plus `GOLDEN`, modulo 1.
                if stratified:
                    tail += GOLDEN - (tail + GOLDEN > 1)
                else:
                    tail = uniform(&bits)
                new = sqrt(offset * offset - 2 * log(max(tail, ULP)))
                if uniform(&bits) * new > old:
                    new = old
            for column in range(states.shape[1]):
                proposals[row, column] += (new - proposed) * direction[column]
