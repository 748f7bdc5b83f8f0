# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Extracts increasing random walks from the scores of a sequence of independent draws, for `walks.py`.

A draw that reaches the goal ends the current walk. Any other draw becomes a state of that walk if its score is at least
the walk's best so far, and is otherwise rejected. A *stay* is a run of states of one walk that have the same score.
Walter's three estimators of the goal's probability (see `estimators.py`) need only the score and the length of each
stay.
"""

import numpy as np

from libc.math cimport NAN, floor
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from satsplit._hashing cimport uniform


cdef class Stays:
    """The stays (runs of equal scores) of all the walks read so far, including the current, unfinished walk."""

    # The score of each stay, and the number of states in it.
    cdef vector[double] scores
    cdef vector[int64_t] lengths
    # The highest score of the current walk, or NaN if that walk has no state yet.
    cdef double best

    def __init__(self):
        self.best = NAN

    cdef int note(self, double score, int64_t times) except -1:
        """Add `times` draws with this score to the current walk, unless the score is below that walk's best."""
        if score == self.best:
            self.lengths[self.lengths.size() - 1] += times
        elif times and not score < self.best:
            self.scores.push_back(score)
            self.lengths.push_back(times)
            self.best = score
        return 0

    def read(self, const double[:] scores, double goal):
        """Extend the walks with the next draws, given their scores. A draw that reaches `goal` ends a walk."""
        cdef Py_ssize_t draw
        for draw in range(scores.shape[0]):
            if scores[draw] >= goal:
                self.best = NAN
            else:
                self.note(scores[draw], 1)

    def read_ties(self, double level, const int64_t[:] ends, int64_t draws):
        """Extend the walks as `read` does, for `draws` draws that all either score `level` or reach the goal.

        `ends` has the positions of the draws that reach the goal, in increasing order.
        """
        cdef int64_t walk, start = 0
        for walk in range(ends.shape[0]):
            self.note(level, ends[walk] - start)
            self.best, start = NAN, ends[walk] + 1
        self.note(level, draws - start)

    def by_score(self):
        """Return three arrays: the distinct scores in increasing order, and how many states and stays have each."""
        cdef vector[pair[double, int64_t]] stays
        cdef size_t index
        cdef Py_ssize_t distinct = 0
        for index in range(self.scores.size()):
            stays.push_back(pair[double, int64_t](self.scores[index], self.lengths[index]))
        sort(stays.begin(), stays.end(), is_lower)
        values, counts = np.empty(stays.size()), np.zeros((2, stays.size()), np.int64)
        cdef double[::1] value = values
        cdef int64_t[:, ::1] count = counts
        for index in range(stays.size()):
            distinct += index == 0 or stays[index].first != stays[index - 1].first
            value[distinct - 1] = stays[index].first
            count[0, distinct - 1] += stays[index].second
            count[1, distinct - 1] += 1
        return values[:distinct], counts[0, :distinct], counts[1, :distinct]

    def running_maxima(self, uint64_t key):
        """Return the number of states that Walter's pure-Poisson estimator counts, with `key` as the random seed.

        That estimator breaks ties at random. Each state gets a uniform number, and is counted if its number is a
        record, that is, higher than all the earlier numbers of its stay. The uniforms need not be drawn one by one.
        After a record at the i-th state of a stay, the states i + 1 to j have no record with probability i / j, so the
        position of the next record is drawn directly.
        """
        cdef int64_t length, found = 0
        cdef double latest
        for length in self.lengths:
            latest = 1
            while latest <= length:
                found += 1
                latest = floor(latest / (1 - uniform(key, found))) + 1
        return found


cdef bint is_lower(const pair[double, int64_t]& one, const pair[double, int64_t]& other) noexcept nogil:
    return one.first < other.first
