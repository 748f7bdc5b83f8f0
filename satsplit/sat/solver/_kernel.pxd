# distutils: language = c++
"""The declarations and helpers that are shared by all the Cython modules that wrap the solver's C++ headers."""

from libc.stdint cimport int64_t

from satsplit._arrays cimport address


cdef extern from "solver/meter.hpp" namespace "satsplit":
    cdef cppclass Meter:
        int64_t work
        int (*check)(void*) except -1 nogil
        void* context


cdef extern from "solver/clauses.hpp" namespace "satsplit" nogil:
    cdef struct Packed "satsplit::Packed":
        int variables
        int64_t clauses
        const int* literals
        const int64_t* starts

    int encode(int literal)
    int decode(int literal)


cdef inline int call(void* check) except -1 with gil:
    """Call the Python function `check`, and return -1 if it raises and 0 otherwise.

    This is the C callback through which a `Meter`, the C++ counter of work, asks whether the run must stop.
    """
    (<object>check)()
    return 0


cdef inline void connect(Meter* meter, object check) noexcept:
    """Make a meter, which counts the work of C++ code, call `check` from time to time.

    The function `check` raises an exception when the run must stop. The meter holds only a raw pointer to `check`, so
    the caller must keep a reference to the function.
    """
    meter.check, meter.context = call, <void*>check


cdef inline Packed pack(int variables, object literals, object starts) except *:
    """Return a C++ view of a formula's arrays. The caller must keep the arrays alive while the view is in use."""
    cdef Packed formula
    formula.variables, formula.clauses = variables, len(starts) - 1
    formula.literals, formula.starts = <int*>address(literals, 4), <int64_t*>address(starts, 8)
    return formula
