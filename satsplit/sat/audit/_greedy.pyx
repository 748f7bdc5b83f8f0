# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""Two greedy passes over a formula's clauses, each of which drops literals one at a time while a property holds.

`shorten` finds the sub-clauses that a sample of models satisfies, for `invariants.py`. `widen` turns one model into a
cube of models, for `witnesses.py`. Each result is minimal, in that no further literal can be dropped, but need not be
the smallest. In both, clause i is `literals[starts[i]:starts[i + 1]]`.
"""

from libc.stdint cimport int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector


def shorten(
    const int[::1] literals,
    const int64_t[::1] starts,
    const uint64_t[:, ::1] failing,
    const int64_t[::1] priorities,
    unsigned char[::1] kept,
):
    """Find a minimal sub-clause of each clause that all the models of a sample satisfy, and mark it in `kept`.

    `kept` is a mask over `literals`. `failing` has a row for each literal, with a bit set for each model in which that
    literal is not true. Literals with lower `priorities` are dropped first. Both `failing` and `priorities` are indexed
    by the literal plus the number of variables. The middle row of `failing` belongs to no literal, and has a bit set
    for every model. A clause that some model does not satisfy is kept whole.
    """
    cdef Py_ssize_t words = failing.shape[1], offset = failing.shape[0] // 2, clause, size, rank, word, row
    # The priority and the position of each literal of the current clause, sorted into the order in which the literals
    # are considered for dropping. A literal's place in this order is its rank.
    cdef vector[pair[int64_t, int64_t]] order
    # `later` and `earlier` hold bit sets of the sample's models. Row r of `later` marks the models in which no literal
    # of rank r or more is true, and `earlier` marks those in which no literal kept so far is true. A literal must be
    # kept if some model satisfies neither a kept literal nor a later one.
    cdef vector[uint64_t] later, earlier = vector[uint64_t](words)
    cdef uint64_t lost
    cdef int64_t index
    for clause in range(starts.shape[0] - 1):
        order.clear()
        for index in range(starts[clause], starts[clause + 1]):
            order.push_back(pair[int64_t, int64_t](priorities[offset + literals[index]], index))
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
            index = order[rank].second
            lost = 0
            for word in range(words):
                lost |= earlier[word] & later[(rank + 1) * words + word]
            kept[index] = lost != 0
            if lost:
                for word in range(words):
                    earlier[word] &= failing[offset + literals[index], word]


def widen(const int[::1] literals, const int64_t[::1] starts, const int64_t[::1] order, int[::1] model):
    """Widen a model to a cube, by dropping each literal whose clauses all have another true literal left.

    `model` has the true literal of variable v at position v - 1, and a dropped literal's entry is set to 0. `order`
    lists the positions to try, in turn.
    """
    cdef vector[int] true_literals = vector[int](starts.shape[0])
    # `satisfied[bounds[p]:bounds[p + 1]]` will list the clauses that the literal `model[p]` satisfies. The counting
    # sort below fills both vectors.
    cdef vector[int] satisfied
    cdef vector[int64_t] bounds = vector[int64_t](model.shape[0] + 2)
    cdef int64_t clause, index, variable, position, turn
    for index in range(literals.shape[0]):
        bounds[abs(literals[index]) + 1] += model[abs(literals[index]) - 1] == literals[index]
    for variable in range(model.shape[0] + 1):
        bounds[variable + 1] += bounds[variable]
    satisfied.resize(bounds.back())
    for clause in range(starts.shape[0] - 1):
        for index in range(starts[clause], starts[clause + 1]):
            variable = abs(literals[index])
            if model[variable - 1] == literals[index]:
                true_literals[clause] += 1
                satisfied[bounds[variable]] = clause
                bounds[variable] += 1

    for turn in range(order.shape[0]):
        position = order[turn]
        for index in range(bounds[position], bounds[position + 1]):
            if true_literals[satisfied[index]] == 1:
                break
        else:
            model[position] = 0
            for index in range(bounds[position], bounds[position + 1]):
                true_literals[satisfied[index]] -= 1
