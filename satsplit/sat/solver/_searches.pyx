# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The search for cut sets, from `cut_sets.hpp`, and the chains of `chains.hpp`. Budgets are work."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit._hashing cimport hashed
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, encode, pack


cdef extern from "solver/cut_sets.hpp" namespace "satsplit" nogil:
    cdef cppclass CutSets:
        vector[int] members
        vector[int64_t] starts
        CutSets(Packed, vector[int] rare, vector[double] costs, uint64_t key, int64_t patience, Meter*) except +
        bint search(int64_t budget, int64_t most) except +


cdef extern from "solver/chains.hpp" namespace "satsplit" nogil:
    cdef cppclass Law:
        Law(const double* log_probabilities, int variables) except +

    cdef cppclass Chains:
        Meter* meter
        int variables
        int64_t work_limit, proposed, accepted
        Chains(Packed, vector[int] inputs, vector[int] defined, Meter*) except +
        Chains(Chains other) except +
        double draw(vector[int] forced, Law law, uint64_t key, uint8_t* row) except +
        double sweep(uint8_t* row, Law before, Law law, uint64_t key) except +
        double entropy_sweep(uint8_t* row, Law law, uint64_t key) except +


cdef class CutSetKernel:
    cdef Meter meter
    cdef object check
    cdef unique_ptr[CutSets] solver

    def __init__(self, int variables, literals, starts, rare, costs, uint64_t key, int64_t patience, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef vector[int] codes = [encode(literal) for literal in rare]
        cdef vector[double] their_costs = costs
        self.check = check
        connect(&self.meter, check)
        with nogil:
            self.solver.reset(new CutSets(formula, codes, their_costs, key, patience, &self.meter))

    @property
    def work(self):
        return self.meter.work

    def search(self, int64_t budget, int64_t most):
        cdef bint exhausted
        with nogil:
            exhausted = self.solver.get().search(budget, most)
        return exhausted

    def sets(self):
        return np.array(self.solver.get().members, np.int32), np.array(self.solver.get().starts, np.int64)


cdef class ChainKernel:
    """A law is an array with a row for each variable from 0: the logarithms of its chances to be true and false."""

    cdef Meter meter
    cdef object check
    cdef unique_ptr[Chains] solver
    cdef int variables

    def __init__(self, int variables, literals, starts, inputs, defined, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef vector[int] their_inputs = inputs, their_defined = defined
        self.listen(variables, check)
        with nogil:
            self.solver.reset(new Chains(formula, their_inputs, their_defined, &self.meter))

    cdef listen(self, int variables, check):
        self.variables, self.check = variables, check
        connect(&self.meter, check)

    cdef Law* law(self, log_probabilities) except NULL:
        if log_probabilities.shape != (self.variables + 1, 2):
            raise ValueError("a law has the wrong shape")
        self.meter.work += 5 * self.variables
        return new Law(<double*>address(log_probabilities, 8), self.variables)

    cdef uint8_t* first_row(self, rows) except? NULL:
        if rows.shape[1:] != (self.variables,):
            raise ValueError("models have the wrong shape")
        return <uint8_t*>address(rows, 1)

    @property
    def work(self):
        return self.meter.work

    @property
    def moves(self):
        return self.solver.get().proposed, self.solver.get().accepted

    def copy(self, check):
        cdef ChainKernel twin = ChainKernel.__new__(ChainKernel)
        twin.listen(self.variables, check)
        with nogil:
            twin.solver.reset(new Chains(self.solver.get()[0]))
        twin.solver.get().meter = &twin.meter
        return twin

    def limit(self, int64_t work):
        self.solver.get().work_limit = self.meter.work + work

    def draw(self, log_probabilities, members, starts, picks, uint64_t key):
        cdef unique_ptr[Law] law = unique_ptr[Law](self.law(log_probabilities))
        cdef int64_t number, position, count = len(picks)
        rows, log_weights = np.zeros((count, self.variables), bool), np.empty(count)
        cdef uint8_t* row = self.first_row(rows)
        cdef double* logs = <double*>address(log_weights, 8)
        cdef int* literals = <int*>address(members, 4)
        cdef int64_t* firsts = <int64_t*>address(starts, 8)
        cdef int64_t* picked = <int64_t*>address(picks, 8)
        cdef vector[int] forced
        with nogil:
            for number in range(count):
                forced.clear()
                for position in range(firsts[picked[number]], firsts[picked[number] + 1]):
                    forced.push_back(encode(literals[position]))
                logs[number] = self.solver.get().draw(forced, law.get()[0], hashed(key, number), row)
                row += self.variables
        return rows, log_weights

    def sweep(self, rows, log_chances_before, log_probabilities, uint64_t key):
        cdef unique_ptr[Law] before = unique_ptr[Law](self.law(log_chances_before))
        cdef unique_ptr[Law] law = unique_ptr[Law](self.law(log_probabilities))
        cdef int64_t number, count = len(rows)
        log_weights = np.empty(count)
        cdef uint8_t* row = self.first_row(rows)
        cdef double* logs = <double*>address(log_weights, 8)
        with nogil:
            for number in range(count):
                logs[number] = self.solver.get().sweep(row, before.get()[0], law.get()[0], hashed(key, number))
                row += self.variables
        return log_weights

    def walk(self, rows, log_probabilities, uint64_t key, int64_t measured):
        cdef unique_ptr[Law] law = unique_ptr[Law](self.law(log_probabilities))
        cdef int64_t number, count = len(rows)
        cdef int variable
        entropies = np.zeros(count)
        cdef uint8_t* row = self.first_row(rows)
        cdef double* entropy = <double*>address(entropies, 8)
        with nogil:
            for number in range(count):
                for variable in range(self.variables if number else 0):
                    row[variable] = row[variable - self.variables]
                if number < count - measured:
                    self.solver.get().sweep(row, law.get()[0], law.get()[0], hashed(key, number))
                else:
                    entropy[number] = self.solver.get().entropy_sweep(row, law.get()[0], hashed(key, number))
                row += self.variables
        return entropies[count - measured:]
