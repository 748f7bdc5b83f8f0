# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The search of `search.hpp`, on numbers or on a circuit. Variable v is at 2v in a list, and its negation at 2v + 1."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, pack


cdef extern from "search.hpp" namespace "satsplit" nogil:
    cdef cppclass Algebra:
        vector[vector[uint32_t]] weights

    cdef cppclass Numbers(Algebra):
        Numbers(size_t most_digits, Meter* meter) except +

    cdef cppclass Circuit(Algebra):
        Circuit(vector[double] log_weights, Meter* meter) except +
        size_t bytes()
        double log_weight(uint32_t root)
        void draw(uint32_t root, uint64_t seed, uint8_t* rows, int64_t samples, int64_t variables) except +
        vector[double] log_probabilities(uint32_t root) except +

    cdef cppclass CSearch "satsplit::Search":
        bint finished
        vector[uint32_t] count
        CSearch(Packed, vector[char] projection, vector[double] priorities, Algebra*, size_t cache_bytes, Meter*) except +
        void advance(int64_t budget) except +


cdef class Search:
    cdef Meter meter
    cdef object check, arrays
    cdef unique_ptr[Algebra] algebra
    cdef unique_ptr[CSearch] search
    cdef vector[uint32_t] total
    cdef readonly bint finished

    def start(self, int variables, literals, starts, vector[char] projection, vector[double] priorities, size_t cache_bytes):
        cdef Packed formula = pack(variables, literals, starts)
        self.arrays = literals, starts
        with nogil:
            self.search.reset(new CSearch(formula, projection, priorities, self.algebra.get(), cache_bytes, &self.meter))

    def advance(self, int64_t budget):
        with nogil:
            self.search.get().advance(budget)
            if self.search.get().finished:
                self.finished, self.total = True, self.search.get().count
                self.search.reset()

    @property
    def work(self):
        return self.meter.work


cdef class Counting(Search):
    def __init__(self, list weights, size_t most_bits, check):
        cdef size_t literal
        self.check = check
        connect(&self.meter, check)
        self.algebra.reset(new Numbers(most_bits // 32 + 2, &self.meter))
        self.algebra.get().weights.resize(len(weights))
        for literal, weight in enumerate(weights):
            if weight is not None:
                digits = [weight >> shift & 0xFFFFFFFF for shift in range(0, weight.bit_length(), 32)]
                self.algebra.get().weights[literal] = [0, *digits]

    def count(self):
        if self.total.empty():
            return 0, 0
        digits = np.array(self.total, "<u4")[1:]
        return int.from_bytes(digits.tobytes(), "little"), 32 * <int64_t><int32_t>self.total[0]


cdef class Recording(Search):
    cdef Circuit* circuit

    def __init__(self, vector[double] log_weights, check):
        self.check = check
        connect(&self.meter, check)
        self.circuit = new Circuit(log_weights, &self.meter)
        self.algebra.reset(self.circuit)

    @property
    def bytes(self):
        return self.circuit.bytes()

    def log_count(self):
        return -np.inf if self.total.empty() else self.circuit.log_weight(self.total[0])

    def draw(self, int64_t samples, int64_t variables, uint64_t seed):
        rows = np.zeros((samples, variables), np.uint8)
        cdef uint8_t* first = <uint8_t*>address(rows, 1)
        with nogil:
            self.circuit.draw(self.total[0], seed, first, samples, variables)
        return rows.view(bool)

    def log_probabilities(self):
        return np.array(self.circuit.log_probabilities(self.total[0]))
