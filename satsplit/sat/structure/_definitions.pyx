# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the variables that clauses define, one after another, from a set of known ones.

A clause is ready for a variable once all its others are known. The variable is defined if its ready clauses,
with it struck out, have no model: whatever the known values, one of those clauses then forces it.
"""

from libc.stdint cimport int8_t, int64_t
from libcpp.vector cimport vector

cpdef enum:
    FREE  # it is not defined
    UNCLEAR  # it may be, but like any variable of an XOR
    OUTPUT  # propagation alone defines it, like the output of an AND

cdef enum:
    MOST_BRANCHES = 300  # of one refutation
    MOST_WORK = 100_000  # after which it branches no more


cdef class Definitions:
    """Takes the clauses of a `Part`. `eligible` says, by variable, whether it may be taken as defined.

    After `limit` work, no more variables are found to be defined.
    """

    cdef const int[::1] literals
    cdef const int64_t[::1] starts
    cdef vector[char] eligible, known, queued
    cdef vector[int8_t] value
    cdef vector[vector[int]] holders  # by variable
    cdef vector[int] unknown  # by clause: how many of its variables are
    cdef vector[int] queue, trail
    cdef int branches
    cdef int64_t give_up, limit  # the work at which this refutation ends, and all do
    cdef readonly vector[int] order  # the variables, as they became known
    cdef vector[vector[int]] ready  # by variable
    cdef readonly int64_t work

    def __init__(self, int variables, const int[::1] literals, const int64_t[::1] starts, eligible, int64_t limit):
        cdef int clause
        cdef int64_t index
        self.literals, self.starts, self.eligible = literals, starts, eligible
        self.limit = limit
        self.holders.resize(variables + 1)
        self.ready.resize(variables + 1)
        self.value.resize(variables + 1)
        self.unknown.resize(starts.shape[0] - 1)
        for clause in range(starts.shape[0] - 1):
            for index in range(starts[clause], starts[clause + 1]):
                self.holders[abs(literals[index])].push_back(clause)

    def is_defined(self, int variable):
        """Return whether its clauses are shown to define it, if all the other variables are known."""
        return bool(self.eligible[variable] and self.defines(self.holders[variable], variable))

    def role(self, int variable):
        """What its clauses would make of it, if all other variables were known."""
        if not self.eligible[variable] or not (self.defines(self.holders[variable], variable) or self.branches < 0):
            return FREE
        return OUTPUT if self.branches == MOST_BRANCHES - 1 else UNCLEAR

    def derive(self, vector[int] inputs, vector[int] candidates):
        """Start afresh from `inputs`, and add the next unknown candidate whenever no more can be defined.

        Returns the candidates that were added, or None if some variable stays unknown.
        """
        cdef int variable, clause
        cdef vector[int] added
        self.known.assign(self.holders.size(), False)
        self.queued.assign(self.holders.size(), False)
        self.order.clear()
        for variable in range(<int>self.ready.size()):
            self.ready[variable].clear()
        for clause in range(<int>self.unknown.size()):
            self.unknown[clause] = self.starts[clause + 1] - self.starts[clause]
        self.work += self.unknown.size() + 2 * self.ready.size()
        for variable in inputs:
            self.learn(variable)
        self.close()
        for variable in candidates:
            if not self.known[variable]:
                added.push_back(variable)
                self.learn(variable)
                self.close()
        return added if self.order.size() + 1 == self.holders.size() else None

    def clauses_ready_for(self, int variable):
        """After `derive`, each clause is ready for exactly one variable: the last of its own to become known."""
        return self.ready[variable]

    cdef int learn(self, int variable) except -1:
        cdef int clause, last
        cdef int64_t index
        self.known[variable] = True
        self.order.push_back(variable)
        self.work += 5 * self.holders[variable].size()
        for clause in self.holders[variable]:
            self.unknown[clause] -= 1
            if self.unknown[clause] == 1:
                index = self.starts[clause]
                while self.known[abs(self.literals[index])]:
                    index += 1
                last = abs(self.literals[index])
                self.ready[last].push_back(clause)
                if self.eligible[last] and not self.queued[last]:
                    self.queued[last] = True
                    self.queue.push_back(last)
        return 0

    cdef int close(self) except -1:
        cdef size_t head = 0
        cdef int variable
        while head < self.queue.size():
            variable = self.queue[head]
            head += 1
            self.queued[variable] = False
            if not self.known[variable] and self.defines(self.ready[variable], variable):
                self.learn(variable)
        self.queue.clear()
        return 0

    cdef int defines(self, vector[int]& clauses, int variable) except -1:
        self.branches, self.give_up = MOST_BRANCHES, self.work + MOST_WORK
        return self.work < self.limit and self.refute(clauses, variable, 0)

    cdef int refute(self, vector[int]& clauses, int struck, int assumed) except -1:
        """Plain DPLL. False also when the branches run out, which leaves `branches` negative."""
        cdef size_t height = self.trail.size()
        cdef int clause, literal, size, shortest, choice = 0, last = 0
        cdef int64_t index
        cdef bint changed = True, refuted = False
        self.branches -= 1
        if assumed:
            self.assign(assumed)
        while changed and not refuted:
            changed, choice, shortest = False, 0, 0
            for clause in clauses:
                size = 0
                self.work += 2 + self.starts[clause + 1] - self.starts[clause]
                for index in range(self.starts[clause], self.starts[clause + 1]):
                    literal = self.literals[index]
                    if self.value[abs(literal)] * literal > 0:
                        break
                    if self.value[abs(literal)] == 0 and abs(literal) != struck:
                        size, last = size + 1, literal
                else:
                    if size == 0:
                        refuted = True
                        break
                    if size == 1:
                        self.assign(last)
                        changed = True
                    elif choice == 0 or size < shortest:
                        shortest, choice = size, last
        if choice and not refuted and self.work > self.give_up:
            self.branches = -1
        if choice and not refuted and self.branches >= 0:
            refuted = self.refute(clauses, struck, choice) and self.refute(clauses, struck, -choice)
        while self.trail.size() > height:
            self.value[self.trail.back()] = 0
            self.trail.pop_back()
        return refuted

    cdef inline int assign(self, int literal) except -1:
        self.value[abs(literal)] = 2 * (literal > 0) - 1
        self.trail.push_back(abs(literal))
        return 0
