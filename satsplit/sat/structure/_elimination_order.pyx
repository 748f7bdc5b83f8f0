# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Greedy elimination of the variables of a formula's primal graph, which gives a tree decomposition.

`decomposition.py` explains the terms and chooses between the two heuristics. This kernel runs one heuristic, and can
then say how deep each variable lies in the tree, which is how the exact search orders its decisions.
"""

from libc.stdint cimport int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef enum:
    # Variables. A longer clause is left out of the graph, since its edges grow with the square of its length. For the
    # same reason, min-fill does not count the edges among more neighbours than this.
    LONGEST_CLIQUE = 200
    # Neighbours. A variable with more is called dense, and is taken out of the graph and counted as a member of every
    # bag. Otherwise the elimination of each of its neighbours would read its whole list.
    DENSE_DEGREE = 10_000
    # Operations between two calls of `check`, which come to a few hundredths of a second.
    CHECK_EVERY = 20_000_000


cdef class GreedyElimination:
    """An elimination order by min-fill, or by minimum degree if `min_fill` is false. The constructor does the work.

    GreedyElimination stops after `limit` operations, and the variables that are left then form the last bag. `check` is
    called several times a second, and may raise to stop it.
    """

    # Each variable's neighbours. Once a variable is eliminated its list no longer changes, and is the rest of its bag.
    cdef vector[vector[int]] neighbours
    # The heuristic's cost of eliminating each variable. It is computed again only when a neighbour is eliminated, so
    # for min-fill it can be somewhat too high.
    cdef vector[int64_t] costs
    # The variables that were eliminated, in order, and each variable's place in that order, or -1 if it has none.
    cdef readonly vector[int] order
    cdef vector[int] position
    cdef vector[char] dense
    cdef int dense_count
    # A variable is marked if its entry in `marks` equals `mark`, so adding 1 to `mark` clears all the marks.
    cdef vector[int64_t] marks
    cdef int64_t mark
    cdef int64_t next_check
    cdef object check
    cdef bint min_fill
    cdef readonly int64_t work
    # The size of the largest bag less one, or the number of variables that were not eliminated if that is larger.
    cdef readonly int width

    def __init__(
        self, int variables, const int[::1] literals, const int64_t[::1] starts, bint min_fill, int64_t limit, check
    ):
        self.min_fill, self.check = min_fill, check
        with nogil:
            self.build_graph(variables, literals, starts)
            self.remove_dense(variables)
            self.eliminate(variables, limit)

    cdef int build_graph(self, int variables, const int[::1] literals, const int64_t[::1] starts) except -1 nogil:
        """Join the variables of each clause that is not too long."""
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
            self.check_if_due()
            self.mark += 1
            self.marks[variable] = self.mark
            for clause in clauses_of[variable]:
                self.work += starts[clause + 1] - starts[clause]
                for index in range(starts[clause], starts[clause + 1]):
                    self.join(variable, abs(literals[index]))
        return 0

    cdef int remove_dense(self, int variables) except -1 nogil:
        """Find the dense variables, and remove all their edges."""
        cdef int variable, other
        cdef size_t kept
        self.dense.resize(variables + 1)
        for variable in range(1, variables + 1):
            if self.neighbours[variable].size() > DENSE_DEGREE:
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

    cdef inline int check_if_due(self) except -1 nogil:
        if self.work > self.next_check:
            self.next_check = self.work + CHECK_EVERY
            with gil:
                self.check()
        return 0

    cdef inline int join(self, int variable, int other) except -1 nogil:
        """Add `other` to the neighbours of `variable`, unless it is marked as one of them already."""
        if self.marks[other] != self.mark:
            self.marks[other] = self.mark
            self.neighbours[variable].push_back(other)
        return 0

    cdef void mark_neighbours(self, int variable) noexcept nogil:
        """Clear all the marks, and then mark the variable's neighbours."""
        cdef int other
        self.mark += 1
        for other in self.neighbours[variable]:
            self.marks[other] = self.mark

    cdef int64_t cost(self, int variable) noexcept nogil:
        """Return the heuristic's cost of eliminating the variable now.

        For min-fill, that is 32 for each edge that would be added, plus the degree, which mostly breaks ties.
        """
        cdef int64_t degree = self.neighbours[variable].size(), present = 0
        cdef int other, third
        if not self.min_fill:
            return degree
        if degree <= LONGEST_CLIQUE:
            self.mark_neighbours(variable)
            for other in self.neighbours[variable]:
                self.work += self.neighbours[other].size()
                for third in self.neighbours[other]:
                    present += self.marks[third] == self.mark
        return 16 * (degree * (degree - 1) - present) + degree

    cdef int eliminate(self, int variables, int64_t limit) except -1 nogil:
        """Eliminate the cheapest variable again and again, until none is left or the work reaches `limit`."""
        cdef priority_queue[pair[int64_t, int]] queue
        cdef int variable, other, third
        cdef int64_t queued
        cdef size_t index
        for variable in range(1, variables + 1):
            if self.work < limit and not self.dense[variable]:
                self.check_if_due()
                self.costs[variable] = self.cost(variable)
                queue.push(pair[int64_t, int](-self.costs[variable], variable))
        while not queue.empty() and self.work < limit:
            queued, variable = -queue.top().first, queue.top().second
            queue.pop()
            self.work += 50
            self.check_if_due()
            # A variable is queued again whenever its cost is updated, so the queue also has entries that are stale.
            if self.position[variable] >= 0 or queued != self.costs[variable]:
                continue
            self.position[variable] = self.order.size()
            self.order.push_back(variable)
            self.width = max(self.width, <int>self.neighbours[variable].size())
            # Each neighbour loses its edge to the variable, and gains edges to the variable's other neighbours.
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
        """Return the tree's adjacency lists, and set `centre` to a bag whose removal leaves no part of over half.

        Bag v is variable v with the neighbours that it had when it was eliminated. Its parent is the bag of the first
        of those neighbours to be eliminated. Bag 0 is the root, and has the variables that were not eliminated.
        """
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

    cdef vector[int] initial_depths(self):
        """Return a depth of 0 for each dense variable, and -1 for the others, which have no depth yet."""
        cdef vector[int] depths
        cdef size_t variable
        depths.assign(self.dense.size(), -1)
        for variable in range(self.dense.size()):
            if self.dense[variable]:
                depths[variable] = 0
        return depths

    def depths(self):
        """Return, for each variable, the distance from the tree's centre to the nearest bag that has the variable.

        A bag that brings no new variable adds nothing to the distance. Entry 0 belongs to no variable.
        """
        cdef int other, centre = 0, bag, depth
        cdef vector[vector[int]] adjacent = self.tree(&centre)
        cdef vector[int] depths = self.initial_depths(), bag_depth, queue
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
        """Return each variable's depth in a nested dissection of the tree. Entry 0 belongs to no variable.

        The tree is cut at its centre, each remaining part at its own centre, and so on. A variable's depth grows with
        the number of cuts that come before the first one that has the variable, and so is at most logarithmic.
        """
        cdef int other, bag, depth, start, centre = 0
        cdef vector[vector[int]] adjacent = self.tree(&centre)
        cdef vector[int] depths = self.initial_depths(), reached, parent, size
        cdef vector[char] is_cut = vector[char](adjacent.size())
        # Each part that is still to be cut is listed as one of its bags, and the depth that its cut will have.
        cdef vector[pair[int, int]] parts
        cdef Py_ssize_t head
        parent.resize(adjacent.size())
        size.resize(adjacent.size())
        parts.push_back(pair[int, int](0, 1))
        while not parts.empty():
            start, depth = parts.back().first, parts.back().second
            parts.pop_back()
            # List the part's bags breadth first. Then add up subtree sizes from the leaves, until one is over half.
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
            # The bag's other variables are enough to separate the part, so its own variable is decided after them.
            for other in self.neighbours[centre]:
                if depths[other] < 0:
                    depths[other] = depth
            if depths[centre] < 0:
                depths[centre] = depth + 1
            for other in adjacent[centre]:
                if not is_cut[other]:
                    parts.push_back(pair[int, int](other, depth + 2))
        return depths
