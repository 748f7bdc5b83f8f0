# cython: boundscheck=False, wraparound=False, cdivision=True
"""Sums a mixture's components at each point, in one pass. Few of them matter at any one point."""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t

cdef double IGNORED = -36  # below the largest term, which is under a float's precision


def log_weights(
    const double[:, ::1] points,
    const double[:, ::1] projections,
    const double[::1] constants,
    const double[::1] curvatures,
    const int64_t[::1] owners,
    const double[::1] offsets,
    const double[::1] excesses,
):
    """`projections` has a column for each component, and then one for each axis. See `mixture.py`."""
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
                if logs[column] - top > IGNORED:
                    total += exp(logs[column] - top)
            weights[row] = -top - log(total)
    return result
