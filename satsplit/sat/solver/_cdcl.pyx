# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The Cython wrapper of the SAT solver in `cdcl.hpp` and the enumerator in `enumeration.hpp`.

The methods take DIMACS literals, and budgets in ticks. A tick is the solver's unit of work, roughly one access to
memory. An enumeration lists the models of a cell, which is the set of projected models that satisfy some extra XORs.
The open cell is the one that was last set up by `open_cell`. Only `oracle.py` uses this module.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, decode, encode, pack


cdef extern from "solver/enumeration.hpp" namespace "satsplit" nogil:
    cdef cppclass Xor:
        vector[int] variables
        bint odd

    vector[Xor] xors_in_clauses(Packed formula, Meter* meter) except +

    cdef cppclass Enumerator:
        Meter* meter
        int variables
        vector[signed char] value
        vector[uint8_t] rows
        int64_t found
        Enumerator(int variables, Meter* meter) except +
        Enumerator(Enumerator other) except +
        void load(Packed formula) except +
        void set_xors(vector[Xor] xors) except +
        void prefer(int literal)
        void set_decision_order(vector[int] literals, int64_t conflict_limit) except +
        void assume_only(vector[int] literals) except +
        int solve(int64_t budget) except +
        bint implies(vector[int] literals, vector[int]& implied) except +
        void open_cell(vector[int] projection, vector[int] support, vector[Xor] xors) except +
        bint enumerate(int64_t budget, int64_t most) except +
        size_t row_bytes()
        vector[int] learnt_clauses() except +


cdef vector[int] int_vector(object values) except *:
    """Copy a sequence or an array of integers into a C++ vector."""
    array = np.ascontiguousarray(values, np.int32)
    cdef int* first = <int*>address(array, 4)
    cdef vector[int] copied
    copied.assign(first, first + len(array))
    return copied


cdef vector[Xor] xor_vector(object xors) except *:
    """Convert XORs to their C++ form. Each is given as its variables and whether an odd number must be true."""
    cdef vector[Xor] converted
    for variables, odd in xors:
        converted.resize(converted.size() + 1)
        converted.back().variables = int_vector(variables)
        converted.back().odd = odd
    return converted


def find_xors(int variables, literals, starts, check):
    """Return each XOR of three or more variables that the clauses encode, as its variables and whether it is odd."""
    cdef Meter meter
    cdef size_t index
    connect(&meter, check)
    cdef vector[Xor] xors = xors_in_clauses(pack(variables, literals, starts), &meter)
    return [(xors[index].variables, xors[index].odd) for index in range(xors.size())]


cdef class Cdcl:
    """A C++ solver that holds a formula, with the meter that counts its work. Searches run without the GIL."""

    cdef Meter meter
    cdef object check
    cdef unique_ptr[Enumerator] solver

    def __init__(self, int variables, literals, starts, check):
        cdef Packed formula = pack(variables, literals, starts)
        self.set_check(check)
        with nogil:
            self.solver.reset(new Enumerator(variables, &self.meter))
            self.solver.get().load(formula)

    cdef set_check(self, check):
        """Make the meter call `check`, which raises an exception when the run must stop."""
        self.check = check
        connect(&self.meter, check)

    cdef vector[int] encoded(self, object literals) except *:
        """Return DIMACS literals in the solver's encoding. Raise `ValueError` if one is out of range."""
        cdef vector[int] codes = int_vector(literals)
        cdef size_t index
        for index in range(codes.size()):
            if not 0 < abs(codes[index]) < self.solver.get().variables:
                raise ValueError(f"the solver has no literal {codes[index]}")
            codes[index] = encode(codes[index])
        return codes

    @property
    def work(self):
        return self.meter.work

    @property
    def found(self):
        return self.solver.get().found

    def copy(self, check):
        """Return an independent solver in the same state, with a meter that starts from 0."""
        cdef Cdcl duplicate = Cdcl.__new__(Cdcl)
        duplicate.set_check(check)
        with nogil:
            duplicate.solver.reset(new Enumerator(self.solver.get()[0]))
        duplicate.solver.get().meter = &duplicate.meter
        return duplicate

    def add(self, literals, starts):
        """Add clauses permanently. Clause i has the DIMACS literals `literals[starts[i]:starts[i + 1]]`."""
        self.solver.get().load(pack(self.solver.get().variables - 2, literals, starts))

    def set_xors(self, xors):
        self.solver.get().set_xors(xor_vector(xors))

    def prefer(self, literals):
        cdef vector[int] codes = self.encoded(literals)
        for code in codes:
            self.solver.get().prefer(code)
        self.meter.work += 5 * codes.size()

    def set_decision_order(self, literals, int64_t conflict_limit):
        self.solver.get().set_decision_order(self.encoded(literals), conflict_limit)

    def solve(self, assumptions, int64_t budget):
        """Return whether there is a model under the assumptions, or None if the budget ran out first."""
        cdef int answer
        self.solver.get().assume_only(self.encoded(assumptions))
        with nogil:
            answer = self.solver.get().solve(budget)
        return None if answer < 0 else answer > 0

    def implied(self, assumptions):
        """Return the literals that propagating the assumptions makes true, or None if it meets a conflict.

        Literals that were already fixed at decision level 0 are left out.
        """
        cdef vector[int] implied
        if not self.solver.get().implies(self.encoded(assumptions), implied):
            return None
        return [decode(literal) for literal in implied]

    def model(self):
        """Return the true literal of each variable in the model that `solve` has just found."""
        cdef int variable, variables = self.solver.get().variables - 1
        literals = np.empty(variables, np.int32)
        cdef int* view = <int*>address(literals, 4)
        for variable in range(1, variables + 1):
            view[variable - 1] = variable * self.solver.get().value[2 * variable]
        self.meter.work += variables
        return literals

    def open_cell(self, projection, support, xors):
        self.solver.get().open_cell(int_vector(projection), int_vector(support), xor_vector(xors))

    def enumerate(self, int64_t budget, int64_t most):
        """Find more models of the open cell, and return whether all of its models have now been found.

        The search also stops after about `budget` ticks, or once the total found in this cell reaches `most` models.
        """
        cdef bint exhausted
        with nogil:
            exhausted = self.solver.get().enumerate(budget, most)
        return exhausted

    def rows(self, int64_t first):
        """Return a copy of the open cell's models from index `first` on, as one row of packed bits for each model."""
        cdef Enumerator* solver = self.solver.get()
        cdef size_t width = solver.row_bytes()
        packed = (<char*>solver.rows.data())[first * width:solver.rows.size()] if solver.rows.size() else b""
        return np.frombuffer(packed, np.uint8).reshape(solver.found - first, width)

    def learnt_clauses(self):
        """Return the unit clauses and the longer learnt clauses of low glue, end to end, with a 0 after each.

        The glue of a clause is the number of decision levels among its literals when it was learnt, and it counts as
        low up to `TIER2_GLUE` in `propagator.hpp`. Learnt binary clauses are not returned.
        """
        return np.array(self.solver.get().learnt_clauses(), np.int32)
