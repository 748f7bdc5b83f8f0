# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""A tree decomposition of the graph that joins the variables of each clause, by greedy elimination."""

from libc.stdint cimport int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef enum:
    LONGEST_CLIQUE = 200  # longer clauses are left out of the graph
    CHECK_EVERY = 20_000_000


cdef class Elimination:
    """Removes the variable that adds the fewest edges (or, without `by_fill`, has the fewest) until `limit` work.

    What is left by then forms the last bag. `check` may raise to stop it.
    """

    cdef vector[vector[int]] neighbours  # for a removed variable: its bag, without itself
    cdef vector[int64_t] marks, costs
    cdef vector[int] order, position
    cdef int64_t mark, next_check
    cdef object check
    cdef bint by_fill
    cdef readonly int64_t work
    cdef readonly int width

    def __init__(
        self, int variables, const int[::1] literals, const int64_t[::1] starts, bint by_fill, int64_t limit, check
    ):
        self.by_fill, self.check = by_fill, check
        with nogil:
            self.link(variables, literals, starts)
            self.eliminate(variables, limit)

    cdef int link(self, int variables, const int[::1] literals, const int64_t[::1] starts) except -1 nogil:
        cdef vector[vector[int]] clauses_of
        cdef int variable, clause
        cdef int64_t index, first, last
        self.neighbours.resize(variables + 1)
        self.marks.resize(variables + 1)
        self.costs.resize(variables + 1)
        self.position.assign(variables + 1, -1)
        clauses_of.resize(variables + 1)
        for clause in range(starts.shape[0] - 1):
            first, last = starts[clause], starts[clause + 1]
            for index in range(first, last):
                if last - first <= LONGEST_CLIQUE:
                    clauses_of[abs(literals[index])].push_back(clause)
        for variable in range(1, variables + 1):
            self.pause()
            self.mark += 1
            self.marks[variable] = self.mark
            for clause in clauses_of[variable]:
                self.work += starts[clause + 1] - starts[clause]
                for index in range(starts[clause], starts[clause + 1]):
                    self.join(variable, abs(literals[index]))
        return 0

    cdef inline int pause(self) except -1 nogil:
        if self.work > self.next_check:
            self.next_check = self.work + CHECK_EVERY
            with gil:
                self.check()
        return 0

    cdef inline int join(self, int variable, int other) except -1 nogil:
        if self.marks[other] != self.mark:
            self.marks[other] = self.mark
            self.neighbours[variable].push_back(other)
        return 0

    cdef void mark_neighbours(self, int variable) noexcept nogil:
        cdef int other
        self.mark += 1
        for other in self.neighbours[variable]:
            self.marks[other] = self.mark

    cdef int64_t cost(self, int variable) noexcept nogil:
        cdef int64_t degree = self.neighbours[variable].size(), present = 0
        cdef int other, third
        if not self.by_fill:
            return degree
        if degree <= LONGEST_CLIQUE:
            self.mark_neighbours(variable)
            for other in self.neighbours[variable]:
                self.work += self.neighbours[other].size()
                for third in self.neighbours[other]:
                    present += self.marks[third] == self.mark
        return 16 * (degree * (degree - 1) - present) + degree

    cdef int eliminate(self, int variables, int64_t limit) except -1 nogil:
        cdef priority_queue[pair[int64_t, int]] queue
        cdef int variable, other, third
        cdef int64_t queued
        cdef size_t index
        for variable in range(1, variables + 1):
            if self.work < limit:
                self.pause()
                self.costs[variable] = self.cost(variable)
                queue.push(pair[int64_t, int](-self.costs[variable], variable))
        while not queue.empty() and self.work < limit:
            queued, variable = -queue.top().first, queue.top().second
            queue.pop()
            self.work += 50
            self.pause()
            if self.position[variable] >= 0 or queued != self.costs[variable]:
                continue
            self.position[variable] = self.order.size()
            self.order.push_back(variable)
            self.width = max(self.width, <int>self.neighbours[variable].size())
            for other in self.neighbours[variable]:
                index = 0
                while self.neighbours[other][index] != variable:
                    index += 1
                self.neighbours[other][index] = self.neighbours[other].back()
                self.neighbours[other].pop_back()
                self.mark_neighbours(other)
                self.marks[other] = self.mark
                self.work += 2 * self.neighbours[other].size() + self.neighbours[variable].size()
                for third in self.neighbours[variable]:
                    self.join(other, third)
            for other in self.neighbours[variable]:
                self.costs[other] = self.cost(other)
                queue.push(pair[int64_t, int](-self.costs[other], other))
        self.width = max(self.width, variables - <int>self.order.size())
        return 0

    def depths(self):
        """For each variable (from 0, unused), how far the nearest bag that holds it is from the tree's centre."""
        cdef int count = self.position.size(), variable, other, centre = 0, bag, depth
        cdef vector[int] size, bag_depth, depths, queue
        cdef vector[vector[int]] adjacent
        cdef size_t head = 0
        cdef bint deeper
        size.assign(count, 1)
        adjacent.resize(count)
        self.neighbours[0].clear()
        for variable in range(1, count):
            if self.position[variable] < 0:
                self.neighbours[0].push_back(variable)
        for variable in self.order:
            bag = 0
            for other in self.neighbours[variable]:
                if self.position[other] >= 0 and (bag == 0 or self.position[other] < self.position[bag]):
                    bag = other
            adjacent[bag].push_back(variable)
            adjacent[variable].push_back(bag)
            size[bag] += size[variable]
            if centre == 0 and 2 * size[variable] > count:
                centre = variable
        depths.assign(count, -1)
        bag_depth.assign(count, -1)
        bag_depth[centre] = 0
        queue.push_back(centre)
        while head < queue.size():
            bag = queue[head]
            head += 1
            depth, deeper = bag_depth[bag], depths[bag] < 0
            if deeper:
                depths[bag] = depth
            for other in self.neighbours[bag]:
                if depths[other] < 0:
                    depths[other], deeper = depth, True
            for other in adjacent[bag]:
                if bag_depth[other] < 0:
                    bag_depth[other] = depth + deeper
                    queue.push_back(other)
        return depths
