# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The Python interface to factor graphs, to elimination on them, and to energy functions.

A number in floating point is returned as a pair (m, e), which stands for m * 2**e. An order lists the variables of the
core (`core.hpp`) by the core's own numbers, from 0.
"""

import numpy as np

from cython.operator cimport dereference
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libcpp.memory cimport unique_ptr
from libcpp.utility cimport move
from libcpp.vector cimport vector

from satsplit._arrays cimport address, filled
from satsplit.sat.algebra._algebra cimport Algebra, CAlgebra
from satsplit.sat.solver._kernel cimport Meter, Packed, connect, encode, pack


cdef extern from "queries.hpp" namespace "satsplit" nogil:
    cdef cppclass Scaled:
        double mantissa
        int64_t steps
        Scaled()
        Scaled(double number, int64_t exponent)
        double log()

    cdef cppclass Table:
        vector[int] scope
        vector[Scaled] entries

    cdef cppclass FactorGraph:
        vector[int] domains
        vector[Table] tables
        Scaled constant

    cdef cppclass Samples:
        Samples(size_t variables, int64_t count) except +

    cdef cppclass Recovery:
        FactorGraph graph
        bint fits
        int folded
        Recovery(Packed, vector[Scaled]& weights, FactorGraph, bint for_marginals, double most_entries, Meter*) except +
        void decode(Samples&, uint64_t key, uint8_t* columns, int64_t stride) except +

    cpdef enum Query:
        COUNT, MARGINALS, SAMPLES

    cdef cppclass BucketTree:
        vector[int] conditioned
        double entries, peak, ticks, step_count
        int width
        BucketTree(FactorGraph&, vector[int]& order, Query, double most_entries, Meter*) except +

    Scaled count_rounded(Recovery&, BucketTree&, Meter*) except +
    vector[uint32_t] count_in_algebra(Recovery&, BucketTree&, CAlgebra*, Meter*) except +
    Scaled count_with_marginals(Recovery&, BucketTree&, vector[double]& log_odds, Meter*) except +
    void draw_models(Recovery&, BucketTree&, int64_t count, uint64_t key, uint8_t*, int64_t stride, Meter*) except +


cdef extern from "contraction_tree.hpp" namespace "satsplit" nogil:
    cdef cppclass Core:
        vector[int] domains
        vector[vector[int]] scopes
        Core(FactorGraph&, Meter*) except +
        vector[int] whole_order(vector[int]& order) except +

    cdef cppclass ContractionTree:
        ContractionTree(Core&, vector[int]& order, Meter*) except +
        void anneal(int64_t ticks, double hottest, double coldest, uint64_t key) except +
        vector[int] order() except +
        double cost()


cdef extern from "mini_buckets.hpp" namespace "satsplit" nogil:
    cdef cppclass CMiniBuckets "satsplit::MiniBuckets":
        Scaled bound
        int64_t divided, stored
        CMiniBuckets(FactorGraph&, vector[int]& order, double largest, Meter*) except +
        void draw(const uint64_t* keys, Samples&, double* values, Meter*) except +


cdef extern from "energy.hpp" namespace "satsplit" nogil:
    cdef cppclass CEnergy "satsplit::Energy":
        int folded
        vector[int] widths, literals, booleans_of_bits, support
        vector[int64_t] starts
        vector[double] energies, fields
        double log_constant
        CEnergy(Packed, vector[Scaled]& weights, Meter*) except +
        void decode(const uint64_t* rows, int64_t words, int64_t count, uint64_t key, uint8_t* columns, Meter*) except +


def never_stop():
    """Do nothing. This is the check for work that is too short to interrupt."""


cdef tuple as_pair(Scaled number):
    return number.mantissa, 512 * number.steps


cdef vector[Scaled] as_scaled(weights, int variables) except *:
    """Return a mapping from literals to fractions as a vector indexed by encoded literal, or an empty one."""
    cdef vector[Scaled] found
    if weights:
        found.assign(2 * variables + 2, Scaled(1, 0))
    for literal, weight in weights.items():
        top, bottom = weight.as_integer_ratio()
        shift = top.bit_length() - bottom.bit_length()
        found[encode(literal)] = Scaled(top / (bottom << shift) if shift > 0 else (top << -shift) / bottom, shift)
    return found


cdef FactorGraph as_graph(network) except *:
    """Return a `Network` as a C++ factor graph."""
    cdef FactorGraph graph
    cdef const int[::1] variables = network.scope_variables
    cdef const int64_t[::1] scope_starts = network.scope_starts, entry_starts = network.entry_starts
    cdef const double[::1] entries = network.entries
    cdef int64_t table, index
    graph.domains = network.domains.tolist()
    graph.tables.resize(scope_starts.shape[0] - 1)
    for table in range(scope_starts.shape[0] - 1):
        for index in range(scope_starts[table], scope_starts[table + 1]):
            graph.tables[table].scope.push_back(variables[index])
        graph.tables[table].entries.reserve(entry_starts[table + 1] - entry_starts[table])
        for index in range(entry_starts[table], entry_starts[table + 1]):
            graph.tables[table].entries.push_back(Scaled(entries[index], 0))
    return graph


cdef class Factors:
    """The factor graph of a formula without a projection, terms or XORs.

    `weights` takes the place of the formula's weights. If the clauses need tables of more than `most_entries` entries,
    `fits` is false, and nothing but `work` may be used.
    """

    cdef Meter meter
    # The meter holds a bare pointer to this callable, which the reference keeps alive.
    cdef object check
    cdef unique_ptr[Recovery] recovery
    cdef unique_ptr[Core] core
    cdef readonly int booleans
    cdef readonly bint fits

    def __init__(self, formula, weights, bint for_marginals, double most_entries, check):
        cdef Packed clauses = pack(formula.variables, formula.literals, formula.starts)
        cdef vector[Scaled] scaled = as_scaled(weights, formula.variables)
        cdef FactorGraph given
        if formula.network is not None:
            given = as_graph(formula.network)
        self.check, self.booleans = check, formula.variables
        connect(&self.meter, check)
        with nogil:
            self.recovery.reset(new Recovery(clauses, scaled, move(given), for_marginals, most_entries, &self.meter))
            self.fits = self.recovery.get().fits
            if self.fits:
                self.core.reset(new Core(self.recovery.get().graph, &self.meter))

    @property
    def work(self):
        """The ticks spent so far, including those of this graph's plans."""
        return self.meter.work

    @property
    def is_zero(self):
        """Whether the propagation of zeros has shown that the count is 0."""
        return self.recovery.get().graph.constant.mantissa == 0

    @property
    def folded(self):
        """The number of parameter variables that were folded into the tables."""
        return self.recovery.get().folded

    @property
    def domains(self):
        """The number of values that each variable of the graph has left. It is 1 for a folded variable."""
        return self.recovery.get().graph.domains

    @property
    def core_size(self):
        """The number of variables in the core."""
        return self.core.get().domains.size()

    @property
    def core_scopes(self):
        """The scopes of the core's tables."""
        return self.core.get().scopes

    def annealed(self, vector[int] order, int64_t ticks, double hottest, double coldest, uint64_t key):
        """Anneal an order for about `ticks`, between two temperatures, and return the new order and its cost.

        The cost is the number of entries that the core's contraction tree visits. With no ticks, it is that of `order`.
        """
        cdef unique_ptr[ContractionTree] tree
        with nogil:
            tree.reset(new ContractionTree(dereference(self.core), order, &self.meter))
            tree.get().anneal(ticks, hottest, coldest, key)
        return tree.get().order(), tree.get().cost()


