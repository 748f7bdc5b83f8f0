# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""A tree decomposition of the graph that joins the variables of each clause, by greedy elimination."""

from libc.stdint cimport int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef enum:
    LONGEST_CLIQUE = 200  # longer clauses are left out of the graph
    DENSE = 10_000  # so are variables with more neighbours, as each neighbour's removal would read them all
    CHECK_EVERY = 20_000_000


cdef class Elimination:
    """Removes the variable that adds the fewest edges (or, without `by_fill`, has the fewest) until `limit` work.

    What is left by then forms the last bag. Dense variables are in every bag. `check` may raise to stop it.
    """

    cdef vector[vector[int]] neighbours  # for a removed variable: its bag, without itself
    cdef vector[int64_t] marks, costs
    cdef vector[int] order, position
    cdef vector[char] dense
    cdef int dense_count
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
            self.unlink_dense(variables)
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

    cdef int unlink_dense(self, int variables) except -1 nogil:
        cdef int variable, other
        cdef size_t kept
        self.dense.resize(variables + 1)
        for variable in range(1, variables + 1):
            if self.neighbours[variable].size() > DENSE:
                self.dense[variable] = True
                self.dense_count += 1
                self.neighbours[variable].clear()
        for variable in range(1, variables + 1 if self.dense_count else 0):
            kept = 0
            for other in self.neighbours[variable]:
                self.neighbours[variable][kept] = other
                kept += not self.dense[other]
            self.neighbours[variable].resize(kept)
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
            if self.work < limit and not self.dense[variable]:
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
        self.width = max(self.width + self.dense_count, variables - <int>self.order.size())
        return 0

    cdef vector[vector[int]] tree(self, int* centre):
        """The bags next to each one. Bag v is v with its neighbours, and bag 0 has the variables that are left."""
        cdef int count = self.position.size(), variable, other, bag
        cdef vector[int] size
        cdef vector[vector[int]] adjacent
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
            if centre[0] == 0 and 2 * size[variable] > count:
                centre[0] = variable
        return adjacent

    cdef vector[int] unreached(self):
        """By variable, a depth of 0 for the dense ones, and -1 for the others."""
        cdef vector[int] depths
        cdef size_t variable
        depths.assign(self.dense.size(), -1)
        for variable in range(self.dense.size()):
            if self.dense[variable]:
                depths[variable] = 0
        return depths

    def depths(self):
        """For each variable (from 0, unused), how far the nearest bag that holds it is from the tree's centre."""
        cdef int other, centre = 0, bag, depth
        cdef vector[vector[int]] adjacent = self.tree(&centre)
        cdef vector[int] depths = self.unreached(), bag_depth, queue
        cdef size_t head = 0
        cdef bint deeper
        bag_depth.assign(adjacent.size(), -1)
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

    def dissection_depths(self):
        """The same, where each part that the centre leaves is cut at its own centre, and so on (nested dissection)."""
        cdef int other, bag, depth, start, centre = 0
        cdef vector[vector[int]] adjacent = self.tree(&centre)
        cdef vector[int] depths = self.unreached(), reached, parent, size
        cdef vector[char] is_cut = vector[char](adjacent.size())
        cdef vector[pair[int, int]] parts  # a bag of each, and its depth
        cdef Py_ssize_t head
        parent.resize(adjacent.size())
        size.resize(adjacent.size())
        parts.push_back(pair[int, int](0, 1))
        while not parts.empty():
            start, depth = parts.back().first, parts.back().second
            parts.pop_back()
            reached.assign(1, start)
            parent[start], head = start, 0
            while head < <Py_ssize_t>reached.size():
                bag = reached[head]
                head += 1
                size[bag] = 1
                for other in adjacent[bag]:
                    if other != parent[bag] and not is_cut[other]:
                        parent[other] = bag
                        reached.push_back(other)
            for head in range(<Py_ssize_t>reached.size() - 1, -1, -1):
                centre = reached[head]
                if 2 * size[centre] > <int>reached.size():
                    break
                size[parent[centre]] += size[centre]
            is_cut[centre] = True
            # The neighbours alone cut the part in two, so the bag's own variable waits until it is in the smaller.
            for other in self.neighbours[centre]:
                if depths[other] < 0:
                    depths[other] = depth
            if depths[centre] < 0:
                depths[centre] = depth + 1
            for other in adjacent[centre]:
                if not is_cut[other]:
                    parts.push_back(pair[int, int](other, depth + 2))
        return depths
