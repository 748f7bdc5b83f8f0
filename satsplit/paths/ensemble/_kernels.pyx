# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The ensemble's work on every path at every step, which in NumPy would cost more than most processes' steps."""

import numpy as np

from libc.math cimport copysign, fabs, fmax, fmin, log
from libc.stdint cimport int64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair

cdef double LIGHTEST = 1e-300


def bin_keys(const double[:, :] table, const int64_t[:, ::1] axes, const double[::1] centres,
             const double[::1] widths, double even, int64_t bins):
    """Return each row's key in each grid: the bins of that grid's columns, as digits. A negative axis is absent.

    Bins are even up to `even` widths from the centre, and then grow in proportion to the distance. NaN is outermost.
    """
    result = np.empty((table.shape[0], axes.shape[0]), np.int64)
    cdef int64_t[:, ::1] keys = result
    cdef int64_t row, grid, axis, column, key, half = bins // 2
    cdef double offset
    for row in range(table.shape[0]):
        for grid in range(axes.shape[0]):
            key = 0
            for axis in range(axes.shape[1]):
                column = axes[grid, axis]
                if column >= 0:
                    offset = (table[row, column] - centres[column]) / widths[column]
                    if not fabs(offset) <= even:
                        offset = copysign(fmin(even * (1 + log(fabs(offset) / even)), half), offset)
                    key = key * bins + <int64_t>(offset + half + 0.5)
            keys[row, grid] = key
    return result


def least_targets(const double[::1] table, const int64_t[:, ::1] cells):
    """Return the least of each path's targets, of which it has one in each grid."""
    result = np.empty(cells.shape[0])
    cdef double[::1] least = result
    cdef Py_ssize_t row, grid
    for row in range(cells.shape[0]):
        least[row] = table[cells[row, 0]]
        for grid in range(1, cells.shape[1]):
            least[row] = fmin(least[row], table[cells[row, grid]])
    return result


def raise_peaks(int64_t[::1] peaks, const int64_t[::1] bands, const double[::1] weights, double[::1] tail):
    """Raise each path's highest band, and add its weight to the tail at every edge that it has newly passed."""
    cdef Py_ssize_t row
    for row in range(len(peaks)):
        while peaks[row] < bands[row]:
            tail[peaks[row]] += weights[row]
            peaks[row] += 1


def resample(const double[::1] weights, const double[::1] ratios, const double[::1] uniforms):
    """Split or thin each path, whose weight is so many times its target. Return the copies' rows and weights.

    A path within a factor 2 of its target is left alone, since every roulette adds noise.
    """
    cdef Py_ssize_t row, copy, copies, count = 0, most = len(weights)
    for row in range(len(weights)):
        most += <Py_ssize_t>ratios[row]
    rows, new_weights = np.empty(most, np.int64), np.empty(most)
    cdef int64_t[::1] sources = rows
    cdef double[::1] shares = new_weights
    for row in range(len(weights)):
        copies = <Py_ssize_t>fmax(ratios[row], 1) if ratios[row] >= 0.5 else uniforms[row] < ratios[row]
        for copy in range(count, count + copies):
            sources[copy] = row
            shares[copy] = weights[row] / (copies if ratios[row] >= 0.5 else fmax(ratios[row], LIGHTEST))
        count += copies
    return rows[:count], new_weights[:count]


cdef class Transitions:
    """Sums the weight that steps carry from each cell to each other, and the same times their likelihood ratios."""

    cdef unordered_map[int64_t, pair[double, double]] sums
    cdef readonly object plain_steps  # from each cell

    def __init__(self, int64_t cells):
        self.plain_steps = np.zeros(cells)

    def add(self, const int64_t[:, ::1] origins, const int64_t[::1] parents, const int64_t[:, ::1] ends,
            const double[::1] weights, const double[::1] ratios):
        """The ratio of a plain step is given as 0."""
        cdef double[::1] steps = self.plain_steps
        cdef pair[double, double] *entry
        cdef int64_t row, grid, origin
        for row in range(ends.shape[0]):
            for grid in range(ends.shape[1]):
                origin = origins[parents[row], grid]
                steps[origin] += ratios[row] == 0
                if weights[row] > 0:
                    entry = &self.sums[origin << 32 | ends[row, grid]]
                    entry.first += weights[row]
                    entry.second += weights[row] * ratios[row]

    def table(self):
        """Return a row for each pair of cells, with the origin, the end and the two sums."""
        result = np.empty((self.sums.size(), 4))
        cdef double[:, ::1] rows = result
        cdef Py_ssize_t row = 0
        for entry in self.sums:
            rows[row, 0], rows[row, 1] = entry.first >> 32, entry.first & 0x7FFFFFFF
            rows[row, 2], rows[row, 3] = entry.second.first, entry.second.second
            row += 1
        # The map's order depends on the compiler, and a seed must give the same sums everywhere.
        return result[np.lexsort((result[:, 1], result[:, 0]))]


def expected_visits(int64_t[::1] origins, int64_t[::1] ends, double[::1] chances, double[::1] sources, int sweeps):
    """Solve visits[end] = sources[end] + sum of visits[origin] * chance, by Gauss-Seidel sweeps in both directions.

    The transitions are sorted by their ends, and none leads from a state to itself. Only positive terms are added,
    so the smallest visits are as accurate as the largest.
    """
    result = np.array(sources)
    cdef double[::1] visits = result
    cdef int64_t[::1] firsts = np.searchsorted(ends, np.arange(len(sources) + 1))
    cdef Py_ssize_t count = len(sources), place, state, transition
    cdef double total
    cdef bint settled
    cdef int sweep
    for sweep in range(sweeps):
        settled = True
        for place in range(count):
            state = place if sweep & 1 else count - 1 - place
            total = sources[state]
            for transition in range(firsts[state], firsts[state + 1]):
                total += visits[origins[transition]] * chances[transition]
            settled = settled and total - visits[state] <= 1e-4 * total
            visits[state] = total
        if settled:
            break
    return result