cdef class Energy:
    """A formula without a projection, terms, XORs or tables, as an energy function of bits.

    `energy.hpp` describes the attributes. `work` is the number of ticks that the construction took.
    """

    cdef Meter meter
    cdef unique_ptr[CEnergy] energy
    cdef object formula
    cdef readonly object widths, literals, starts, energies, fields, booleans_of_bits, support
    cdef readonly double log_constant
    cdef readonly int folded
    cdef readonly int64_t work

    def __init__(self, formula, check=never_stop):
        cdef Packed clauses = pack(formula.variables, formula.literals, formula.starts)
        cdef vector[Scaled] scaled = as_scaled(formula.weights, formula.variables)
        connect(&self.meter, check)
        with nogil:
            self.energy.reset(new CEnergy(clauses, scaled, &self.meter))
        cdef CEnergy* made = self.energy.get()
        self.formula, self.work = formula, self.meter.work
        self.folded, self.log_constant = made.folded, made.log_constant
        self.widths = filled(np.empty(made.widths.size(), np.int32), made.widths.data())
        self.literals = filled(np.empty(made.literals.size(), np.int32), made.literals.data())
        self.starts = filled(np.empty(made.starts.size(), np.int64), made.starts.data())
        self.energies = filled(np.empty(made.energies.size(), float), made.energies.data())
        self.fields = filled(np.empty(made.fields.size(), float), made.fields.data())
        self.booleans_of_bits = filled(np.empty(made.booleans_of_bits.size(), np.int32), made.booleans_of_bits.data())
        self.support = filled(np.empty(made.support.size(), np.int32), made.support.data())

    @property
    def is_mostly_soft(self):
        """Whether more than half of the clauses are soft."""
        return bool(2 * np.isfinite(self.energies).sum() > len(self.energies))

    def __reduce__(self):
        """Pickle only the formula, from which the rest is computed again."""
        return Energy, (self.formula,)

    def models(self, const uint64_t[:, ::1] rows, uint64_t key):
        """Complete rows of packed bits to the formula's assignments, with a row for each.

        `key` seeds the draws of the folded variables.
        """
        cdef Meter meter
        connect(&meter, never_stop)
        columns = np.empty((self.formula.variables, rows.shape[0]), np.uint8)
        self.energy.get().decode(&rows[0, 0], rows.shape[1], rows.shape[0], key, <uint8_t*>address(columns, 1), &meter)
        return columns.view(bool).T


