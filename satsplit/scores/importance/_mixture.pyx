# cython: boundscheck=False, wraparound=False, cdivision=True
"""The inner loop of `mixture.Mixture.log_weights`, which sums the Gaussian components at each point.

It makes one pass over the components without temporary arrays, and skips the exponential of each component that is too
small to matter. With many modes, nearly all the components are that small at any one point.
"""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t

# The natural logarithm of the smallest ratio of a term to the largest term at which the term is still added. Smaller
# terms are skipped, since they would be lost to rounding in a sum of doubles.
cdef double LOG_NEGLIGIBLE_TERM = -36


def log_weights(
    const double[:, ::1] points,
    const double[:, ::1] projections,
    const double[::1] constants,
    const double[::1] curvatures,
    const int64_t[::1] owners,
    const double[::1] offsets,
    const double[::1] excesses,
):
    """Return the logarithm of the standard normal density over the mixture's density, at each point.

    Component k adds its share times its own density to the mixture's density. At a point x, the logarithm of that term
    divided by the standard normal density is

        constants[k] + projections[x, k] + curvatures[k] * |x|^2 - sum of excesses[a] * (x . a - offsets[a])^2,

    where the sum is over the axes a for which `owners[a]` is k. `projections` has a column for each component, and then
    a column for each axis, which holds x . a.
    """
    result = np.empty(points.shape[0])
    cdef double[::1] weights = result, logs = np.empty(constants.shape[0])
    cdef Py_ssize_t row, column, count = constants.shape[0]
    cdef double square, along, top, total
    with nogil:
        for row in range(points.shape[0]):
            square = 0
            for column in range(points.shape[1]):
                square += points[row, column] * points[row, column]
            for column in range(count):
                logs[column] = constants[column] + projections[row, column] + curvatures[column] * square
            for column in range(owners.shape[0]):
                along = projections[row, count + column] - offsets[column]
                logs[owners[column]] -= excesses[column] * along * along
            top, total = logs[0], 0
            for column in range(1, count):
                top = max(top, logs[column])
            for column in range(count):
                if logs[column] - top > LOG_NEGLIGIBLE_TERM:
                    total += exp(logs[column] - top)
            weights[row] = -top - log(total)
    return result
