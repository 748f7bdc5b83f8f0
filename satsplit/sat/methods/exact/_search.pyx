# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Counting by search, with independent components and a cache of their counts.

The method is that of Cachet and sharpSAT. A learnt clause can make a count too low only while some other open
component has no model, so a branch that comes to 0 takes back all that it cached. Components are known by a
128-bit hash of their variables and shortened clauses.
"""

from itertools import islice

from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from satsplit.sat.methods.exact._propagator cimport CLAUSES_BETWEEN_CHECKS, Propagator, encode

cdef struct Component:
    size_t start, end  # its variables, in `members`
    uint64_t[2] key
    int branch  # the literal to try first
    bint hidden  # it has no shown variable, so one model settles it

cdef struct Frame:
    Component component
    bint second  # the branch in progress
    size_t first_child, next_child  # in `components`; the children run to its end
    size_t members  # the size of `members` before the branch
    int64_t cached  # entries made before the branch

cdef enum:
    ENTRY_BYTES = 160
    NODE_WORK = 150


cdef inline uint64_t scramble(uint64_t word) noexcept:
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline void mix(Component* component, uint64_t item) noexcept:
    component.key[0] += scramble((2 * item + 1) * 0x9E3779B97F4A7C15ULL)
    component.key[1] += scramble((2 * item + 2) * 0x9E3779B97F4A7C15ULL)


cdef inline bytes key_of(Component* component):
    return (<char*>component.key)[:16]


cdef class Search(Propagator):
    """`weights[2v]` and `weights[2v + 1]` belong to variable v and its negation, with None for 1.

    They may be any values that add and multiply with each other and with ints, and none may be 0.
    `priority` is added to each variable's score for branching. `memory` bounds the cache, in bytes.
    """

    cdef vector[int] clauses  # those longer than 2: a stamp, then literals, then 0
    cdef vector[vector[int]] occurrences  # by variable: offsets in `clauses`
    cdef vector[int] stamps, frequency, members
    cdef vector[char] shown
    cdef vector[double] priority
    cdef vector[Component] components
    cdef vector[Frame] frames
    cdef int stamp
    cdef list weights, sums, products
    cdef dict cache
    cdef int64_t evicted, capacity
    cdef readonly object count  # None until the search has ended

    def __init__(
        self,
        int variables,
        const int[::1] literals,
        const int64_t[::1] starts,
        shown,
        list weights,
        priority,
        memory,
        check,
    ):
        cdef Py_ssize_t index, position
        cdef int offset
        cdef Component whole
        Propagator.__init__(self, variables, literals, starts, check)
        self.shown, self.weights, self.priority = shown, weights, priority
        self.capacity = max(memory // (ENTRY_BYTES + variables // 64), 2)
        self.cache, self.sums, self.products = {}, [], []
        self.occurrences.resize(variables + 1)
        self.stamps.resize(variables + 1)
        self.frequency.resize(variables + 1)
        for index in range(starts.shape[0] - 1):
            if index % CLAUSES_BETWEEN_CHECKS == 0:
                check()
            if starts[index + 1] - starts[index] > 2:
                offset = self.clauses.size()
                self.clauses.push_back(0)
                for position in range(starts[index], starts[index + 1]):
                    self.clauses.push_back(encode(literals[position]))
                    self.occurrences[abs(literals[position])].push_back(offset)
                self.clauses.push_back(0)
        for index in range(variables):
            self.members.push_back(index + 1)
        whole.start, whole.end, whole.branch, whole.hidden = 0, variables, 0, False
        whole.key[0] = whole.key[1] = 0
        self.enter(whole)

    def advance(self, int64_t work):
        """Search on for about this much work."""
        cdef Frame* frame
        cdef Component child
        work += self.work
        while self.count is None and self.work < work:
            frame = &self.frames.back()
            if frame.next_child == self.components.size() or not self.products[len(self.products) - 1]:
                self.close_branch()
                continue
            child = self.components[frame.next_child]
            frame.next_child += 1
            known = self.cache.get(key_of(&child))
            if known is None:
                self.enter(child)
            else:
                self.multiply(known)

    cdef multiply(self, factor):
        cdef Py_ssize_t top = len(self.products) - 1
        self.products[top] = self.products[top] * factor
        self.work += NODE_WORK // 3

    cdef enter(self, Component component):
        cdef Frame frame
        frame.component, frame.second = component, False
        self.frames.push_back(frame)
        self.sums.append(0)
        self.open_branch(component.branch)

    cdef open_branch(self, int literal):
        cdef Frame* frame = &self.frames.back()
        frame.first_child = frame.next_child = self.components.size()
        frame.members = self.members.size()
        frame.cached = self.evicted + len(self.cache)
        self.work += NODE_WORK
        self.products.append(self.decompose(frame.component) if self.decide(literal) else 0)

    cdef close_branch(self):
        cdef Frame* frame = &self.frames.back()
        cdef Py_ssize_t _
        product, total = self.products.pop(), self.sums.pop()
        self.undo()
        self.components.resize(frame.first_child)
        self.members.resize(frame.members)
        if product:
            total = total + product
        else:
            for _ in range(min(len(self.cache), self.evicted + len(self.cache) - frame.cached)):
                self.cache.popitem()
        if self.frames.size() == 1:
            self.count = total
            self.cache.clear()
        elif frame.second or (frame.component.hidden and total):
            if len(self.cache) >= self.capacity:
                self.evicted += len(self.cache) // 2
                self.cache = dict(islice(self.cache.items(), len(self.cache) // 2, None))
            self.cache[key_of(&frame.component)] = total
            self.frames.pop_back()
            self.multiply(total)
        else:
            frame.second = True
            self.sums.append(total)
            self.open_branch(frame.component.branch ^ 1)

    cdef decompose(self, Component parent):
        """Queue the components left of the parent, and return the weight of its other variables."""
        cdef size_t index
        cdef int variable, doublings = 0
        cdef object weight = 1
        self.next_stamp()
        self.work += parent.end - parent.start
        for index in range(parent.start, parent.end):
            variable = self.members[index]
            if self.value[2 * variable]:
                factor = self.weights[2 * variable + (self.value[2 * variable] < 0)]
                if factor is not None:
                    weight = weight * factor
                    self.work += NODE_WORK // 5
            elif self.stamps[variable] != self.stamp and not self.gather(variable) and self.shown[variable]:
                if self.weights[2 * variable] is None:
                    doublings += 1
                else:
                    weight = weight * (self.weights[2 * variable] + self.weights[2 * variable + 1])
        return weight * (<object>1 << doublings) if doublings else weight

    cdef void next_stamp(self) noexcept:
        cdef int offset, variable
        if self.stamp == 0x7FFFFFFF:
            self.stamp = 0
            for variable in range(self.variables + 1):
                self.stamps[variable] = 0
                for offset in self.occurrences[variable]:
                    self.clauses[offset] = 0
        self.stamp += 1

    cdef inline void reach(self, int variable) noexcept:
        if self.stamps[variable] != self.stamp:
            self.stamps[variable] = self.stamp
            self.frequency[variable] = 0
            self.members.push_back(variable)
        self.frequency[variable] += 1

    cdef int gather(self, int seed) except -1:
        """Queue the component around this variable. False if the variable is in no open clause."""
        cdef signed char* value = self.value.data()
        cdef Component component
        cdef size_t index = self.members.size(), position
        cdef int variable, literal, offset, lowest, work = 0
        cdef int* clause
        cdef int* cursor
        cdef vector[int]* neighbours
        component.start = index
        component.key[0] = component.key[1] = 0
        Search.reach(self, seed)
        while index < self.members.size():
            variable = self.members[index]
            index += 1
            mix(&component, variable)
            for literal in range(2 * variable, 2 * variable + 2):
                neighbours = &self.partners[literal]
                work += 4 + neighbours.size()
                for position in range(neighbours.size()):
                    if value[neighbours[0][position]] == 0:
                        Search.reach(self, neighbours[0][position] >> 1)
            neighbours = &self.occurrences[variable]
            work += neighbours.size()
            for position in range(neighbours.size()):
                offset = neighbours[0][position]
                clause = &self.clauses[offset]
                if clause[0] == self.stamp:
                    continue
                clause[0], cursor, lowest = self.stamp, clause + 1, 0
                while cursor[0] and value[cursor[0]] <= 0:
                    lowest |= value[cursor[0]]
                    cursor += 1
                work += 3 + 2 * (cursor - clause)
                if cursor[0]:
                    continue
                if lowest:  # a whole clause is implied by its variables
                    mix(&component, <uint64_t>self.variables + 1 + offset)
                while cursor > clause + 1:
                    cursor -= 1
                    if value[cursor[0]] == 0:
                        Search.reach(self, cursor[0] >> 1)
        self.work += work
        component.end = index
        if index == component.start + 1:
            self.members.pop_back()
            return False
        self.choose(&component)
        self.components.push_back(component)
        return True

    cdef void choose(self, Component* component) noexcept:
        cdef size_t index
        cdef int variable, best = 0
        cdef double score, top = -1
        for index in range(component.start, component.end):
            variable = self.members[index]
            score = self.frequency[variable] + self.activity[variable] + self.priority[variable]
            if self.shown[variable] > self.shown[best] or (self.shown[variable] == self.shown[best] and score > top):
                best, top = variable, score
        component.branch = 2 * best + (self.partners[2 * best].size() > self.partners[2 * best + 1].size())
        component.hidden = not self.shown[best]
