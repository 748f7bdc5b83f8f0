# distutils: language = c++
"""The declarations that a kernel needs in order to compute in an algebra."""

from libc.stdint cimport uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit.sat.solver._kernel cimport Meter


cdef extern from "algebra/algebra.hpp" namespace "satsplit" nogil:
    cdef cppclass CAlgebra "satsplit::Algebra":
        vector[vector[uint32_t]] weights


cdef class Algebra:
    # The algebra adds the cost of its operations to this meter, and a kernel may add its own work too.
    cdef Meter meter
    # The meter holds a bare pointer to this callable, which the reference keeps alive.
    cdef object check
    cdef unique_ptr[CAlgebra] operations
    # A kernel that has finished leaves the value of the whole formula here. It is empty if there is no model.
    cdef vector[uint32_t] total
