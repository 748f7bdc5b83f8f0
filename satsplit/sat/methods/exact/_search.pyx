# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The Python interface to the exact search of `search.hpp`, which either counts or records a circuit.

In a list that has an entry for each literal, variable v is at index 2v, and its negation at 2v + 1.
"""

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
        CSearch(
            Packed, vector[char] projection, vector[double] priorities, Algebra*, size_t cache_bytes, Meter*
        ) except +
        void advance(int64_t budget) except +


cdef class Search:
    """A search that can stop at a budget and resume.

    A subclass chooses the algebra, which is the kind of value that the search adds and multiplies: long numbers, or
    nodes of an arithmetic circuit.
    """

    cdef Meter meter
    # The C++ code holds bare pointers to the callable `check` and to the formula's arrays. These references keep those
    # objects alive.
    cdef object check, arrays
    cdef unique_ptr[Algebra] algebra
    cdef unique_ptr[CSearch] search
    # The value of the whole formula, once the search has finished: the words of a long number, or the index of the
    # circuit's root node. It is empty if there is no model.
    cdef vector[uint32_t] total
    cdef readonly bint finished

    def start(
        self, int variables, literals, starts, vector[char] projection, vector[double] priorities, size_t cache_bytes
    ):
        """Load a formula that has no unit clause.

        `projection` and `priorities` are indexed by variable, with entry 0 unused. `projection` says whether the
        variable is a projection variable, and `priorities` has a bonus that is added to the variable's branching score.
        """
        cdef Packed formula = pack(variables, literals, starts)
        self.arrays = literals, starts
        with nogil:
            self.search.reset(
                new CSearch(formula, projection, priorities, self.algebra.get(), cache_bytes, &self.meter)
            )

    def advance(self, int64_t budget):
        """Continue for about `budget` operations. If the search finishes, keep its result and free its cache."""
        with nogil:
            self.search.get().advance(budget)
            if self.search.get().finished:
                self.finished, self.total = True, self.search.get().count
                self.search.reset()

    @property
    def work(self):
        """The operations spent so far."""
        return self.meter.work


cdef class CountingSearch(Search):
    """A search that counts with long integers, of which it keeps at least the `most_bits` leading bits.

    `weights` has a positive integer for each literal, or None for both literals of a variable without weights.
    """

    def __init__(self, list weights, size_t most_bits, check):
        cdef size_t literal
        self.check = check
        connect(&self.meter, check)
        self.algebra.reset(new Numbers(most_bits // 32 + 2, &self.meter))
        self.algebra.get().weights.resize(len(weights))
        for literal, weight in enumerate(weights):
            if weight is not None:
                digits = [weight >> shift & 0xFFFFFFFF for shift in range(0, weight.bit_length(), 32)]
                # A number's first word is its exponent.
                self.algebra.get().weights[literal] = [0, *digits]

    def count(self):
        """Return integers m and e such that the count of the finished search is m * 2**e."""
        if self.total.empty():
            return 0, 0
        digits = np.array(self.total, "<u4")[1:]
        return int.from_bytes(digits.tobytes(), "little"), 32 * <int64_t><int32_t>self.total[0]


cdef class RecordingSearch(Search):
    """A search that records an arithmetic circuit, from which samples and marginals can be read once it has finished.

    `log_weights` has the logarithm of each literal's weight, with NaN for the literals of existential variables.
    """

    cdef Circuit* circuit

    def __init__(self, vector[double] log_weights, check):
        self.check = check
        connect(&self.meter, check)
        self.circuit = new Circuit(log_weights, &self.meter)
        self.algebra.reset(self.circuit)

    @property
    def bytes(self):
        """The number of bytes that the circuit's nodes take."""
        return self.circuit.bytes()

    def log_count(self):
        """Return the logarithm of the count."""
        return -np.inf if self.total.empty() else self.circuit.log_weight(self.total[0])

    def draw(self, int64_t samples, int64_t variables, uint64_t seed):
        """Draw independent models by weight, as a (samples, variables) array. Existential variables are false."""
        rows = np.zeros((samples, variables), np.uint8)
        cdef uint8_t* first = <uint8_t*>address(rows, 1)
        with nogil:
            self.circuit.draw(self.total[0], seed, first, samples, variables)
        return rows.view(bool)

    def log_probabilities(self):
        """Return the logarithm of each literal's marginal, or minus infinity if its variable is existential."""
        return np.array(self.circuit.log_probabilities(self.total[0]))
