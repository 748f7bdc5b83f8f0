# distutils: language = c++
"""The Python interface to the belief propagation of `beliefs.hpp`."""

from libcpp.memory cimport unique_ptr

from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "structure/beliefs.hpp" namespace "satsplit" nogil:
    cdef cppclass Beliefs:
        Beliefs(System&, double* messages, Meter*) except +
        double update(const int64_t* in_rows, int cells, double step, double surest) except +
        double log_probability(const int64_t* in_rows, int cells) except +


def iterate(system, messages, int cells, double step, double surest, double tolerance, int rounds, check):
    """Update `messages` in place until no probability changes by `tolerance`, or for `rounds` rounds.

    Return whether they converged, the Bethe approximation to the log probability of a model, and the ticks spent.
    """
    cdef Meter meter
    connect(&meter, check)
    cdef const int64_t* in_rows = <int64_t*>address(system.by_number.in_rows, 8)
    cdef unique_ptr[Beliefs] beliefs
    beliefs.reset(new Beliefs(view_of(system), <double*>address(messages, 8), &meter))
    cdef bint converged = False
    cdef double log_probability
    with nogil:
        while rounds and not converged:
            converged = beliefs.get().update(in_rows, cells, step, surest) < tolerance
            rounds -= 1
        log_probability = beliefs.get().log_probability(in_rows, cells)
    return converged, log_probability, meter.work
