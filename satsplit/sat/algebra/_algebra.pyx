# distutils: language = c++
"""The Python interface to the algebras of `algebra.hpp`.

In a list that has an entry for each literal, variable v is at index 2v, and its negation at 2v + 1.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport connect


cdef extern from "algebra/algebra.hpp" namespace "satsplit" nogil:
    cdef cppclass CNumbers "satsplit::Numbers"(CAlgebra):
        CNumbers(size_t most_digits, Meter* meter) except +

    cdef cppclass CPhases "satsplit::Phases"(CAlgebra):
        CPhases(size_t most_digits, Meter* meter) except +

    cdef cppclass CCircuit "satsplit::Circuit"(CAlgebra):
        CCircuit(vector[double] log_weights, Meter* meter) except +
        size_t bytes()
        double log_weight(uint32_t root)
        void draw(uint32_t root, uint64_t seed, uint8_t* rows, int64_t samples, int64_t variables) except +
        vector[double] log_probabilities(uint32_t root) except +


cdef class Algebra:
    """A kind of value, the weights of one formula's literals as such values, and the total that a kernel has found."""

    def __init__(self, check):
        self.check = check
        connect(&self.meter, check)

    @property
    def work(self):
        """The ticks spent so far."""
        return self.meter.work


cdef class Numbers(Algebra):
    """Long integers, of which at least the `most_bits` leading bits are kept.

    `weights` has a positive integer for each literal, or None for both literals of a variable without weights.
    """

    def __init__(self, list weights, size_t most_bits, check):
        cdef size_t literal
        super().__init__(check)
        self.operations.reset(new CNumbers(most_bits // 32 + 2, &self.meter))
        self.operations.get().weights.resize(len(weights))
        for literal, weight in enumerate(weights):
            if weight is not None:
                self.operations.get().weights[literal] = as_words(weight)

    def count(self):
        """Return integers m and e such that the total is m * 2**e."""
        return from_words(np.array(self.total, "<u4"))


cdef class Phases(Algebra):
    """Complex numbers as their non-negative multiples of 1, i, -1 and -i, each of which is one of `Numbers`.

    `weights` has a nonzero number with integer parts for each literal, or None as for `Numbers`.
    """

    def __init__(self, list weights, size_t most_bits, check):
        cdef size_t literal
        super().__init__(check)
        self.operations.reset(new CPhases(most_bits // 32 + 2, &self.meter))
        self.operations.get().weights.resize(len(weights))
        for literal, weight in enumerate(weights):
            if weight is not None:
                parts = [as_words(max(part, 0)) for part in (weight.real, weight.imag, -weight.real, -weight.imag)]
                self.operations.get().weights[literal] = sum(parts, [len(part) for part in parts])

    def count(self):
        """Return the total's multiples of 1, i, -1 and -i, each as `Numbers.count` gives a number."""
        words = np.array(self.total if self.total.size() else [0] * 4, "<u4")
        return [from_words(part) for part in np.split(words[4:], np.cumsum(words[:3]))]


cdef list as_words(number):
    """Return a non-negative integer as a value of `Numbers`, whose first word is its exponent."""
    return [0, *[number >> shift & 0xFFFFFFFF for shift in range(0, number.bit_length(), 32)]] if number else []


cdef tuple from_words(words):
    if not len(words):
        return 0, 0
    return int.from_bytes(words[1:].tobytes(), "little"), 32 * <int64_t><int32_t><uint32_t>words[0]


cdef class Circuit(Algebra):
    """The nodes of an arithmetic circuit, from which samples and marginals can be read once the total is known.

    `log_weights` has the logarithm of each literal's weight, with NaN for the literals of existential variables.
    """

    cdef CCircuit* circuit

    def __init__(self, vector[double] log_weights, check):
        super().__init__(check)
        self.circuit = new CCircuit(log_weights, &self.meter)
        self.operations.reset(self.circuit)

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
