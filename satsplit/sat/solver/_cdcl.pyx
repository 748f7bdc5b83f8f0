# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""Our own solver and its listing, from `cdcl.hpp` and `listing.hpp`. Literals are signed, and budgets are work."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, decode, encode, pack


cdef extern from "solver/listing.hpp" namespace "satsplit" nogil:
    cdef cppclass Xor:
        vector[int] variables
        bint odd

    vector[Xor] spelt_out(Packed formula, Meter* meter) except +

    cdef cppclass Listing:
        Meter* meter
        int variables
        vector[signed char] value
        vector[uint8_t] rows
        int64_t found
        Listing(int variables, Meter* meter) except +
        Listing(Listing other) except +
        void load(Packed formula) except +
        void reason_on(vector[Xor] xors) except +
        void prefer(int literal)
        void wish(vector[int] literals, int64_t patience) except +
        void assume_only(vector[int] literals) except +
        int solve(int64_t budget) except +
        bint implies(vector[int] literals, vector[int]& implied) except +
        void open_cell(vector[int] projection, vector[int] support, vector[Xor] xors) except +
        bint list(int64_t budget, int64_t most) except +
        size_t row_bytes()
        vector[int] learnt_clauses() except +


cdef vector[int] numbers(object values) except *:
    array = np.ascontiguousarray(values, np.int32)
    cdef int* first = <int*>address(array, 4)
    cdef vector[int] copied
    copied.assign(first, first + len(array))
    return copied


cdef vector[Xor] constraints(object xors) except *:
    cdef vector[Xor] converted
    for variables, odd in xors:
        converted.resize(converted.size() + 1)
        converted.back().variables = numbers(variables)
        converted.back().odd = odd
    return converted


def spelt_xors(int variables, literals, starts, check):
    cdef Meter meter
    cdef size_t index
    connect(&meter, check)
    cdef vector[Xor] xors = spelt_out(pack(variables, literals, starts), &meter)
    return [(xors[index].variables, xors[index].odd) for index in range(xors.size())]


cdef class Cdcl:
    cdef Meter meter
    cdef object check
    cdef unique_ptr[Listing] solver

    def __init__(self, int variables, literals, starts, check):
        cdef Packed formula = pack(variables, literals, starts)
        self.listen(check)
        with nogil:
            self.solver.reset(new Listing(variables, &self.meter))
            self.solver.get().load(formula)

    cdef listen(self, check):
        self.check = check
        connect(&self.meter, check)

    cdef vector[int] encoded(self, object literals) except *:
        cdef vector[int] codes = numbers(literals)
        cdef size_t index
        for index in range(codes.size()):
            if not 0 < abs(codes[index]) < self.solver.get().variables:
                raise ValueError(f"the solver has no literal {codes[index]}")
            codes[index] = encode(codes[index])
        return codes

    @property
    def work(self):
        return self.meter.work

    @property
    def found(self):
        return self.solver.get().found

    def copy(self, check):
        cdef Cdcl twin = Cdcl.__new__(Cdcl)
        twin.listen(check)
        with nogil:
            twin.solver.reset(new Listing(self.solver.get()[0]))
        twin.solver.get().meter = &twin.meter
        return twin

    def add(self, literals, starts):
        self.solver.get().load(pack(self.solver.get().variables - 2, literals, starts))

    def reason_on(self, xors):
        self.solver.get().reason_on(constraints(xors))

    def prefer(self, literals):
        cdef vector[int] codes = self.encoded(literals)
        for code in codes:
            self.solver.get().prefer(code)
        self.meter.work += 5 * codes.size()

    def wish(self, literals, int64_t patience):
        self.solver.get().wish(self.encoded(literals), patience)

    def solve(self, assumptions, int64_t budget):
        cdef int answer
        self.solver.get().assume_only(self.encoded(assumptions))
        with nogil:
            answer = self.solver.get().solve(budget)
        return None if answer < 0 else answer > 0

    def implied(self, assumptions):
        cdef vector[int] implied
        if not self.solver.get().implies(self.encoded(assumptions), implied):
            return None
        return [decode(literal) for literal in implied]

    def model(self):
        cdef int variable, variables = self.solver.get().variables - 1
        literals = np.empty(variables, np.int32)
        cdef int* view = <int*>address(literals, 4)
        for variable in range(1, variables + 1):
            view[variable - 1] = variable * self.solver.get().value[2 * variable]
        self.meter.work += variables
        return literals

    def open_cell(self, projection, support, xors):
        self.solver.get().open_cell(numbers(projection), numbers(support), constraints(xors))

    def list(self, int64_t budget, int64_t most):
        cdef bint exhausted
        with nogil:
            exhausted = self.solver.get().list(budget, most)
        return exhausted

    def rows(self, int64_t first):
        cdef Listing* solver = self.solver.get()
        cdef size_t width = solver.row_bytes()
        packed = (<char*>solver.rows.data())[first * width:solver.rows.size()] if solver.rows.size() else b""
        return np.frombuffer(packed, np.uint8).reshape(solver.found - first, width)

    def learnt_clauses(self):
        return np.array(self.solver.get().learnt_clauses(), np.int32)
