# cython: boundscheck=False, wraparound=False, cdivision=True
"""Moves in standard normal space, where drawing normals is most of the work.

They come from a ziggurat (Marsaglia and Tsang) over an inline xoshiro256++ (Blackman and Vigna), several times
faster than NumPy's. Each call seeds its generator from the caller's, and runs without the GIL.
"""

import numpy as np

from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t

cdef struct Bits:
    uint64_t a, b, c, d

# 256 layers of equal area cover the density. Layer i spans +-widths[i], between heights[i] and heights[i + 1].
cdef double TAIL_START = 3.6541528853610088
cdef double LAYER_AREA = 0.004928673233974658
cdef double ULP = 2.0 ** -53
# Steps of this length round a circle, from a uniform start, are each uniform and together very even.
cdef double GOLDEN = 0.6180339887498949
cdef double widths[257]
cdef double heights[257]


cdef void build_layers() noexcept:
    cdef int layer
    widths[1], heights[1] = TAIL_START, exp(-TAIL_START * TAIL_START / 2)
    widths[0], heights[0] = LAYER_AREA / heights[1], 0
    for layer in range(2, 256):
        heights[layer] = heights[layer - 1] + LAYER_AREA / widths[layer - 1]
        widths[layer] = sqrt(-2 * log(heights[layer]))
    widths[256], heights[256] = 0, 1


build_layers()


cdef Bits seeded(rng):
    a, b, c, d = rng.bit_generator.random_raw(4).tolist()
    return Bits(a, b, c, d | 1)


cdef inline uint64_t next_bits(Bits *bits) noexcept nogil:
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
    """In (0, 1]."""
    return (<int64_t>(next_bits(bits) >> 11) + 1) * ULP


cdef inline double normal(Bits *bits) noexcept nogil:
    cdef uint64_t word
    cdef int layer
    cdef double value, excess
    while True:
        word = next_bits(bits)
        layer = word & 255
        value = (<int64_t>word >> 10) * ULP * widths[layer]
        if fabs(value) < widths[layer + 1]:
            return value
        while layer == 0:
            excess = -log(uniform(bits)) / TAIL_START
            if excess * excess < -2 * log(uniform(bits)):
                return TAIL_START + excess if value > 0 else -TAIL_START - excess
        if heights[layer] + uniform(bits) * (heights[layer + 1] - heights[layer]) < exp(-value * value / 2):
            return value


def crank_nicolson(const double[::1] states, double step_size, rng):
    """Proposals for flattened states. A step size of 1 gives independent draws."""
    result = np.empty(states.shape[0])
    cdef double[::1] proposals = result
    cdef double kept = sqrt(1 - step_size * step_size)
    cdef Bits bits = seeded(rng)
    cdef Py_ssize_t index
    with nogil:
        for index in range(states.shape[0]):
            proposals[index] = kept * states[index] + step_size * normal(&bits)
    return result


def redirect(
    const double[:, ::1] states,
    double[:, ::1] proposals,
    const double[::1] direction,
    double edge,
    double share,
    bint stratified,
    rng,
):
    """Change about `share` of the proposals in place, along the direction only. See `guide.py`."""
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
            if old < edge:
                new = proposed if proposed < edge else old
            else:
                # A Rayleigh tail, which Metropolis's test corrects to the normal one.
                if stratified:
                    tail += GOLDEN - (tail + GOLDEN > 1)
                else:
                    tail = uniform(&bits)
                new = sqrt(edge * edge - 2 * log(max(tail, ULP)))
                if uniform(&bits) * new > old:
                    new = old
            for column in range(states.shape[1]):
                proposals[row, column] += (new - proposed) * direction[column]
