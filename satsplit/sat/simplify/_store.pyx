# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The clause store of `store.hpp`, and the techniques in the headers beside it."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libcpp.map cimport map
from libcpp.memory cimport unique_ptr
from libcpp.string cimport string
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, pack


cdef extern from "store.hpp" namespace "satsplit" nogil:
    cdef cppclass CExtension "satsplit::Extension":
        bint kept
        void restore(uint8_t* rows, int64_t size, Meter* meter) except +
        void restore_log_odds(double* log_odds)

    cdef cppclass CStore "satsplit::Store":
        int variables
        bint consistent
        vector[char] roles
        map[string, int64_t] removed
        vector[pair[int, int]] departures
        CExtension extension
        CStore(Packed formula, const char* roles, const char* pinned, Meter* meter) except +
        void allow(int64_t budget)
        void pack(vector[int]& literals, vector[int64_t]& starts) except +

cdef extern from "techniques.hpp" namespace "satsplit" nogil:
    void apply_technique(CStore& store, string name) except +

EXISTENTIAL, DEFINED, SUPPORT = 1, 2, 3


cdef class Extension:
    cdef CExtension steps
    cdef readonly int variables

    def restore(self, rows, check):
        cdef Meter meter
        cdef uint8_t* first = <uint8_t*>address(rows, 1)
        cdef int64_t size = rows.shape[1]
        assert len(rows) == self.variables
        connect(&meter, check)
        with nogil:
            self.steps.restore(first, size, &meter)

    def restore_log_odds(self, log_odds):
        assert len(log_odds) == self.variables
        self.steps.restore_log_odds(<double*>address(log_odds, 8))


cdef class Store:
    cdef Meter meter
    cdef object check
    cdef unique_ptr[CStore] store

    def __init__(self, int variables, literals, starts, bytes roles, bytes pinned, bint extensible, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef const char* first_roles = roles
        cdef const char* first_pinned = pinned
        self.check = check
        connect(&self.meter, check)
        with nogil:
            self.store.reset(new CStore(formula, first_roles, first_pinned, &self.meter))
        self.store.get().extension.kept = extensible

    @property
    def work(self):
        return self.meter.work

    @property
    def consistent(self):
        return self.store.get().consistent

    def apply(self, str technique, int64_t budget):
        cdef string name = technique.encode()
        with nogil:
            self.store.get().allow(budget)
            apply_technique(self.store.get()[0], name)

    def removed(self):
        return {name.decode(): count for name, count in dict(self.store.get().removed).items()}

    def departures(self):
        return self.store.get().departures

    def extension(self):
        cdef Extension taken = Extension()
        taken.steps, taken.variables = self.store.get().extension, self.store.get().variables
        return taken

    def roles(self):
        return np.frombuffer((<char*>self.store.get().roles.data())[:self.store.get().variables + 1], np.int8)

    def clauses(self):
        cdef vector[int] literals
        cdef vector[int64_t] starts
        with nogil:
            self.store.get().pack(literals, starts)
        packed = bytearray((<char*>literals.data())[:4 * literals.size()] if literals.size() else b"")
        offsets = bytearray((<char*>starts.data())[:8 * starts.size()])
        return np.frombuffer(packed, np.int32), np.frombuffer(offsets, np.int64)
