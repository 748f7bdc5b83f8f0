# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""Greedy passes that drop the literals which some models do not need."""

from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector


def shorten(
    const int[::1] literals,
    const int64_t[::1] starts,
    const uint64_t[:, ::1] failing,
    const int64_t[::1] uses,
    unsigned char[::1] kept,
):
    """Mark in `kept` a part of each clause that every sample satisfies, and from which no literal can go.

    `failing` has a bit for each sample in which a literal is not true, and `uses` ranks the literals: the least used
    go first. Both are indexed by the literal plus the number of variables, and row 0 of literal 0 has every sample.
    A clause that some sample fails is kept whole.
    """
    cdef Py_ssize_t words = failing.shape[1], offset = failing.shape[0] // 2, clause, size, rank, word, row
    cdef vector[pair[int64_t, int64_t]] order
    cdef vector[uint64_t] later, earlier = vector[uint64_t](words)
    cdef uint64_t lost
    cdef int64_t index
    for clause in range(starts.shape[0] - 1):
        order.clear()
        for index in range(starts[clause], starts[clause + 1]):
            order.push_back(pair[int64_t, int64_t](uses[offset + literals[index]], index))
        sort(order.begin(), order.end())
        size = order.size()
        later.resize((size + 1) * words)
        for word in range(words):
            earlier[word] = later[size * words + word] = failing[offset, word]
        for rank in range(size - 1, 0, -1):
            row = offset + literals[order[rank].second]
            for word in range(words):
                later[rank * words + word] = later[(rank + 1) * words + word] & failing[row, word]
        for rank in range(size):
            index, lost = order[rank].second, 0
            for word in range(words):
                lost |= earlier[word] & later[(rank + 1) * words + word]
            kept[index] = lost != 0
            if lost:
                for word in range(words):
                    earlier[word] &= failing[offset + literals[index], word]


def widen(const int[::1] literals, const int64_t[::1] starts, const int64_t[::1] order, int[::1] model):
    """Put 0 for each variable of `order`, in turn, that the rest of the model makes idle. Variables count from 0."""
    cdef vector[int] true = vector[int](starts.shape[0]), held
    cdef vector[int64_t] ends = vector[int64_t](model.shape[0] + 2)
    cdef int64_t clause, index, variable, turn
    for index in range(literals.shape[0]):
        ends[abs(literals[index]) + 1] += model[abs(literals[index]) - 1] == literals[index]
    for variable in range(model.shape[0] + 1):
        ends[variable + 1] += ends[variable]
    held.resize(ends.back())
    for clause in range(starts.shape[0] - 1):
        for index in range(starts[clause], starts[clause + 1]):
            variable = abs(literals[index])
            if model[variable - 1] == literals[index]:
                true[clause] += 1
                held[ends[variable]] = clause
                ends[variable] += 1
    for turn in range(order.shape[0]):
        variable = order[turn]
        for index in range(ends[variable], ends[variable + 1]):
            if true[held[index]] == 1:
                break
        else:
            model[variable] = 0
            for index in range(ends[variable], ends[variable + 1]):
                true[held[index]] -= 1
