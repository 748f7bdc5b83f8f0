# distutils: language = c++
"""The Python interface to the decision diagrams of `diagram.hpp`."""

from cython.operator cimport dereference
from libc.stdint cimport int64_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit.sat.algebra._algebra cimport Algebra, CAlgebra
from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "diagram.hpp" namespace "satsplit" nogil:
    cdef cppclass CDiagram "satsplit::Diagram":
        bint finished, is_full
        CDiagram(int, vector[vector[int]] operands, vector[vector[int]] quantified, size_t most_nodes, Meter*) except +
        void advance(int64_t budget) except +
        size_t size()
        double expected_work()
        vector[uint32_t] evaluate(CAlgebra&, vector[int]& variables, vector[int]& defined) except +


cdef class Diagram:
    """A diagram that a `Program` builds in at most `most_nodes` nodes. It can stop at a budget and resume."""

    cdef Meter meter
    # The meter holds a bare pointer to this callable, which the reference keeps alive.
    cdef object check
    cdef unique_ptr[CDiagram] diagram
    cdef readonly object program

    def __init__(self, program, size_t most_nodes, check):
        cdef vector[vector[int]] operands = program.operands, quantified = program.quantified
        self.program, self.check = program, check
        connect(&self.meter, check)
        self.diagram.reset(new CDiagram(len(program.variables), operands, quantified, most_nodes, &self.meter))

    def advance(self, int64_t budget):
        """Continue for about `budget` ticks."""
        with nogil:
            self.diagram.get().advance(budget)

    def count_in(self, Algebra algebra not None, vector[int] variables, vector[int] defined):
        """Compute the count of the finished diagram in an algebra. The lists are as `Diagram::evaluate` takes them."""
        with nogil:
            algebra.total = self.diagram.get().evaluate(dereference(algebra.operations), variables, defined)

    @property
    def work(self):
        """The ticks spent so far."""
        return self.meter.work

    @property
    def finished(self):
        return self.diagram.get().finished

    @property
    def is_full(self):
        """Whether the nodes have run out, so that the diagram cannot be finished."""
        return self.diagram.get().is_full

    @property
    def expected_work(self):
        """A guess at the ticks that the whole program will take."""
        return self.diagram.get().expected_work()

    @property
    def nodes(self):
        """The number of nodes in memory. Once the diagram is finished, all of them are its own."""
        return self.diagram.get().size()
