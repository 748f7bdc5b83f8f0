# distutils: language = c++
"""The declarations of `beliefs.hpp`, for the kernels that read a `System`."""

from libc.stdint cimport int64_t

from satsplit._arrays cimport address


cdef extern from "structure/beliefs.hpp" namespace "satsplit" nogil:
    cdef struct System "satsplit::System":
        int64_t row_count, variable_count
        const int64_t* starts
        const int* variables
        const int* coefficients
        const int* lower
        const int* upper
        const double* log_probabilities


cdef inline System view_of(object system) except *:
    """Return a C++ view of a system's arrays. The caller must keep the system alive while the view is in use."""
    cdef System view
    view.row_count, view.variable_count = len(system), system.variable_count
    view.starts, view.variables = <int64_t*>address(system.starts, 8), <int*>address(system.variables, 4)
    view.coefficients = <int*>address(system.coefficients, 4)
    view.lower, view.upper = <int*>address(system.lower, 4), <int*>address(system.upper, 4)
    view.log_probabilities = <double*>address(system.log_probabilities, 8)
    return view
