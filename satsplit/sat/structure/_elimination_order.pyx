# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Greedy elimination of the variables of a formula's primal graph, which gives a tree decomposition.

The primal graph joins two variables if they share a clause. Eliminating a variable joins its neighbours to each other
and removes it, and the variable with those neighbours is one bag of the decomposition. The minimum degree heuristic
eliminates the variable with the fewest neighbours first, and min-fill the one that adds the fewest edges.

`decomposition.py` chooses between the two heuristics. This module runs one of them, and can then say how deep each
variable lies in the tree, counting from the tree's middle. The exact counter (`methods/exact/search.py`) uses these
depths to choose the variables to branch on. To bound the time, the graph leaves out clauses longer than
`LONGEST_CLIQUE` and variables with more than `DENSE_DEGREE` neighbours.
"""

from libc.stdint cimport int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef enum:
    # The length, in literals, of the longest clause that adds edges to the graph. A longer clause is left out, since
    # its number of edges grows with the square of its length. The constant also limits min-fill: if a variable has more
    # than `LONGEST_CLIQUE` neighbours, counting the edges among them would be too slow, so min-fill assumes that no two
    # of those neighbours are joined yet.
    LONGEST_CLIQUE = 200
    # The number of neighbours above which a variable is called dense. A dense variable is taken out of the graph and
    # counted as a member of every bag. If it stayed, eliminating any of its neighbours would require a scan of its
    # whole adjacency list.
    DENSE_DEGREE = 10_000
    # The number of counted operations between two calls of `check`, the callback that can stop the run. It comes to a
    # few hundredths of a second.
    CHECK_EVERY = 20_000_000


cdef class GreedyElimination:
    """An elimination order by min-fill, or by minimum degree if `min_fill` is false. The constructor does the work.

    No further variable is eliminated once `work`, the count of operations, reaches `limit`, or once the next variable
    has more than `widest` neighbours. The variables that are left then form the last bag. The graph is always built in
    full, even if that alone exceeds `limit`. `check` is called several times a second, and may raise an exception to
    abort the work.
    """

    # Each variable's neighbours. Once a variable is eliminated, its list no longer changes, and the variable's bag
    # consists of the variable and that list. The method `tree` uses entry 0 for the variables that were never
    # eliminated.
    cdef vector[vector[int]] neighbours
    # The heuristic's cost of eliminating each variable. A cost is recomputed only when a neighbour of the variable is
    # eliminated. For min-fill it can therefore be too high, since other eliminations may add edges among the
    # neighbours.
    cdef vector[int64_t] costs
    # `order` lists the variables in the order of their elimination. `position[v]` is the index of variable v in
    # `order`, or -1 if it has not been eliminated.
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
    # Whether the work ended at a variable with more than `widest` neighbours.
    cdef readonly bint is_too_wide
    # The width of the decomposition, which is `max(d + dense_count, r)`. Here d is the most neighbours that a variable
    # had when it was eliminated, and r is the number of variables that were never eliminated. `dense_count` is the
    # number of variables with over `DENSE_DEGREE` neighbours, which count as members of every bag.
    cdef readonly int width

    def __init__(
        self, int variables, const int[::1] literals, const int64_t[::1] starts, bint min_fill, int64_t limit, check,
        size_t widest=DENSE_DEGREE
    ):
        self.min_fill, self.check = min_fill, check
        with nogil:
            self.build_graph(variables, literals, starts)
            self.remove_dense(variables)
            self.eliminate(variables, limit, widest)

    cdef int build_graph(self, int variables, const int[::1] literals, const int64_t[::1] starts) except -1 nogil:
        """Build the primal graph, by joining the variables of each clause of at most `LONGEST_CLIQUE` literals."""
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
        """Mark as dense each variable with more than `DENSE_DEGREE` neighbours, and remove all its edges."""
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
        """Add `other` to the neighbours of `variable` and mark it, unless it is marked already.

        The caller must first have marked `variable` and its current neighbours, so that no edge is added twice.
        """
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

        For minimum degree, the cost is the variable's degree. For min-fill, it is 32 times the number of edges that the
        elimination would add, plus the degree, which mostly serves to break ties.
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
        # `degree * (degree - 1) - present` counts each missing edge twice, once from each end, so the weight of 32 for
        # each edge is halved to 16.
        return 16 * (degree * (degree - 1) - present) + degree

    cdef int eliminate(self, int variables, int64_t limit, size_t widest) except -1 nogil:
        """Eliminate the cheapest variable again and again, until none is left or one of the two limits is met."""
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
            # Skip a stale entry. A variable is queued again whenever its cost is updated, and its old entries stay in
            # the queue.
            if self.position[variable] >= 0 or queued != self.costs[variable]:
                continue
            if self.neighbours[variable].size() > widest:
                self.is_too_wide = True
                break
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
        """Return the adjacency lists of the tree of bags, and set `centre` to the tree's centroid.

        The centroid is a bag whose removal leaves no subtree with more than half of the bags. Bag v is variable v with
        the neighbours that it had when it was eliminated. The parent of bag v is the bag of the first of those
        neighbours to be eliminated, or bag 0 if none was. Bag 0 is the root, and has the variables that were not
        eliminated. `centre` must point to 0 on entry.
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
        """Return the array in which the variables' depths in the tree will be filled in.

        The entry is 0 for each dense variable, which has so many neighbours that it counts as a member of every bag. It
        is -1, for a depth that is not yet known, for every other variable.
        """
        cdef vector[int] depths
        cdef size_t variable
        depths.assign(self.dense.size(), -1)
        for variable in range(self.dense.size()):
            if self.dense[variable]:
                depths[variable] = 0
        return depths

    def depths(self):
        """Return each variable's depth, which measures how far its nearest bag is from the middle of the tree.

        The centroid is the bag in the middle of the tree, and its variables have depth 0. The tree is walked outwards
        from there, and the depth grows by 1 after each bag that contains a variable not seen before. Other bags add
        nothing. A variable gets the depth of the first bag in which it is seen. Variables with over `DENSE_DEGREE`
        neighbours count as members of every bag, and have depth 0. Entry v of the result is for variable v, and entry 0
        is unused.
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
        """Return each variable's depth in a nested dissection of the tree. Entry 0 is unused.

        The tree is cut by removing its centroid, the bag that splits it most evenly. Each remaining subtree is cut at
        its own centroid, and so on. A variable gets its depth from the first removed bag that contains it. If that bag
        is the centroid of a subtree that k nested cuts produced, the depth is 2k + 1. The variable whose elimination
        made the bag gets 2k + 2 instead. Dense variables, which count as members of every bag, have depth 0. Each cut
        at least halves a subtree, so the depths are at most logarithmic in the number of bags.
        """
        cdef int other, bag, depth, start, centre = 0
        cdef vector[vector[int]] adjacent = self.tree(&centre)
        cdef vector[int] depths = self.initial_depths(), reached, parent, size
        cdef vector[char] is_cut = vector[char](adjacent.size())
        # The subtrees that are still to be cut. Each is given by any one of its bags, paired with the depth that the
        # variables of its centroid will get.
        cdef vector[pair[int, int]] parts
        cdef Py_ssize_t head
        parent.resize(adjacent.size())
        size.resize(adjacent.size())
        parts.push_back(pair[int, int](0, 1))
        while not parts.empty():
            start, depth = parts.back().first, parts.back().second
            parts.pop_back()
            # Find the subtree's centroid. List its bags breadth first, and then add up the numbers of descendants from
            # the leaves upwards, until one bag and its descendants make up more than half of the subtree.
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
            # Assign depths to the centroid's variables. The variable whose elimination made this bag gets a greater
            # depth than the others, so that the exact counter branches on it later. The other variables are already
            # enough to disconnect the subtree.
            for other in self.neighbours[centre]:
                if depths[other] < 0:
                    depths[other] = depth
            if depths[centre] < 0:
                depths[centre] = depth + 1
            for other in adjacent[centre]:
                if not is_cut[other]:
                    parts.push_back(pair[int, int](other, depth + 2))
        return depths
