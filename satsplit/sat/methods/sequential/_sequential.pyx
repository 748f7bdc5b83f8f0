# distutils: language = c++
"""The Python interface to the kernel of `sequential.hpp`."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libcpp.memory cimport unique_ptr

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, connect
from satsplit.sat.structure._beliefs cimport System, view_of


cdef extern from "sequential.hpp" namespace "satsplit" nogil:
    cdef cppclass Order:
        const int64_t* variables
        const int64_t* entries
        const int64_t* starts
        const int64_t* in_rows
        const int64_t* slots
        int64_t slot_count

    cdef cppclass Sequential:
        Sequential(System&, Order&, double* messages, int cells, Meter*) except +
        void extend(int* particles, double* log_weights, int64_t count, int64_t words, int first, int last,
                    uint64_t key, Meter*) except +


cdef class Kernel:
    """The tables of one system in one order. Several threads may use it at once."""

    cdef unique_ptr[Sequential] sequential
    # The ticks that making the tables took.
    cdef readonly int64_t work

    def __init__(self, system, order, slots, messages, int cells, check):
        cdef Meter meter
        connect(&meter, check)
        cdef Order view
        view.variables, view.entries = <int64_t*>address(order.variables, 8), <int64_t*>address(order.entries, 8)
        view.starts, view.in_rows = <int64_t*>address(order.starts, 8), <int64_t*>address(order.in_rows, 8)
        view.slots, view.slot_count = <int64_t*>address(slots, 8), slots.max() + 1
        self.sequential.reset(new Sequential(view_of(system), view, <double*>address(messages, 8), cells, &meter))
        self.work = meter.work

    def extend(self, particles, int first, int last, uint64_t key, check):
        """Assign the places from `first` up to `last` in the particles, and return their log importance weights."""
        cdef Meter meter
        connect(&meter, check)
        log_weights = np.empty(len(particles))
        cdef int* rows = <int*>address(particles, 4)
        cdef double* logs = <double*>address(log_weights, 8)
        cdef int64_t count = len(particles), words = particles.shape[1]
        with nogil:
            self.sequential.get().extend(rows, logs, count, words, first, last, key, &meter)
        return log_weights
