# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The weighted ensemble's inner loops: binning, resampling and counting transitions, and the committor's solver.

Binning, resampling and counting run for every path at every step. In NumPy they would take longer than the steps of
most processes.

A coordinate is one of the numbers in a state, and a band is a range of the score or of a coordinate. A grid divides the
states into bins by their bands. There may be several grids, and a path is in one bin of each. Each bin has a target
weight, towards which its paths are split or thinned. A plain step is an ordinary step of the process, and an importance
step is one that is drawn from a heavy-tailed proposal and weighted by a likelihood ratio.
"""

import numpy as np

from libc.math cimport copysign, fabs, fmax, fmin, log
from libc.stdint cimport int64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair

# The floor on a divisor, which prevents division by zero. It equals `LIGHTEST` in `evolution.py`.
cdef double LIGHTEST = 1e-300


def coordinate_keys(const double[:, :] table, const int64_t[:, ::1] axes, const double[::1] centres,
                    const double[::1] widths, double even, int64_t bands):
    """Return an integer for each state and each grid, which encodes the bands of the state's coordinates.

    `table` has a row of coordinates for each state. `axes` has a row for each grid, which lists the columns of `table`
    that the grid uses, padded with negative entries. The band of each listed column is one digit of the integer, in
    base `bands`.

    Each coordinate has `bands` bands, and the middle one lies at its entry in `centres`. The first `even` bands on each
    side have the width given in `widths`. Further out, a band's width is proportional to its distance from the centre:
    a value that is x widths away lies `even * (1 + log(x / even))` bands away. NaN and very distant values go to an
    outermost band.
    """
    result = np.empty((table.shape[0], axes.shape[0]), np.int64)
    cdef int64_t[:, ::1] keys = result
    cdef int64_t row, grid, axis, column, key, half = bands // 2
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
                    key = key * bands + <int64_t>(offset + half + 0.5)
            keys[row, grid] = key
    return result


def least_targets(const double[::1] table, const int64_t[:, ::1] entered):
    """Return the lowest target weight among each path's bins.

    `entered` has a row for each path, with its bin in each grid, and `table` has the target weight of every bin.
    """
    result = np.empty(entered.shape[0])
    cdef double[::1] least = result
    cdef Py_ssize_t row, grid
    for row in range(entered.shape[0]):
        least[row] = table[entered[row, 0]]
        for grid in range(1, entered.shape[1]):
            least[row] = fmin(least[row], table[entered[row, grid]])
    return result


def raise_peaks(int64_t[::1] peaks, const int64_t[::1] bands, const double[::1] weights, double[::1] tail):
    """Update the highest band of the score that each path has been in, and the tail curve, both in place.

    `peaks` has each path's highest band so far, and `bands` has its current band. `tail[i]` is the total weight of the
    paths that have risen above band i. A path adds its weight to `tail[i]` when it first rises above that band.
    """
    cdef Py_ssize_t row
    for row in range(len(peaks)):
        while peaks[row] < bands[row]:
            tail[peaks[row]] += weights[row]
            peaks[row] += 1


def resample(const double[::1] weights, const double[::1] ratios, const double[::1] uniforms):
    """Split or thin the paths. Return the index of the old path that each new path copies, and the new weights.

    `ratios` has each path's weight divided by its target weight. A path with a ratio of 2 or more is split into
    floor(ratio) copies, which share its weight equally. A path with a ratio below 1/2 plays Russian roulette: it
    survives with probability equal to the ratio, and its weight is divided by the ratio. The other paths are left
    alone, since every roulette adds variance. `uniforms` has a uniform random number for each path.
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
    """A tally of the total weight that steps have carried from each bin to each bin."""

    # A map from a pair of bins to two sums over the steps from the first bin to the second. One is the sum of the
    # weights of all those steps. The other is the sum of weight * likelihood ratio, over the importance steps only. A
    # key has the origin bin in its high 32 bits, and the destination bin in its low 32 bits.
    cdef unordered_map[int64_t, pair[double, double]] sums
    # The number of plain steps that were taken from each bin.
    cdef readonly object plain_steps

    def __init__(self, int64_t bins):
        self.plain_steps = np.zeros(bins)

    def add(self, const int64_t[:, ::1] origins, const int64_t[::1] parents, const int64_t[:, ::1] entered,
            const double[::1] weights, const double[::1] ratios):
        """Add these steps to the sums, once for each grid.

        Step i leads from the bins `origins[parents[i]]` to the bins `entered[i]`, and carries the weight `weights[i]`.
        Both `origins` and `entered` have a column for each grid. `ratios` has the likelihood ratio of each importance
        step, and 0 for each plain step.
        """
        cdef double[::1] steps = self.plain_steps
        cdef pair[double, double] *entry
        cdef int64_t row, grid, origin
        for row in range(entered.shape[0]):
            for grid in range(entered.shape[1]):
                origin = origins[parents[row], grid]
                steps[origin] += ratios[row] == 0
                if weights[row] > 0:
                    entry = &self.sums[origin << 32 | entered[row, grid]]
                    entry.first += weights[row]
                    entry.second += weights[row] * ratios[row]

    def table(self):
        """Return a row for each pair of bins that a step has joined: the origin, the destination and the two sums."""
        result = np.empty((self.sums.size(), 4))
        cdef double[:, ::1] rows = result
        cdef Py_ssize_t row = 0
        for entry in self.sums:
            rows[row, 0], rows[row, 1] = entry.first >> 32, entry.first & 0x7FFFFFFF
            rows[row, 2], rows[row, 3] = entry.second.first, entry.second.second
            row += 1
        # Sort the rows by origin and destination. The map's order depends on the C++ library, and would change the
        # rounding of later sums, so that one seed could give different results on different machines.
        return result[np.lexsort((result[:, 1], result[:, 0]))]


def expected_visits(int64_t[::1] origins, int64_t[::1] destinations, double[::1] probabilities, double[::1] sources,
                    int sweeps):
    """Return the expected number of visits to each state of a Markov chain whose initial distribution is `sources`.

    Transition t leads from `origins[t]` to `destinations[t]`, with probability `probabilities[t]`. The equations are
    visits[j] = sources[j] + sum(visits[i] * P(i -> j)). They are solved by Gauss-Seidel iteration, which passes over
    the states in alternating directions. It stops after `sweeps` passes, or once a pass raises no value by more than
    0.01%. Only positive terms are added, so the smallest values are as accurate as the largest.

    The transitions must be sorted by their destinations, and none may lead from a state to itself.
    """
    result = np.array(sources)
    cdef double[::1] visits = result
    cdef int64_t[::1] firsts = np.searchsorted(destinations, np.arange(len(sources) + 1))
    cdef Py_ssize_t count = len(sources), place, state, transition
    cdef double total
    cdef bint converged
    cdef int sweep
    for sweep in range(sweeps):
        converged = True
        for place in range(count):
            state = place if sweep & 1 else count - 1 - place
            total = sources[state]
            for transition in range(firsts[state], firsts[state + 1]):
                total += visits[origins[transition]] * probabilities[transition]
            converged = converged and total - visits[state] <= 1e-4 * total
            visits[state] = total
        if converged:
            break
    return result
