# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Reads increasing walks from a stream of draws. A stay is the states that one walk has at one score."""

import numpy as np

from libc.math cimport NAN, floor
from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from satsplit._hashing cimport uniform


cdef class Stays:
    cdef vector[double] scores
    cdef vector[int64_t] lengths
    cdef double best  # of the open walk. NaN: it has no state yet

    def __init__(self):
        self.best = NAN

    cdef int note(self, double score, int64_t times) except -1:
        if score == self.best:
            self.lengths[self.lengths.size() - 1] += times
        elif times and not score < self.best:
            self.scores.push_back(score)
            self.lengths.push_back(times)
            self.best = score
        return 0

    def read(self, const double[:] scores, double goal):
        cdef Py_ssize_t draw
        for draw in range(scores.shape[0]):
            if scores[draw] >= goal:
                self.best = NAN
            else:
                self.note(scores[draw], 1)

    def read_ties(self, double level, const int64_t[:] ends, int64_t draws):
        """All of the draws are at this level, but for those that end a walk."""
        cdef int64_t walk, start = 0
        for walk in range(ends.shape[0]):
            self.note(level, ends[walk] - start)
            self.best, start = NAN, ends[walk] + 1
        self.note(level, draws - start)

    def by_score(self):
        """The distinct scores in order, the states at each, and the stays at each."""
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
        """How many uniforms beat all earlier ones of their stay. After the i-th, none up to the j-th does with i/j."""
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
