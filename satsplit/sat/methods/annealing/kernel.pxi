# The Python interface to `kernel.hpp`, which each build of the annealing kernel includes.

import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libcpp.memory cimport unique_ptr

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "kernel.hpp" namespace "satsplit" nogil:
    cdef cppclass Program:
        int64_t bits, words, slots, segments, most_coins, variables, widest, loads, list_count, counter_count
        const uint32_t* stream
        const uint32_t* classes
        const int* widths
        const double* first_probabilities
        const int64_t* lists
        const uint32_t* listed

    cdef cppclass Request:
        int64_t chains, sweeps, steps, class_count, remainder_count
        uint64_t key
        const uint64_t* parents
        const double* passing
        const double* factors
        const double* rises
        const int* remainder_literals
        const int64_t* remainder_starts
        const double* remainders

    cdef cppclass Annealer:
        @staticmethod
        int64_t words_needed(Program&)
        Annealer(Program&, Request&, uint64_t* memory, Meter*) except +
        void run(uint64_t* rows, double* log_weights) except +


cdef Program as_program(program) except *:
    cdef Program made
    energy, sweep, counters = program.energy, program.sweep, program.counters
    made.bits, made.words, made.widest = len(energy.fields), program.words, program.widest
    made.variables, made.widths = len(energy.widths), <int*>address(energy.widths, 4)
    made.first_probabilities = <double*>address(program.first_probabilities, 8)
    made.slots, made.segments, made.most_coins, made.loads = sweep.slots, sweep.segments, sweep.most_coins, sweep.loads
    made.stream, made.classes = <uint32_t*>address(sweep.stream, 4), <uint32_t*>address(sweep.classes, 4)
    made.list_count, made.lists = len(counters.lists), <int64_t*>address(counters.lists, 8)
    made.counter_count, made.listed = len(counters.energies), <uint32_t*>address(counters.offsets, 4)
    return made


cdef Request as_request(program, request) except *:
    cdef Request made
    made.chains, made.sweeps, made.steps, made.key = request.chains, request.sweeps, request.steps, request.key
    made.parents = <uint64_t*>NULL if request.parents is None else <uint64_t*>address(request.parents, 8)
    made.class_count, made.passing = len(request.passing), <double*>address(request.passing, 8)
    made.factors, made.rises = <double*>address(request.factors, 8), <double*>address(request.rises, 8)
    made.remainder_count = len(program.counters.remainders) if request.adds_remainders else 0
    made.remainders = <double*>address(program.counters.remainders, 8)
    made.remainder_literals = <int*>address(program.energy.literals, 4)
    made.remainder_starts = <int64_t*>address(program.energy.starts, 8)
    return made


def anneal(program, request, check):
    """Run a `Request` on a `Program`, and return the chains' last states and their log importance weights.

    `check` is called many times a second, and may raise to stop the call.
    """
    cdef Program c_program = as_program(program)
    cdef Request c_request = as_request(program, request)
    cdef Meter meter
    connect(&meter, check)
    memory = program.workspace.take(Annealer.words_needed(c_program))
    cdef unique_ptr[Annealer] annealer
    annealer.reset(new Annealer(c_program, c_request, <uint64_t*>address(memory, 8), &meter))
    rows, log_weights = np.empty((request.chains, program.words), np.uint64), np.empty(request.chains)
    cdef uint64_t* first_row = <uint64_t*>address(rows, 8)
    cdef double* first_weight = <double*>address(log_weights, 8)
    with nogil:
        annealer.get().run(first_row, first_weight)
    program.workspace.put_back(memory)
    return rows, log_weights
