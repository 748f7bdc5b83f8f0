# distutils: language = c++
"""The Python interface to the exact search of `search.hpp`."""

from libc.stdint cimport int64_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit.sat.algebra._algebra cimport Algebra, CAlgebra
from satsplit.sat.solver._kernel cimport Meter, Packed, pack


cdef extern from "search.hpp" namespace "satsplit" nogil:
    cdef cppclass CSearch "satsplit::Search":
        bint finished
        vector[uint32_t] count
        CSearch(
            Packed, vector[char] projection, vector[double] priorities, CAlgebra*, size_t cache_bytes, Meter*
        ) except +
        void advance(int64_t budget) except +


cdef class Search:
    """A search of a formula that has no unit clause. It can stop at a budget and resume.

    The search computes in `algebra`, and counts its work there. `projection` and `priorities` are indexed by variable,
    with entry 0 unused. `projection` says whether the variable is a projection variable, and `priorities` has a bonus
    that is added to the variable's branching score.
    """

    cdef readonly Algebra algebra
    # The C++ code holds bare pointers to the formula's arrays. This reference keeps them alive.
    cdef object arrays
    cdef unique_ptr[CSearch] search
    cdef readonly bint finished

    def __init__(
        self, Algebra algebra not None, int variables, literals, starts, vector[char] projection,
        vector[double] priorities, size_t cache_bytes
    ):
        cdef Packed formula = pack(variables, literals, starts)
        self.algebra, self.arrays = algebra, (literals, starts)
        with nogil:
            self.search.reset(
                new CSearch(formula, projection, priorities, algebra.operations.get(), cache_bytes, &algebra.meter)
            )

    def advance(self, int64_t budget):
        """Continue for about `budget` ticks. At the end, give the algebra its total and free the cache."""
        with nogil:
            self.search.get().advance(budget)
            if self.search.get().finished:
                self.finished, self.algebra.total = True, self.search.get().count
                self.search.reset()
