# The Python interface to `kernel.hpp`, which each build of the annealing kernel includes.

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libcpp.memory cimport unique_ptr

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "kernel.hpp" namespace "satsplit" nogil:
    cdef cppclass Program:
        int64_t bits, words, slots, segments, most_coins, variables, widest, loads
        int64_t class_count, list_count, counter_count, clause_count
        const uint32_t* stream
        const uint32_t* classes
        const int* widths
        const double* first_probabilities
        const double* class_energies
        const uint8_t* is_field
        const int64_t* lists
        const uint32_t* listed
        const double* counter_energies
        const int* literals
        const int64_t* starts
        const double* remainders

    cdef cppclass Strengths:
        double hard, soft

    cdef cppclass Request:
        int64_t chains, sweeps, steps
        const uint64_t* parents
        Strengths start, rise
        double moving
        bint adds_remainders
        uint64_t key

    cdef cppclass Annealer:
        @staticmethod
        int64_t words_needed(Program&)
        Annealer(Program&, Request&, uint64_t* memory, Meter*) except +
        void run(uint64_t* rows, double* log_weights) except +


cdef class Kernel:
    """The kernel for one `Program`. Several threads may use it at once."""

    cdef Program view
    # The view points into the program's arrays, which this reference keeps alive.
    cdef object program

    def __init__(self, program):
        cdef Program* view = &self.view
        energy, sweep, counters = program.energy, program.sweep, program.counters
        self.program = program
        view.bits, view.words, view.widest = len(energy.fields), program.words, program.widest
        view.variables, view.widths = len(energy.widths), <int*>address(energy.widths, 4)
        view.first_probabilities = <double*>address(program.first_probabilities, 8)
        view.slots, view.segments = sweep.slots, sweep.segments
        view.most_coins, view.loads = sweep.most_coins, sweep.loads
        view.stream, view.classes = <uint32_t*>address(sweep.stream, 4), <uint32_t*>address(sweep.classes, 4)
        view.class_count, view.class_energies = len(sweep.energies), <double*>address(sweep.energies, 8)
        view.is_field = <uint8_t*>address(sweep.is_field, 1)
        view.list_count, view.lists = len(counters.lists), <int64_t*>address(counters.lists, 8)
        view.listed = <uint32_t*>address(counters.offsets, 4)
        view.counter_count, view.counter_energies = len(counters.energies), <double*>address(counters.energies, 8)
        view.clause_count, view.remainders = len(counters.remainders), <double*>address(counters.remainders, 8)
        view.literals, view.starts = <int*>address(energy.literals, 4), <int64_t*>address(energy.starts, 8)

    def anneal(self, request, check):
        """Run a `Request`, and return the chains' last states and their log importance weights.

        `check` is called many times a second, and may raise to stop the call.
        """
        cdef Request task
        task.chains, task.sweeps, task.steps, task.key = request.chains, request.sweeps, request.steps, request.key
        task.parents = <uint64_t*>NULL if request.parents is None else <uint64_t*>address(request.parents, 8)
        task.start.hard, task.start.soft = request.start
        task.rise.hard, task.rise.soft = request.rise
        task.moving, task.adds_remainders = request.moving, request.adds_remainders
        cdef Meter meter
        connect(&meter, check)
        memory = self.program.workspace.take(Annealer.words_needed(self.view))
        cdef unique_ptr[Annealer] annealer
        annealer.reset(new Annealer(self.view, task, <uint64_t*>address(memory, 8), &meter))
        rows, log_weights = np.empty((task.chains, self.view.words), np.uint64), np.empty(task.chains)
        cdef uint64_t* first_row = <uint64_t*>address(rows, 8)
        cdef double* first_weight = <double*>address(log_weights, 8)
        with nogil:
            annealer.get().run(first_row, first_weight)
        self.program.workspace.put_back(memory)
        return rows, log_weights
