# The Python interface to `distance.hpp`, which each build of the kernel includes.

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libcpp.memory cimport unique_ptr

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "distance.hpp" namespace "satsplit" nogil:
    cdef cppclass Program:
        int64_t variables, rows, words
        const int64_t* starts
        const int* entries
        const int* bounds
        const double* log_odds

    cdef cppclass Request:
        int64_t chains, sweeps
        const uint64_t* parents
        double beta, rise
        int cap, goal
        int64_t watched, stride
        uint64_t key

    cdef cppclass Distances:
        Distances(Program&, Request&, Meter*) except +
        int64_t run(uint64_t* rows, double* distances, double* totals) except +


def run_chains(program, request, check):
    """Run a `Request`, and return the fields of its `Response` and the flips accepted. `check` may raise."""
    cdef Program view
    view.variables, view.rows, view.words = len(program.log_odds), len(program.bounds), program.words
    view.starts, view.entries = <int64_t*>address(program.starts, 8), <int*>address(program.entries, 4)
    view.bounds, view.log_odds = <int*>address(program.bounds, 4), <double*>address(program.log_odds, 8)
    cdef Request task
    task.chains, task.sweeps, task.beta, task.rise = request.chains, request.sweeps, request.beta, request.rise
    task.parents = <uint64_t*>NULL if request.parents is None else <uint64_t*>address(request.parents, 8)
    task.cap, task.key = request.cap, request.key
    task.goal, task.watched, task.stride = request.watch
    cdef Meter meter
    connect(&meter, check)
    cdef unique_ptr[Distances] chains
    chains.reset(new Distances(view, task, &meter))
    rows = np.zeros((task.chains, view.words), np.uint64)
    distances, totals = np.zeros((2, task.chains))
    cdef uint64_t* first_row = <uint64_t*>address(rows, 8)
    cdef double* first_distance = <double*>address(distances, 8)
    cdef double* first_total = <double*>address(totals, 8)
    cdef int64_t accepted
    with nogil:
        accepted = chains.get().run(first_row, first_distance, first_total)
    return rows, distances, totals, accepted
