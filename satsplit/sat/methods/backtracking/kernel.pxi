# The Python interface to `backtracking.hpp`, which each build of the kernel includes.

import numpy as np

from libc.stdint cimport int64_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit.sat.algebra._algebra cimport Algebra, CAlgebra
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, encode, pack


cdef extern from "backtracking.hpp" namespace "satsplit" nogil:
    cdef cppclass Assignment:
        bint is_true(int literal)

    cdef cppclass Branching:
        const int variables
        Branching(Packed, bint looks_ahead, Meter*) except +
        bint start(Assignment&) except +

    cdef cppclass CSatisfier "satsplit::Satisfier":
        CSatisfier(Branching*, Meter*) except +
        void start(Assignment&) except +
        void assume(int literal) except +
        int resume(int64_t budget) except +
        const Assignment& witness()

    cdef cppclass CCounter "satsplit::Counter":
        bint finished
        vector[uint32_t] count
        CCounter(Packed, vector[char] projection, bint looks_ahead, CAlgebra*, Meter*) except +
        void advance(int64_t budget) except +
        double log_expected_work()


cdef class Counter:
    """A count of a formula. It computes in `algebra`, and counts its work there.

    `projection` says whether each variable is a projection variable, with entry 0 unused.
    """

    cdef readonly Algebra algebra
    # The C++ code holds bare pointers to the formula's arrays. This reference keeps them alive.
    cdef object formula
    cdef unique_ptr[CCounter] counter
    cdef readonly bint finished

    def __init__(self, Algebra algebra not None, formula, vector[char] projection, bint looks_ahead):
        cdef Packed clauses = pack(formula.variables, formula.literals, formula.starts)
        self.algebra, self.formula = algebra, formula
        with nogil:
            self.counter.reset(new CCounter(clauses, projection, looks_ahead, algebra.operations.get(), &algebra.meter))

    def advance(self, int64_t budget):
        """Continue for about `budget` ticks. At the end, give the algebra its total."""
        with nogil:
            self.counter.get().advance(budget)
            if self.counter.get().finished:
                self.finished, self.algebra.total = True, self.counter.get().count

    @property
    def log_expected_work(self):
        """The logarithm of the ticks that the whole count is expected to take, or NaN if that is unknown."""
        return self.counter.get().log_expected_work()


cdef class Satisfier:
    """A solver for a formula that has no unit clause. `check` is called from time to time, and may raise."""

    cdef Meter meter
    # The meter holds a bare pointer to this callable, which the reference keeps alive.
    cdef object check
    cdef unique_ptr[Branching] branching
    cdef unique_ptr[CSatisfier] satisfier
    cdef Assignment empty

    def __init__(self, formula, bint looks_ahead, check):
        cdef Packed clauses = pack(formula.variables, formula.literals, formula.starts)
        self.check = check
        connect(&self.meter, check)
        with nogil:
            self.branching.reset(new Branching(clauses, looks_ahead, &self.meter))
            self.satisfier.reset(new CSatisfier(self.branching.get(), &self.meter))
            self.branching.get().start(self.empty)

    @property
    def work(self):
        return self.meter.work

    def solve(self, vector[int] assumptions, int64_t budget):
        """Return whether a model has all these literals, or None if about `budget` ticks did not tell."""
        cdef int literal, answer
        with nogil:
            self.satisfier.get().start(self.empty)
            for literal in assumptions:
                self.satisfier.get().assume(encode(literal))
            answer = self.satisfier.get().resume(budget)
        return None if answer < 0 else bool(answer)

    def model(self):
        """Return the true literal of each variable in the model just found, or 0 if either of its values will do."""
        cdef const Assignment* witness = &self.satisfier.get().witness()
        cdef int variable
        literals = np.empty(self.branching.get().variables, np.int32)
        cdef int[::1] written = literals
        for variable in range(1, written.shape[0] + 1):
            written[variable - 1] = variable * (witness.is_true(2 * variable) - witness.is_true(2 * variable + 1))
        return literals
