# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The kernel of guided splitting, which branches partial assignments on a decision and looks ahead from each child.

A particle is a partial assignment. Its `values` are indexed by variable: 1 for true, -1 for false and 0 for unassigned.
They are all the state that unit propagation needs. The look-ahead, a scan of the clauses or groups that remain, fills
in two more fields. `decision` says what the particle will branch on next. `log_guess` is the logarithm of the guess, a
heuristic estimate of the particle's probability of extending to a model. The guess steers thinning, the resampling that
cuts the population back to its size after each step.

A group is a set of literals of which every model makes exactly one true. A group is open if it has an unassigned
literal, and a clause is open if none of its literals is true yet. In this module, literal 2v is variable v, and 2v + 1
is its negation.
"""

import numpy as np

from libc.math cimport M_LN2, exp, log
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memchr, memcpy
from libcpp.vector cimport vector

from satsplit.sat.structure._propagation cimport ClauseIndex, encoded, fill_index, propagate, truth

# The special values of a particle's `decision`. A positive value is instead the variable to branch on.
cpdef enum:
    # There is nothing left to decide. Either every clause is satisfied, or a solver has shown that the existential
    # variables can satisfy the open clauses.
    COMPLETE = 0
    # The open clauses have only existential variables left, so a solver must say whether they can be satisfied.
    ONLY_EXISTENTIAL = -1
    # No group is open, so a variable must be chosen. That takes a scan of all the clauses, so it is put off until the
    # particle has survived thinning.
    PENDING = -2
    # The decision GROUP - i branches on group i, with a child for each of its unassigned literals.
    GROUP = -3

# The result of looking ahead from one partial assignment.
cdef struct Lookahead:
    int decision
    double log_guess


cdef class Brancher:
    """A formula in the form that branching needs. It never changes after construction, so threads may share it.

    `projection[v]` says whether variable v is a projection variable, and entry 0 is unused. `log_probabilities` has the
    logarithm of each literal's probability, or 0 if its variable is existential. `groups` has the signed literals of
    each exactly-one group that is to be decided before any single variable. `trust`, from 0 to 1, is the exponent on
    the heuristic factor of each guess, so a lower value gives that factor less influence.
    """

    cdef int variables
    cdef ClauseIndex index
    cdef vector[char] projection
    # These three are indexed by literal. In `probabilities` and `odds`, an existential variable counts as a fair coin.
    cdef vector[double] log_probabilities, probabilities, odds
    cdef vector[vector[int]] groups
    # For each variable, this says whether it is in some group.
    cdef vector[char] grouped
    # The power to which each group's factor in the guess is raised. It is 1 / m, where m is the number of groups that
    # contain a variable, averaged over this group's variables. Groups that overlap thus do not count the same variables
    # several times over.
    cdef vector[double] group_exponents
    cdef double trust
    # The largest number of children that a particle can have.
    cdef readonly int most_children
    # The cost of constructing the brancher, in counted operations.
    cdef readonly int64_t setup_work

    def __init__(
        self,
        int variables,
        const int[::1] literals,
        const int64_t[::1] starts,
        vector[char] projection,
        vector[double] log_probabilities,
        vector[vector[int]] groups,
        double trust,
    ):
        cdef int literal
        cdef double log_odds
        self.variables = variables
        self.projection = projection
        self.log_probabilities = log_probabilities
        self.trust = trust
        fill_index(&self.index, variables, &literals[0], &starts[0], starts.shape[0] - 1)
        self.setup_work = 20 * self.index.literals.size()
        for literal in range(2 * variables + 2):
            self.probabilities.push_back(exp(log_probabilities[literal]) if projection[literal >> 1] else 0.5)
            log_odds = log_probabilities[literal] - log_probabilities[literal ^ 1]
            # Clip the log odds, so that any sum of odds stays finite and above 0.
            self.odds.push_back(exp(min(max(log_odds, -200), 200)))
        self.set_groups(groups)

    cdef int set_groups(self, vector[vector[int]]& groups) except -1:
        """Store the groups with literals as 2v or 2v + 1, and set `grouped`, `most_children` and `group_exponents`."""
        cdef vector[int] memberships = vector[int](self.variables + 1)
        cdef size_t group
        cdef int literal, total
        self.groups.resize(groups.size())
        self.grouped.resize(self.variables + 1)
        self.most_children = 2
        for group in range(groups.size()):
            self.most_children = max(self.most_children, <int>groups[group].size())
            for literal in groups[group]:
                self.groups[group].push_back(encoded(literal))
                self.grouped[abs(literal)] = True
                memberships[abs(literal)] += 1
        for group in range(groups.size()):
            total = 0
            for literal in groups[group]:
                total += memberships[abs(literal)]
            self.group_exponents.push_back(groups[group].size() / <double>total)
        return 0

    @property
    def group_count(self):
        return self.groups.size()

    @property
    def grouped_count(self):
        """The number of variables that are in some group."""
        return sum(self.grouped)

    cdef Lookahead choose_group(self, const int8_t* row, int64_t* work) noexcept nogil:
        """Choose the open group with the fewest unassigned literals, or return PENDING if no group is open.

        The guess approximates the probability that each open group gets exactly one true literal, as if the groups were
        independent. It is a product of two kinds of factor. Each unassigned variable that is in a group gives its
        probability of being false. Each open group gives the sum of the odds of its unassigned literals, raised to the
        power `trust * group_exponents[group]`. The guess is 1 if no group is open.
        """
        cdef Lookahead ahead = Lookahead(PENDING, 0)
        cdef int fewest = self.most_children + 1, choices, literal, variable
        cdef size_t group, place
        cdef double odds
        cdef bint is_open
        for group in range(self.groups.size()):
            choices, odds = 0, 0
            for place in range(self.groups[group].size()):
                literal = self.groups[group][place]
                is_open = row[literal >> 1] == 0
                choices += is_open
                odds += is_open * self.odds[literal]
            work[0] += 4 + self.groups[group].size()
            if choices:
                ahead.log_guess += self.trust * self.group_exponents[group] * log(odds)
                if choices < fewest:
                    fewest, ahead.decision = choices, GROUP - <int>group
        if ahead.decision != PENDING:
            work[0] += self.variables
            for variable in range(1, self.variables + 1):
                is_open = (row[variable] == 0) & self.grouped[variable]
                ahead.log_guess += is_open * self.log_probabilities[2 * variable + 1]
        return ahead

    cdef Lookahead choose_variable(self, const int8_t* row, double* scores, int64_t* work) noexcept nogil:
        """Choose the unassigned projection variable with the highest branching score, and make the guess.

        The score is high if both the variable's literals occur in short open clauses. The decision is COMPLETE if no
        clause is open, and ONLY_EXISTENTIAL if the open clauses have no unassigned projection variable.

        If `trust` is 1, the guess is the probability that all the open clauses hold, as if they were independent. If
        `trust` is 0, the guess is the probability of the likeliest single assignment to their projection variables. In
        between, the two logarithms are interpolated. The guess is left at 1 if the brancher has groups, or if no
        variable is chosen. `scores` is scratch space with an entry for each literal.
        """
        cdef Lookahead ahead = Lookahead(COMPLETE, 0)
        cdef const int* start = self.index.literals.data()
        cdef const int* end = start + self.index.literals.size()
        cdef const int* cursor
        # The probability that all the open clauses hold is kept as `holding * exp(log_holding)`. A logarithm is then
        # needed only when the product `holding` nears underflow.
        cdef double holding = 1, log_holding = 0
        cdef double failing, urgency, log_single = 0, score, top = 0
        cdef int variable, literal, satisfied
        cdef int8_t value
        if not memchr(row + 1, 0, self.variables):
            return ahead
        for literal in range(2 * self.variables + 2):
            scores[literal] = 0
        while start < end:
            cursor, satisfied = start, 0
            while cursor[0]:
                satisfied |= truth(row, cursor[0]) > 0
                cursor += 1
            if not satisfied:
                failing, urgency, cursor = 1, 1, start
                while cursor[0]:
                    value = row[cursor[0] >> 1]
                    failing *= 1 if value else self.probabilities[cursor[0] ^ 1]
                    urgency *= 1 if value else 0.25
                    cursor += 1
                # Add 4^-k to the branching score of each literal of the clause, where k is the number of unassigned
                # literals. The added 1e-9 keeps the score above 0 when 4^-k underflows.
                while start < cursor:
                    scores[start[0]] += urgency + 1e-9
                    start += 1
                holding *= max(1 - failing, 1e-30)
                if holding < 1e-200:
                    log_holding, holding = log_holding + log(holding), 1
                ahead.decision = ONLY_EXISTENTIAL
            start = cursor + 1
        work[0] += 2 * self.index.literals.size() + 2 * self.variables
        for variable in range(1, self.variables + 1):
            score = scores[2 * variable] + scores[2 * variable + 1]
            if score and row[variable] == 0:
                if not self.projection[variable]:
                    # Correct the guess for an existential variable. It was treated as a fair coin, but it may take
                    # whichever value works. That doubles the probability if only one value works, and changes nothing
                    # if both do, so multiply by sqrt(2) as a compromise.
                    log_holding += M_LN2 / 2
                    continue
                log_single += max(self.log_probabilities[2 * variable], self.log_probabilities[2 * variable + 1])
                # Add the product of the two literals' scores, to favour a variable that shortens clauses in both of its
                # branches. The scores are small fractions, so the product is scaled up by 100 to give it weight beside
                # their sum.
                score += 100 * scores[2 * variable] * scores[2 * variable + 1]
                if score > top:
                    top, ahead.decision = score, variable
        if ahead.decision > 0 and self.groups.empty():
            ahead.log_guess = self.trust * min(log_holding + log(holding), 0) + (1 - self.trust) * log_single
        return ahead

    cdef Lookahead look_ahead(self, const int8_t* row, double* scores, int64_t* work) noexcept nogil:
        """Return the next decision and the guess for an assignment, by the groups if the brancher has any."""
        return self.choose_variable(row, scores, work) if self.groups.empty() else self.choose_group(row, work)

    def first_lookahead(self):
        """Return the decision and the logarithm of the guess for the empty assignment."""
        cdef vector[int8_t] row = vector[int8_t](self.variables + 1)
        cdef vector[double] scores = vector[double](2 * self.variables + 2)
        cdef int64_t work = 0
        cdef Lookahead ahead = self.look_ahead(row.data(), scores.data(), &work)
        return ahead.decision, ahead.log_guess

    def split(
        self, parents, children, int64_t limit, const int64_t[::1] rotations, int most, const double[::1] offsets
    ):
        """Write the children of one parent after another, until `limit` operations are spent or `children` is full.

        `parents` and `children` are structured arrays of particles, and `children` counts as full once it has room for
        fewer than `most_children` more. The limit is checked only between parents. A child that meets a conflict is
        dropped, and a particle with nothing to branch on is its own only child. The order of each parent's children is
        shifted cyclically by the parent's entry in `rotations`. Return the number of parents that were processed, the
        number of children that were written, and the operations spent.

        A parent with more than `most` children has only a systematic sample of them made, which starts at its entry in
        `offsets`, a number that is uniform in [0, 1). A child's `log_kept` is the logarithm of its probability of being
        in that sample. The caller must still divide the child's mass by that probability.
        """
        cdef const int8_t[:, :] rows = parents["values"]
        cdef const int[:] decisions = parents["decision"]
        cdef const double[:] masses = parents["log_mass"]
        cdef const double[:] lineages = parents["lineage"]
        cdef int8_t[:, :] new_rows = children["values"]
        cdef int[:] new_decisions = children["decision"]
        cdef double[:] new_masses = children["log_mass"]
        cdef double[:] new_lineages = children["lineage"]
        cdef double[:] new_guesses = children["log_guess"]
        cdef double[:] new_kept = children["log_kept"]
        cdef const int[:] witnesses = parents["witness"]
        cdef int[:] new_witnesses = children["witness"]
        cdef int[::1] trail = np.empty(self.variables + 1, np.intc)
        cdef double[::1] scores = np.empty(2 * self.variables + 2)
        cdef vector[int] branches
        cdef Py_ssize_t parent = 0, child = 0, turn
        cdef int64_t work = 0
        cdef int decision, literal, size, place
        cdef double log_mass, total_odds, kept, position
        cdef Lookahead ahead
        with nogil:
            while parent < rows.shape[0] and work < limit and child + self.most_children <= new_rows.shape[0]:
                decision = decisions[parent]
                if decision == PENDING:
                    decision = self.choose_variable(&rows[parent, 0], &scores[0], &work).decision
                self.list_branches(&rows[parent, 0], decision, branches)
                total_odds, position = 0, offsets[parent]
                for literal in branches:
                    total_odds += self.odds[literal]
                for turn in range(rotations[parent], rotations[parent] + <Py_ssize_t>branches.size()):
                    literal, kept = branches[turn % branches.size()], 1
                    if <int>branches.size() > most:
                        # Half of the sample is spread by weight and half evenly, so that no child is very unlikely.
                        kept = min(most * (self.odds[literal] / total_odds + 1.0 / branches.size()) / 2, 1)
                        position += kept
                        if position < 1:
                            continue
                        position -= 1
                    log_mass = masses[parent]
                    ahead = Lookahead(decision, 0)
                    memcpy(&new_rows[child, 0], &rows[parent, 0], self.variables + 1)
                    work += 40 + self.variables // 4
                    if literal:
                        size = propagate(&self.index, &new_rows[child, 0], literal, &trail[0], &work)
                        if size < 0:
                            continue
                        for place in range(size):
                            log_mass += self.log_probabilities[trail[place]]
                        ahead = self.look_ahead(&new_rows[child, 0], &scores[0], &work)
                    new_decisions[child] = ahead.decision
                    new_guesses[child] = ahead.log_guess
                    new_masses[child] = log_mass
                    new_lineages[child] = lineages[parent]
                    new_kept[child] = log(kept)
                    new_witnesses[child] = witnesses[parent]
                    child += 1
                parent += 1
        return parent, child, work

    cdef inline int list_branches(self, const int8_t* row, int decision, vector[int]& branches) except -1 nogil:
        """Fill `branches` with the literal that each child sets, or with one 0 if there is nothing to branch on."""
        cdef size_t place
        cdef int literal
        branches.clear()
        if decision <= GROUP:
            for place in range(self.groups[GROUP - decision].size()):
                literal = self.groups[GROUP - decision][place]
                if not row[literal >> 1]:
                    branches.push_back(literal)
        elif decision <= 0:
            branches.push_back(0)
        elif not row[decision]:  # Only a particle from a damaged checkpoint could have set its variable already.
            branches.push_back(2 * decision)
            branches.push_back(2 * decision + 1)
        return 0
