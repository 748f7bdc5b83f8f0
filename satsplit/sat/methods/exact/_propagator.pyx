# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Unit propagation with watched literals and clause learning, for a search that backtracks one level at a time.

Learnt clauses follow from the formula, so a propagation that they miss after backtracking costs only time.
"""

from libcpp.algorithm cimport sort

cdef enum:
    HEADER = 2
    DECAY_PERIOD = 128


cdef class Propagator:
    """Takes clauses that are not empty and name no variable twice. `check` may raise to stop their loading."""

    def __init__(self, int variables, const int[::1] literals, const int64_t[::1] starts, check):
        cdef vector[int] clause
        cdef Py_ssize_t index, position
        self.variables = variables
        self.value.resize(2 * variables + 2)
        self.partners.resize(2 * variables + 2)
        self.watches.resize(2 * variables + 2)
        self.level.resize(variables + 1)
        self.reason.resize(variables + 1)
        self.activity.resize(variables + 1)
        self.seen.resize(variables + 1)
        self.trail.reserve(variables + 1)
        self.arena.push_back(0)
        for index in range(starts.shape[0] - 1):
            if index % CLAUSES_BETWEEN_CHECKS == 0:
                check()
            clause.clear()
            for position in range(starts[index], starts[index + 1]):
                clause.push_back(encode(literals[position]))
            if clause.size() == 1:
                self.facts.push_back(clause[0])
            elif clause.size() == 2:
                self.partners[clause[0]].push_back(clause[1])
                self.partners[clause[1]].push_back(clause[0])
            else:
                self.attach(clause)
        self.first_learnt = self.arena.size()
        self.learnt_limit = 4000

    cdef int attach(self, vector[int]& literals) except -1:
        cdef int offset = self.arena.size()
        self.arena.push_back(literals.size())
        self.arena.push_back(self.conflicts)
        self.arena.insert(self.arena.end(), literals.begin(), literals.end())
        self.watches[literals[0]].push_back(Watch(offset, literals[1]))
        self.watches[literals[1]].push_back(Watch(offset, literals[0]))
        return offset

    cdef void assign(self, int literal, int reason) noexcept:
        self.value[literal] = 1
        self.value[literal ^ 1] = -1
        self.level[literal >> 1] = self.level_starts.size()
        self.reason[literal >> 1] = reason
        self.trail.push_back(literal)

    cdef int decide(self, int literal) except -1:
        """Open a level with this literal (0 for none), and say whether it is free of conflict."""
        cdef int fact, index, lesson = self.asserting
        cdef int* clause
        self.asserting = 0
        self.level_starts.push_back(self.trail.size())
        if literal:
            Propagator.assign(self, literal, 0)
        self.work += self.facts.size()
        for fact in self.facts:
            if self.value[fact] < 0:
                return False
            if self.value[fact] == 0:
                Propagator.assign(self, fact, 0)
                self.level[fact >> 1] = 0
        if lesson and self.value[self.arena[lesson + HEADER]] == 0:
            clause = &self.arena[lesson + HEADER]
            for index in range(1, self.arena[lesson]):
                if self.value[clause[index]] >= 0:
                    break
            else:
                Propagator.assign(self, clause[0], lesson)
        if Propagator.propagate(self):
            return True
        self.learn()
        return False

    cdef void undo(self) noexcept:
        cdef int literal
        self.head = self.level_starts.back()
        self.level_starts.pop_back()
        while self.trail.size() > self.head:
            literal = self.trail.back()
            self.trail.pop_back()
            self.value[literal] = self.value[literal ^ 1] = 0

    cdef int propagate(self) except -1:
        cdef signed char* value = self.value.data()
        cdef int falsified, other, size, position
        cdef int* clause
        cdef Watch* watches
        cdef Watch watch
        cdef size_t read, kept, total
        while self.head < self.trail.size():
            falsified = self.trail[self.head] ^ 1
            self.head += 1
            total = self.watches[falsified].size()
            self.work += 6 + self.partners[falsified].size() + 3 * total
            for read in range(self.partners[falsified].size()):
                other = self.partners[falsified][read]
                if value[other] == 0:
                    Propagator.assign(self, other, -falsified)
                elif value[other] < 0:
                    self.conflict.assign(1, falsified)
                    self.conflict.push_back(other)
                    return False
            watches, kept = self.watches[falsified].data(), 0
            for read in range(total):
                watch = watches[read]
                if value[watch.blocker] <= 0:
                    clause, size = &self.arena[watch.clause + HEADER], self.arena[watch.clause]
                    other = clause[0] ^ clause[1] ^ falsified
                    watch.blocker = other
                    if value[other] <= 0:
                        clause[0], clause[1] = other, falsified
                        position = 2
                        while position < size and value[clause[position]] < 0:
                            position += 1
                        self.work += 4 + position
                        if position < size:
                            clause[1], clause[position] = clause[position], falsified
                            self.watches[clause[1]].push_back(watch)
                            continue
                        if value[other] < 0:
                            self.conflict.assign(clause, clause + size)
                            self.watches[falsified].erase(
                                self.watches[falsified].begin() + kept, self.watches[falsified].begin() + read
                            )
                            return False
                        Propagator.assign(self, other, watch.clause)
                watches[kept] = watch
                kept += 1
            self.watches[falsified].resize(kept)
        return True

    cdef int learn(self) except -1:
        """Resolve the conflict back to its first unique implication point."""
        cdef int depth = self.level_starts.size(), position = self.trail.size()
        cdef int pending = 0, pivot = 0, literal, variable, reason
        cdef size_t index
        self.conflicts += 1
        if self.conflicts % DECAY_PERIOD == 0:
            for variable in range(self.variables + 1):
                self.activity[variable] *= 0.5
        self.lesson.assign(1, 0)
        while True:
            self.work += 4 * self.conflict.size()
            for literal in self.conflict:
                variable = literal >> 1
                if literal != pivot and not self.seen[variable] and self.level[variable]:
                    self.seen[variable] = True
                    self.activity[variable] += 1
                    if self.level[variable] == depth:
                        pending += 1
                    else:
                        self.lesson.push_back(literal)
            if pending == 0:  # the conflict rests on facts and earlier levels alone
                for literal in self.lesson:
                    self.seen[literal >> 1] = False
                return 0
            position -= 1
            while not self.seen[self.trail[position] >> 1]:
                position -= 1
            pivot = self.trail[position]
            self.seen[pivot >> 1] = False
            pending -= 1
            if pending == 0:
                break
            reason = self.reason[pivot >> 1]
            if reason < 0:
                self.conflict.assign(1, -reason)
            else:
                self.arena[reason + 1] = self.conflicts
                self.conflict.assign(&self.arena[reason + HEADER], &self.arena[reason + HEADER] + self.arena[reason])
        self.conflict.assign(1, pivot ^ 1)
        for index in range(1, self.lesson.size()):
            literal = self.lesson[index]
            if not self.redundant(literal):
                self.conflict.push_back(literal)
                if self.level[literal >> 1] > self.level[self.conflict[1] >> 1]:
                    self.conflict[self.conflict.size() - 1] = self.conflict[1]
                    self.conflict[1] = literal
        for literal in self.lesson:
            self.seen[literal >> 1] = False
        if self.conflict.size() == 1:
            self.facts.push_back(pivot ^ 1)
            return 0
        self.learnt += 1
        if self.learnt > self.learnt_limit:
            self.forget()
        self.asserting = self.attach(self.conflict)
        return 0

    cdef bint redundant(self, int literal) noexcept:
        """Whether the rest of the lesson implies this literal in one step."""
        cdef int reason = self.reason[literal >> 1], position, variable
        if reason <= 0:
            return reason < 0 and self.seen[-reason >> 1]
        for position in range(reason + HEADER, reason + HEADER + self.arena[reason]):
            variable = self.arena[position] >> 1
            if not self.seen[variable] and self.level[variable]:
                return False
        return True

    cdef int forget(self) except -1:
        """Drop the half of the learnt clauses that was used longest ago, except short ones and reasons."""
        cdef vector[int] uses, clause
        cdef vector[int] old = self.arena
        cdef size_t offset = self.first_learnt, kept, read
        cdef int literal, moved
        cdef bint locked
        while offset < old.size():
            uses.push_back(old[offset + 1])
            offset += HEADER + old[offset]
        sort(uses.begin(), uses.end())
        for literal in range(2 * self.variables + 2):
            kept = 0
            for read in range(self.watches[literal].size()):
                if <size_t>self.watches[literal][read].clause < self.first_learnt:
                    self.watches[literal][kept] = self.watches[literal][read]
                    kept += 1
            self.watches[literal].resize(kept)
        self.arena.resize(self.first_learnt)
        offset, self.learnt = self.first_learnt, 0
        while offset < old.size():
            clause.assign(&old[offset + HEADER], &old[offset + HEADER] + old[offset])
            locked = self.value[clause[0]] > 0 and self.reason[clause[0] >> 1] == <int>offset
            if locked or clause.size() <= 3 or old[offset + 1] > uses[uses.size() // 2]:
                moved = self.attach(clause)
                self.arena[moved + 1] = old[offset + 1]
                self.learnt += 1
                if locked:
                    self.reason[clause[0] >> 1] = moved
            offset += HEADER + old[offset]
        self.learnt_limit = max(self.learnt_limit + 100, self.learnt + 2000)
        self.work += old.size()
        return 0
