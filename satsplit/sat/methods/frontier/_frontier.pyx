# distutils: language = c++
"""The Python interface to the layers of `frontier.hpp`."""

from cython.operator cimport dereference
from libc.stdint cimport uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit.sat.algebra._algebra cimport Algebra, CAlgebra
from satsplit.sat.solver._kernel cimport Meter


cdef extern from "frontier.hpp" namespace "satsplit" nogil:
    cdef cppclass Transition:
        int first_bit, bits
        bint is_negated
        const int* children

    cdef cppclass Frontier:
        vector[vector[uint32_t]] weights
        Frontier(CAlgebra&, size_t words, Meter*) except +
        void assign(int variable, vector[Transition]&) except +


cdef class Layer:
    """The states that the variables so far can lead to, with their weights in an algebra, which counts the work."""

    cdef unique_ptr[Frontier] frontier
    cdef readonly Algebra algebra

    def __init__(self, Algebra algebra not None, size_t words):
        self.algebra = algebra
        self.frontier.reset(new Frontier(dereference(algebra.operations), words, &algebra.meter))

    def __len__(self):
        return self.frontier.get().weights.size()

    def assign(self, int variable, list transitions):
        """Go on to the next layer. Each transition is a tuple of the fields of `Transition`."""
        cdef vector[Transition] views
        cdef Transition view
        for view.first_bit, view.bits, view.is_negated, children in transitions:
            view.children = <int*>address(children, 4)
            views.push_back(view)
        with nogil:
            self.frontier.get().assign(variable, views)

    def finish(self):
        """Leave the count in the algebra. Every row must be closed, or the layer empty."""
        if len(self):
            self.algebra.total = self.frontier.get().weights[0]
