# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The Cython wrappers of the search for cut sets in `cut_sets.hpp` and of the Markov chains in `chains.hpp`.

The wrappers take DIMACS literals, and budgets in ticks. A tick is the solver's unit of work, roughly one access to
memory. A cut set is a minimal set of rare (low-probability) literals that are true in some model. The chains flip the
`inputs`, which are projection variables whose values determine those of the other projection variables. Those others
are called `defined`. `cut_sets.py` and `chains.py` are the only users of this module.
"""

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
        CutSets(Packed, vector[int] rare, vector[double] costs, uint64_t key, int64_t conflict_limit, Meter*) except +
        bint search(int64_t budget, int64_t most) except +


cdef extern from "solver/chains.hpp" namespace "satsplit" nogil:
    cdef cppclass Distribution:
        Distribution(const double* log_probabilities, int variables) except +

    cdef cppclass Chains:
        Meter* meter
        int variables
        int64_t work_limit, proposed, accepted
        Chains(Packed, vector[int] inputs, vector[int] defined, Meter*) except +
        Chains(Chains other) except +
        double draw(vector[int] forced, Distribution distribution, uint64_t key, uint8_t* row) except +
        double sweep(uint8_t* row, Distribution before, Distribution distribution, uint64_t key) except +
        double entropy_sweep(uint8_t* row, Distribution distribution, uint64_t key) except +


cdef class CutSetKernel:
    """A C++ search for cut sets, with the meter that counts its work."""

    cdef Meter meter
    cdef object check
    cdef unique_ptr[CutSets] solver

    def __init__(self, int variables, literals, starts, rare, costs, uint64_t key, int64_t conflict_limit, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef vector[int] codes = [encode(literal) for literal in rare]
        cdef vector[double] their_costs = costs
        self.check = check
        connect(&self.meter, check)
        with nogil:
            self.solver.reset(new CutSets(formula, codes, their_costs, key, conflict_limit, &self.meter))

    @property
    def work(self):
        return self.meter.work

    def search(self, int64_t budget, int64_t most):
        """Find more cut sets, and return whether none is left to find.

        The search also stops after about `budget` ticks, or once `most` sets have been found in all.
        """
        cdef bint exhausted
        with nogil:
            exhausted = self.solver.get().search(budget, most)
        return exhausted

    def sets(self):
        """Return the literals of all the sets found so far, end to end, and the array of their offsets.

        Set i has the literals from `offsets[i]` up to, but not including, `offsets[i + 1]`.
        """
        return np.array(self.solver.get().members, np.int32), np.array(self.solver.get().starts, np.int64)


cdef class ChainKernel:
    """A C++ solver that draws models and runs Markov chains on them, with the meter that counts its work.

    A distribution is given as an array whose row v has the log probabilities that variable v is true and that it is
    false. Row 0 is unused. Models are passed as a Boolean array `rows`, in which `rows[i, v - 1]` is the value of
    variable v in model i. Each `key` is the seed for the random numbers of one call.
    """

    cdef Meter meter
    cdef object check
    cdef unique_ptr[Chains] solver
    cdef int variables

    def __init__(self, int variables, literals, starts, inputs, defined, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef vector[int] their_inputs = inputs, their_defined = defined
        self.set_check(variables, check)
        with nogil:
            self.solver.reset(new Chains(formula, their_inputs, their_defined, &self.meter))

    cdef set_check(self, int variables, check):
        """Store the number of variables, and make the meter call `check`, which raises when the run must stop."""
        self.variables, self.check = variables, check
        connect(&self.meter, check)

    cdef unique_ptr[Distribution] distribution(self, log_probabilities) except *:
        """Return a C++ distribution that points into `log_probabilities`, which the caller must keep alive."""
        if log_probabilities.shape != (self.variables + 1, 2):
            raise ValueError("a distribution has the wrong shape")
        self.meter.work += 5 * self.variables
        return unique_ptr[Distribution](new Distribution(<double*>address(log_probabilities, 8), self.variables))

    cdef uint8_t* first_row(self, rows) except? NULL:
        """Return the address of the array `rows`. Raise `ValueError` unless it has one column for each variable."""
        if rows.shape[1:] != (self.variables,):
            raise ValueError("models have the wrong shape")
        return <uint8_t*>address(rows, 1)

    @property
    def work(self):
        return self.meter.work

    @property
    def moves(self):
        """A pair: the number of input flips that Metropolis sweeps have proposed, and the number that were made.

        The second number also includes the flips that Gibbs sweeps made.
        """
        return self.solver.get().proposed, self.solver.get().accepted

    def copy(self, check):
        """Return an independent solver in the same state, with a meter that starts from 0."""
        cdef ChainKernel duplicate = ChainKernel.__new__(ChainKernel)
        duplicate.set_check(self.variables, check)
        with nogil:
            duplicate.solver.reset(new Chains(self.solver.get()[0]))
        duplicate.solver.get().meter = &duplicate.meter
        return duplicate

    def limit(self, int64_t work):
        """Allow `work` more ticks. After that, any draw of a model or flip of an input fails if it needs a search."""
        self.solver.get().work_limit = self.meter.work + work

    def draw(self, log_probabilities, members, starts, picks, uint64_t key):
        """Draw one model for each entry of `picks`, and return the models and their log importance weights.

        Cube i has the literals `members[starts[i]:starts[i + 1]]`. Each pick is the index of a cube, whose literals are
        made true in that draw. A failed draw has a log weight of minus infinity, and its row is not a model.
        """
        cdef unique_ptr[Distribution] distribution = self.distribution(log_probabilities)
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
                logs[number] = self.solver.get().draw(forced, distribution.get()[0], hashed(key, number), row)
                row += self.variables
        return rows, log_weights

    def sweep(self, rows, log_probabilities_before, log_probabilities, uint64_t key):
        """Apply one Metropolis sweep to each model in place, and return the models' log importance weights.

        The sweep targets the distribution `log_probabilities`. The weights account for the change to that distribution
        from `log_probabilities_before`, which the models followed until now.
        """
        cdef unique_ptr[Distribution] before = self.distribution(log_probabilities_before)
        cdef unique_ptr[Distribution] after = self.distribution(log_probabilities)
        cdef int64_t number, count = len(rows)
        log_weights = np.empty(count)
        cdef uint8_t* row = self.first_row(rows)
        cdef double* logs = <double*>address(log_weights, 8)
        with nogil:
            for number in range(count):
                logs[number] = self.solver.get().sweep(row, before.get()[0], after.get()[0], hashed(key, number))
                row += self.variables
        return log_weights

    def walk(self, rows, log_probabilities, uint64_t key, int64_t measured):
        """Run one chain from the model in `rows[0]`, and store its state after each sweep in successive rows.

        The first sweeps are Metropolis sweeps, which are cheaper, and the last `measured` are Gibbs sweeps. Return an
        array with one number for each Gibbs sweep: the sum, over the inputs, of the entropy of the conditional
        distribution from which the input was drawn.
        """
        cdef unique_ptr[Distribution] distribution = self.distribution(log_probabilities)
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
                    self.solver.get().sweep(row, distribution.get()[0], distribution.get()[0], hashed(key, number))
                else:
                    entropy[number] = self.solver.get().entropy_sweep(row, distribution.get()[0], hashed(key, number))
                row += self.variables
        return entropies[count - measured:]