cdef class Plan:
    """A plan to eliminate the variables of a factor graph, which stores at most `most_entries` numbers at one time."""

    cdef readonly Factors factors
    cdef readonly object order
    cdef unique_ptr[BucketTree] tree
    # The predicted ticks, which are infinite if the plan is hopeless; the number of steps; the entries that the steps
    # visit; and the most entries that they store.
    cdef readonly double ticks, steps, entries, peak
    # The largest number of variables in a message, and the number of variables that are conditioned on.
    cdef readonly int width, conditioned

    def __init__(self, Factors factors not None, order, Query query, double most_entries):
        cdef vector[int] whole = factors.core.get().whole_order(order)
        self.factors, self.order = factors, order
        with nogil:
            self.tree.reset(new BucketTree(factors.recovery.get().graph, whole, query, most_entries, &factors.meter))
        cdef BucketTree* tree = self.tree.get()
        self.ticks, self.steps, self.entries, self.peak = tree.ticks, tree.step_count, tree.entries, tree.peak
        self.width, self.conditioned = tree.width, tree.conditioned.size()

    def count(self):
        """Return the count in floating point."""
        cdef Scaled count
        with nogil:
            count = count_rounded(dereference(self.factors.recovery), dereference(self.tree), &self.factors.meter)
        return as_pair(count)

    def count_in(self, Algebra algebra not None):
        """Compute the count in an algebra, with the algebra's weights. The factors must have been made without any."""
        with nogil:
            algebra.total = count_in_algebra(
                dereference(self.factors.recovery), dereference(self.tree), algebra.operations.get(), &algebra.meter
            )

    def count_with_marginals(self):
        """Return the count in floating point, and the Boolean variables' log odds. The query must be MARGINALS."""
        cdef Scaled count
        cdef vector[double] log_odds
        with nogil:
            count = count_with_marginals(
                dereference(self.factors.recovery), dereference(self.tree), log_odds, &self.factors.meter
            )
        return as_pair(count), np.array(log_odds)

    def draw(self, int64_t count, uint64_t key):
        """Return `count` models as the columns of an array with a row for each Boolean variable.

        The query must not be COUNT. The models are sorted by the values of the variables that are conditioned on.
        """
        columns = np.empty((self.factors.booleans, count), np.uint8)
        cdef uint8_t* first = <uint8_t*>address(columns, 1)
        with nogil:
            draw_models(
                dereference(self.factors.recovery), dereference(self.tree), count, key, first, count,
                &self.factors.meter
            )
        return columns.view(bool)


cdef class MiniBuckets:
    """An upper bound on the count, and an importance sampler, from mini-buckets of at most `largest` entries."""

    cdef readonly Factors factors
    cdef unique_ptr[CMiniBuckets] buckets
    # The natural logarithm of the bound.
    cdef readonly double log_bound
    # The number of buckets that were divided, and the number of entries that the sampler stores.
    cdef readonly int64_t divided, stored

    def __init__(self, Factors factors not None, order, double largest):
        cdef vector[int] whole = factors.core.get().whole_order(order)
        self.factors = factors
        with nogil:
            self.buckets.reset(new CMiniBuckets(factors.recovery.get().graph, whole, largest, &factors.meter))
        self.log_bound = self.buckets.get().bound.log()
        self.divided, self.stored = self.buckets.get().divided, self.buckets.get().stored

    def values(self, const uint64_t[::1] keys, check):
        """Return the importance weight of the draw that each key seeds, divided by the bound, and the ticks spent."""
        cdef Meter meter
        cdef unique_ptr[Samples] samples
        cdef double[::1] values = np.empty(keys.shape[0])
        connect(&meter, check)
        with nogil:
            samples.reset(new Samples(self.factors.recovery.get().graph.domains.size(), keys.shape[0]))
            self.buckets.get().draw(&keys[0], dereference(samples), &values[0], &meter)
        return np.asarray(values), meter.work

    def models(self, const uint64_t[::1] keys, uint64_t key):
        """Return the draws that `keys` seed, as `Plan.draw` returns models. `key` seeds the folded variables."""
        cdef unique_ptr[Samples] samples
        cdef vector[double] values = vector[double](keys.shape[0])
        columns = np.empty((self.factors.booleans, keys.shape[0]), np.uint8)
        samples.reset(new Samples(self.factors.recovery.get().graph.domains.size(), keys.shape[0]))
        self.buckets.get().draw(&keys[0], dereference(samples), values.data(), &self.factors.meter)
        self.factors.recovery.get().decode(dereference(samples), key, <uint8_t*>address(columns, 1), keys.shape[0])
        return columns.view(bool)
