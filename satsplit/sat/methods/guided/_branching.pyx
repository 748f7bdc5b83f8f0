# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Splits partial assignments on a decision, with unit propagation, and guesses the chance that each extends.

A particle is a row of values by variable (1, -1 or 0). Propagation keeps no watches, so the row is its whole
state. Inside, literal 2v is variable v and 2v + 1 its negation.
"""

import numpy as np

from libc.math cimport M_LN2, exp, log
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

# A particle's next decision is a variable, or GROUP minus a group's number, or one of these.
cpdef enum:
    COMPLETE = 0  # every clause holds
    ONLY_EXISTENTIAL = -1  # the open clauses have no open shown variable
    PENDING = -2  # no group is open, and the costly look at the clauses waits until the particle has survived
    GROUP = -3

cdef enum:
    PROBING_WORK = 50_000_000

cdef struct Survey:
    int decision
    double guess


cdef inline signed char truth(const signed char* row, int literal) noexcept nogil:
    return row[literal >> 1] * (1 - 2 * (literal & 1))


cdef class Brancher:
    """`log_probabilities` is by literal: of each value of a shown variable, and 0 for a hidden one.

    With `use_groups`, decisions go first to the clauses of which exactly one literal can hold. `trust` is the
    power of the guess that steers thinning. Nothing changes after construction, so threads may share one.
    """

    cdef int variables
    cdef vector[vector[int]] partners  # by literal: the other literals of its binary clauses
    cdef vector[vector[int]] holders  # by literal: offsets in `clauses` of its longer ones
    cdef vector[int] clauses  # literals, each clause ending in 0
    cdef vector[vector[int]] groups
    cdef vector[double] group_shares  # a variable that is in several groups is divided among them
    cdef vector[double] log_probabilities, chances, odds
    cdef vector[char] projection, grouped
    cdef double trust
    cdef readonly int widest  # the most children that a particle can have
    cdef readonly int64_t setup_work

    def __init__(
        self, int variables, const int[::1] literals, const int64_t[::1] starts, projection, log_probabilities, use_groups, trust
    ):
        cdef int64_t clause, index
        cdef int literal, offset
        self.variables, self.projection, self.log_probabilities, self.trust = variables, projection, log_probabilities, trust
        self.partners.resize(2 * variables + 2)
        self.holders.resize(2 * variables + 2)
        self.grouped.resize(variables + 1)
        for literal in range(2 * variables + 2):
            self.chances.push_back(exp(self.log_probabilities[literal]) if self.projection[literal >> 1] else 0.5)
            self.odds.push_back(exp(min(max(self.log_probabilities[literal] - self.log_probabilities[literal ^ 1], -200), 200)))
        for clause in range(starts.shape[0] - 1):
            offset = self.clauses.size()
            for index in range(starts[clause], starts[clause + 1]):
                self.clauses.push_back(2 * abs(literals[index]) + (literals[index] < 0))
                if starts[clause + 1] - starts[clause] > 2:
                    self.holders[self.clauses.back()].push_back(offset)
            self.clauses.push_back(0)
            if starts[clause + 1] - starts[clause] == 2:
                self.partners[self.clauses[offset]].push_back(self.clauses[offset + 1])
                self.partners[self.clauses[offset + 1]].push_back(self.clauses[offset])
        self.widest, self.setup_work = 2, 20 * self.clauses.size()
        if use_groups:
            self.find_groups()

    @property
    def group_count(self):
        return self.groups.size()

    @property
    def grouped_count(self):
        """The variables that are in some group."""
        return sum(self.grouped)

    cdef find_groups(self):
        """A clause is a group if propagation from any one of its literals makes all the others false."""
        cdef vector[int8_t] row = vector[int8_t](self.variables + 1)
        cdef vector[int] trail = vector[int](self.variables + 1)
        cdef vector[int] exclusive = vector[int](self.clauses.size())
        cdef vector[int] memberships = vector[int](self.variables + 1)
        cdef int literal, offset, end, index, size, total
        cdef int64_t work = 0
        cdef double unused = 0
        for literal in range(2, 2 * self.variables + 2):
            if self.holders[literal].empty() or not self.projection[literal >> 1] or work > PROBING_WORK:
                continue
            size = self.assume(row.data(), literal, trail.data(), &unused, &work)
            for offset in self.holders[literal]:
                end = offset
                while self.clauses[end] and (self.clauses[end] == literal or truth(row.data(), self.clauses[end]) < 0):
                    end += 1
                exclusive[offset] += size < 0 or self.clauses[end] == 0
            for index in range(abs(size)):
                row[trail[index] >> 1] = 0
        self.setup_work += work
        offset = 0
        for end in range(<int>self.clauses.size()):
            if self.clauses[end] == 0:
                if exclusive[offset] == end - offset:
                    self.groups.emplace_back()
                    self.groups.back().assign(&self.clauses[offset], &self.clauses[end])
                    self.widest = max(self.widest, end - offset)
                    for literal in self.groups.back():
                        self.grouped[literal >> 1] = True
                        memberships[literal >> 1] += 1
                offset = end + 1
        for index in range(<int>self.groups.size()):
            total = 0
            for literal in self.groups[index]:
                total += memberships[literal >> 1]
            self.group_shares.push_back(self.groups[index].size() / <double>total)

    cdef int assume(self, signed char* row, int literal, int* trail, double* log_probability, int64_t* work) noexcept nogil:
        """Set an open literal and propagate. Returns the number of literals set, negated after a conflict."""
        cdef int head = 0, size = 1, falsified, other, unit
        cdef size_t index
        cdef const int* cursor
        cdef signed char value
        trail[0], row[literal >> 1] = literal, 1 - 2 * (literal & 1)
        while head < size:
            log_probability[0] += self.log_probabilities[trail[head]]
            falsified = trail[head] ^ 1
            head += 1
            work[0] += 4 + self.partners[falsified].size() + 4 * self.holders[falsified].size()
            for index in range(self.partners[falsified].size()):
                other = self.partners[falsified][index]
                value = truth(row, other)
                if value < 0:
                    return -size
                if value == 0:
                    trail[size], row[other >> 1] = other, 1 - 2 * (other & 1)
                    size += 1
            for index in range(self.holders[falsified].size()):
                cursor, unit = &self.clauses[self.holders[falsified][index]], 0
                while cursor[0]:
                    value = truth(row, cursor[0])
                    if value > 0 or (value == 0 and unit):
                        break
                    if value == 0:
                        unit = cursor[0]
                    cursor += 1
                if cursor[0] == 0:
                    if unit == 0:
                        return -size
                    trail[size], row[unit >> 1] = unit, 1 - 2 * (unit & 1)
                    size += 1
        return size

    cdef Survey survey_groups(self, const signed char* row, int64_t* work) noexcept nogil:
        """Choose the open group with the fewest ways. The guess takes the groups' choices to be independent."""
        cdef Survey survey = Survey(PENDING, 0)
        cdef int fewest = self.widest + 1, ways, literal, variable
        cdef size_t group, index
        cdef double odds
        cdef bint is_open
        for group in range(self.groups.size()):
            ways, odds = 0, 0
            for index in range(self.groups[group].size()):
                literal = self.groups[group][index]
                is_open = row[literal >> 1] == 0
                ways += is_open
                odds += is_open * self.odds[literal]
            work[0] += 4 + self.groups[group].size()
            if ways:
                survey.guess += self.trust * self.group_shares[group] * log(odds)
                if ways < fewest:
                    fewest, survey.decision = ways, GROUP - <int>group
        if survey.decision != PENDING:
            work[0] += self.variables
            for variable in range(1, self.variables + 1):
                survey.guess += ((row[variable] == 0) & self.grouped[variable]) * self.log_probabilities[2 * variable + 1]
        return survey

    cdef Survey survey_clauses(self, const signed char* row, double* pressure, int64_t* work) noexcept nogil:
        """Choose the variable that shortens the most short clauses both ways.

        The guess takes the open clauses to be independent. Without trust it is the chance of one completion.
        """
        cdef Survey survey = Survey(COMPLETE, 0)
        cdef const int* start = self.clauses.data()
        cdef const int* end = start + self.clauses.size()
        cdef const int* cursor
        cdef double failing, holding = 1, log_holding = 0, single = 0, score, top = 0, urgency
        cdef int variable, satisfied
        cdef signed char value
        for variable in range(2 * self.variables + 2):
            pressure[variable] = 0
        while start < end:
            cursor, satisfied = start, 0
            while cursor[0]:
                satisfied |= truth(row, cursor[0]) > 0
                cursor += 1
            if not satisfied:
                failing, urgency, cursor = 1, 1, start
                while cursor[0]:
                    value = row[cursor[0] >> 1]
                    failing *= 1 if value else self.chances[cursor[0] ^ 1]
                    urgency *= 1 if value else 0.25
                    cursor += 1
                while start < cursor:
                    pressure[start[0]] += urgency + 1e-9
                    start += 1
                holding *= max(1 - failing, 1e-30)
                if holding < 1e-200:
                    log_holding, holding = log_holding + log(holding), 1
                survey.decision = ONLY_EXISTENTIAL
            start = cursor + 1
        work[0] += 2 * self.clauses.size() + 2 * self.variables
        for variable in range(1, self.variables + 1):
            score = pressure[2 * variable] + pressure[2 * variable + 1]
            if score and row[variable] == 0:
                if not self.projection[variable]:
                    log_holding += M_LN2 / 2  # between a defined variable and a free one
                    continue
                single += max(self.log_probabilities[2 * variable], self.log_probabilities[2 * variable + 1])
                score += 100 * pressure[2 * variable] * pressure[2 * variable + 1]
                if score > top:
                    top, survey.decision = score, variable
        if survey.decision > 0 and self.groups.empty():
            survey.guess = self.trust * min(log_holding + log(holding), 0) + (1 - self.trust) * single
        return survey

    cdef Survey survey(self, const signed char* row, double* pressure, int64_t* work) noexcept nogil:
        return self.survey_clauses(row, pressure, work) if self.groups.empty() else self.survey_groups(row, work)

    def root(self):
        """The first decision, and the log guess, of the empty assignment."""
        cdef vector[int8_t] row = vector[int8_t](self.variables + 1)
        cdef vector[double] pressure = vector[double](2 * self.variables + 2)
        cdef int64_t work = 0
        cdef Survey survey = self.survey(row.data(), pressure.data(), &work)
        return survey.decision, survey.guess

    def split(self, parents, children, int64_t limit, const int64_t[::1] turns):
        """Write the children of the first parents, until `limit` work or a full array. See `particle_type`.

        A particle with no decision left is its own child. Each parent's children are rotated by its entry of `turns`.
        Returns the parents used, the children and the work.
        """
        cdef const signed char[:, :] rows = parents["values"]
        cdef const int[:] decisions = parents["decision"]
        cdef const double[:] masses = parents["log_mass"]
        cdef const double[:] lineages = parents["lineage"]
        cdef double[:] new_lineages = children["lineage"]
        cdef signed char[:, :] new_rows = children["values"]
        cdef int[:] new_decisions = children["decision"]
        cdef double[:] new_masses = children["log_mass"]
        cdef double[:] new_guesses = children["log_guess"]
        cdef int[::1] trail = np.empty(self.variables + 1, np.intc)
        cdef double[::1] pressure = np.empty(2 * self.variables + 2)
        cdef int[2] pair
        cdef const int* options
        cdef vector[int] open_options
        cdef Py_ssize_t parent = 0, born = 0, option, option_count, turn
        cdef int64_t work = 0
        cdef int decision
        cdef double log_mass
        cdef Survey survey
        with nogil:
            while parent < rows.shape[0] and work < limit and born + self.widest <= new_rows.shape[0]:
                decision = decisions[parent]
                if decision == PENDING:
                    decision = self.survey_clauses(&rows[parent, 0], &pressure[0], &work).decision
                if decision <= GROUP:
                    options, option_count = self.groups[GROUP - decision].data(), self.groups[GROUP - decision].size()
                else:
                    pair[0], pair[1] = 2 * decision, 2 * decision + 1
                    options, option_count = pair, 2 if decision > 0 else 1
                open_options.clear()
                for option in range(option_count):
                    if option_count == 1 or not rows[parent, options[option] >> 1]:
                        open_options.push_back(options[option])
                for turn in range(turns[parent], turns[parent] + <Py_ssize_t>open_options.size()):
                    option = open_options[turn % open_options.size()]
                    log_mass, survey = masses[parent], Survey(decision, 0)
                    memcpy(&new_rows[born, 0], &rows[parent, 0], self.variables + 1)
                    work += 40 + self.variables // 4
                    if option_count > 1:
                        if self.assume(&new_rows[born, 0], option, &trail[0], &log_mass, &work) < 0:
                            continue
                        survey = self.survey(&new_rows[born, 0], &pressure[0], &work)
                    new_decisions[born], new_guesses[born], new_masses[born] = survey.decision, survey.guess, log_mass
                    new_lineages[born] = lineages[parent]
                    born += 1
                parent += 1
        return parent, born, work
