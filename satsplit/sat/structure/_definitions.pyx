# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the variables that the clauses define, one after another, starting from a set of known variables.

A variable is known if it is an input, or has already been shown to be a function of the inputs. A clause is ready for a
variable once all the clause's other variables are known. Take a variable's ready clauses, and delete the variable from
them. If what is left is unsatisfiable, then under any values of the known variables one of those clauses forces the
variable's value, so the variable is defined. These satisfiability problems are usually small, so a plain DPLL search is
used. If that search reaches its limits, the variable is not taken to be defined. A derivation is an order of the
variables in which each is an input or is defined by earlier ones.
"""

from libc.stdint cimport int8_t, int64_t
from libcpp.vector cimport vector

# The results of `Definitions.role`, which tests a variable to see whether it is an input of the circuit or the output
# of a gate. They are ordered from the most likely to be an input to the most likely to be an output.
cpdef enum:
    # The variable must be an input. There are three possible causes: the caller does not allow it to be defined, the
    # DPLL search found that its clauses can leave it free even when all the other variables are known, or the limit on
    # the total work had been reached before its test.
    UNDEFINED
    # The DPLL search needed branching to show that the variable is defined, or it gave up. This is the usual result for
    # each variable of an XOR, whether or not that variable is the XOR's output.
    MAYBE_OUTPUT
    # Unit propagation alone shows that the other variables define this one, as it does for the output of an AND gate.
    OUTPUT

cdef enum:
    # The number of DPLL search nodes after which a test of whether a variable is defined stops branching and gives up.
    # DPLL can take exponential time, and giving up is harmless, since at worst the variable becomes an input.
    MOST_BRANCHES = 300
    # The number of counted operations after which a test of whether a variable is defined stops branching and gives up.
    # This limit bounds the time for a variable with many clauses.
    MOST_OPERATIONS = 100_000


cdef class Definitions:
    """A formula's clauses, with the tests of which variables they define.

    The object also holds the result of the latest call of `derive`, which finds an order in which each variable is an
    input or is defined by earlier variables.

    The formula must have no unit clause, and no clause that names a variable twice. `eligible[v]` says whether variable
    v may be treated as defined, or must be an input. The attribute `work` counts the operations spent. Once `work`
    reaches `limit`, no further variable is reported as defined.
    """

    cdef const int[::1] literals
    cdef const int64_t[::1] starts
    cdef vector[char] eligible
    # For each variable, the indices of the clauses in which it occurs.
    cdef vector[vector[int]] occurrences
    cdef readonly int64_t work
    cdef int64_t limit

    # The variables in the order in which they became known during the latest call of `derive`.
    cdef readonly vector[int] order
    cdef vector[char] known
    # For each clause, the number of its variables that are not yet known, that is, neither inputs nor shown to be
    # defined.
    cdef vector[int] unknown
    # For each variable, the indices of the clauses that are ready for it, which means that all their other variables
    # are known.
    cdef vector[vector[int]] ready
    # The variables that wait to be tested, because `ready` has gained a clause for them since their last test.
    # `queued[v]` says whether v is among them.
    cdef vector[int] queue
    cdef vector[char] queued

    # The DPLL search's value for each variable, which is 1, -1 or 0 for unassigned. `trail` lists the assigned ones.
    cdef vector[int8_t] value
    cdef vector[int] trail
    # The limits of the current test. `branches` is the number of search nodes at which it may still branch, and is
    # negative once that limit has been passed or the test has given up. `give_up` is the value of `work` at which it
    # stops branching.
    cdef int branches
    cdef int64_t give_up

    def __init__(self, int variables, const int[::1] literals, const int64_t[::1] starts, eligible, int64_t limit):
        cdef int clause
        cdef int64_t index
        self.literals, self.starts, self.eligible = literals, starts, eligible
        self.limit = limit
        self.occurrences.resize(variables + 1)
        self.ready.resize(variables + 1)
        self.value.resize(variables + 1)
        self.unknown.resize(starts.shape[0] - 1)
        for clause in range(starts.shape[0] - 1):
            for index in range(starts[clause], starts[clause + 1]):
                self.occurrences[abs(literals[index])].push_back(clause)

    def is_defined(self, int variable):
        """Return whether the variable is shown to be defined when all the other variables are known."""
        return bool(self.eligible[variable] and self.defines(self.occurrences[variable], variable))

    def role(self, int variable):
        """Return how much the variable looks like a gate's output, as UNDEFINED, MAYBE_OUTPUT or OUTPUT.

        The test asks whether all the other variables together define this variable. The result is OUTPUT if unit
        propagation alone proves that they do, MAYBE_OUTPUT if the DPLL search branches to prove it or gives up, and
        otherwise UNDEFINED. It is also UNDEFINED if the variable is not eligible, or the total work has reached
        `limit`.
        """
        if not self.eligible[variable] or not (self.defines(self.occurrences[variable], variable) or self.branches < 0):
            return UNDEFINED
        return OUTPUT if self.branches == MOST_BRANCHES - 1 else MAYBE_OUTPUT

    def derive(self, vector[int] inputs, vector[int] candidates):
        """Start again with only `inputs` known, and mark as known every variable that the known variables define.

        Whenever no more variables can be shown to be defined, the next unknown variable of `candidates` becomes an
        input too. Return the candidates that became inputs, or None if some variable is still unknown at the end.
        """
        cdef int variable, clause
        cdef vector[int] added
        self.known.assign(self.occurrences.size(), False)
        self.queued.assign(self.occurrences.size(), False)
        self.order.clear()
        for variable in range(<int>self.ready.size()):
            self.ready[variable].clear()
        for clause in range(<int>self.unknown.size()):
            self.unknown[clause] = self.starts[clause + 1] - self.starts[clause]
        self.work += self.unknown.size() + 2 * self.ready.size()
        for variable in inputs:
            self.mark_known(variable)
        self.derive_queued()
        for variable in candidates:
            if not self.known[variable]:
                added.push_back(variable)
                self.mark_known(variable)
                self.derive_queued()
        return added if self.order.size() + 1 == self.occurrences.size() else None

    def clauses_ready_for(self, int variable):
        """Return the indices of the clauses in which this variable was the last to become known during `derive`."""
        return self.ready[variable]

    cdef int mark_known(self, int variable) except -1:
        """Mark a variable as known, and update the clauses that it occurs in.

        A clause that has one unknown variable left becomes ready for that variable, which is then queued for a test if
        it is eligible.
        """
        cdef int clause, last
        cdef int64_t index
        self.known[variable] = True
        self.order.push_back(variable)
        self.work += 5 * self.occurrences[variable].size()
        for clause in self.occurrences[variable]:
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

    cdef int derive_queued(self) except -1:
        """Test the queued variables, and mark those that are defined as known, until the queue is empty."""
        cdef size_t head = 0
        cdef int variable
        while head < self.queue.size():
            variable = self.queue[head]
            head += 1
            self.queued[variable] = False
            if not self.known[variable] and self.defines(self.ready[variable], variable):
                self.mark_known(variable)
        self.queue.clear()
        return 0

    cdef int defines(self, vector[int]& clauses, int variable) except -1:
        """Return whether DPLL shows that `clauses` define the variable. Return False once `work` reaches `limit`."""
        self.branches = MOST_BRANCHES
        self.give_up = self.work + MOST_OPERATIONS
        return self.work < self.limit and self.refute(clauses, variable, 0)

    cdef int refute(self, vector[int]& clauses, int ignored, int assumed) except -1:
        """Return whether DPLL shows that the clauses are unsatisfiable once the variable `ignored` is deleted.

        The literal `assumed` is set first, unless it is 0. If the search needs to branch after exceeding
        `MOST_BRANCHES` nodes or `MOST_OPERATIONS` operations, it gives up, returns False and leaves `branches`
        negative.
        """
        cdef size_t height = self.trail.size()
        cdef int clause, literal, size, shortest, choice = 0, last = 0
        cdef int64_t index
        cdef bint changed = True, refuted = False
        self.branches -= 1
        if assumed:
            self.assign(assumed)
        # Propagate units until nothing changes, and choose a literal to branch on from an unsatisfied clause with the
        # fewest unassigned literals.
        while changed and not refuted:
            changed, choice, shortest = False, 0, 0
            for clause in clauses:
                size = 0
                self.work += 2 + self.starts[clause + 1] - self.starts[clause]
                for index in range(self.starts[clause], self.starts[clause + 1]):
                    literal = self.literals[index]
                    if self.value[abs(literal)] * literal > 0:
                        break
                    if self.value[abs(literal)] == 0 and abs(literal) != ignored:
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
            refuted = self.refute(clauses, ignored, choice) and self.refute(clauses, ignored, -choice)
        while self.trail.size() > height:
            self.value[self.trail.back()] = 0
            self.trail.pop_back()
        return refuted

    cdef inline int assign(self, int literal) except -1:
        self.value[abs(literal)] = 2 * (literal > 0) - 1
        self.trail.push_back(abs(literal))
        return 0
