# distutils: language = c++
# cython: boundscheck=False, wraparound=False
"""The Cython wrapper of the clause store in `store.hpp`, and of the simplification techniques that work on it.

The store is the set of clauses that the techniques rewrite in place. Literals are in DIMACS form. Budgets are in ticks,
each of which is roughly one access to memory.
"""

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
        bint recording
        void restore(uint8_t* rows, int64_t size, Meter* meter) except +
        void restore_log_odds(double* log_odds)

    cdef cppclass CStore "satsplit::Store":
        int variables
        bint consistent
        vector[char] roles
        map[string, int64_t] removed
        vector[pair[int, int]] removals
        CExtension extension
        CStore(Packed formula, const char* roles, const char* frozen, Meter* meter) except +
        void set_budget(int64_t budget)
        void pack(vector[int]& literals, vector[int64_t]& starts) except +

cdef extern from "techniques.hpp" namespace "satsplit" nogil:
    void apply_technique(CStore& store, string name) except +

# The roles of variables. An EXISTENTIAL variable is outside the projection. A projection variable is either in the
# independent SUPPORT, or is DEFINED, which means that the support determines its value. The values must match the enum
# `Role` in `store.hpp`.
EXISTENTIAL = 1
DEFINED = 2
SUPPORT = 3


cdef class Extension:
    """The recorded rules that extend a model of the simplified formula to the variables that were removed.

    Each rule, which `extension.hpp` calls a step, sets one variable from the values of others. The methods take arrays
    in which entry or row v - 1 is for variable v. The attribute `variables` is the number of variables, including the
    new ones that simplification introduced, which are numbered last.
    """

    cdef CExtension steps
    cdef readonly int variables

    def restore(self, rows, check):
        """Fill in the values of the removed variables in many models at once, in place.

        `rows[v - 1, i]` is the value of variable v in model i. All the variables that were not removed, including the
        existential ones, must have their values already.
        """
        cdef Meter meter
        cdef uint8_t* first = <uint8_t*>address(rows, 1)
        cdef int64_t size = rows.shape[1]
        assert len(rows) == self.variables
        connect(&meter, check)
        with nogil:
            self.steps.restore(first, size, &meter)

    def restore_log_odds(self, log_odds):
        """Compute the log odds that each removed variable is true from those of the other variables, in place.

        This is possible only for a variable that was fixed, or replaced by an equivalent literal. NaN is stored for a
        variable that was removed in another way, or that may have to be flipped to satisfy a removed blocked clause.
        """
        assert len(log_odds) == self.variables
        self.steps.restore_log_odds(<double*>address(log_odds, 8))


cdef class Store:
    """A formula under simplification, with the meter that counts the work done on it.

    Byte v of `roles` is the role of variable v (`EXISTENTIAL`, `DEFINED` or `SUPPORT`), and byte v of `frozen` says
    whether variable v is frozen. A frozen variable is never eliminated, though it may be fixed or replaced by an
    equivalent literal. If `extensible` is true, the store records how to restore the values of removed variables in a
    model.
    """

    cdef Meter meter
    cdef object check
    cdef unique_ptr[CStore] store

    def __init__(self, int variables, literals, starts, bytes roles, bytes frozen, bint extensible, check):
        cdef Packed formula = pack(variables, literals, starts)
        cdef const char* first_roles = roles
        cdef const char* first_frozen = frozen
        self.check = check
        connect(&self.meter, check)
        with nogil:
            self.store.reset(new CStore(formula, first_roles, first_frozen, &self.meter))
        self.store.get().extension.recording = extensible

    @property
    def work(self):
        return self.meter.work

    @property
    def consistent(self):
        """False if the formula has been proved to have no model, and True otherwise."""
        return self.store.get().consistent

    def apply(self, str technique, int64_t budget):
        """Run the named technique with a budget of `budget` ticks. "equivalences" always finishes once started."""
        cdef string name = technique.encode()
        with nogil:
            self.store.get().set_budget(budget)
            apply_technique(self.store.get()[0], name)

    def removed(self):
        """Return a dict from each kind of removal, such as "units" or "subsumed clauses", to the number removed."""
        return {name.decode(): count for name, count in dict(self.store.get().removed).items()}

    def removals(self):
        """Return a pair of literals for each removed variable, in the order of removal.

        The first literal belongs to the removed variable. The second is the equivalent literal that replaced the first,
        or 0 if there is none. If the second is 0, the weight of the first literal is a factor of the count.
        """
        return self.store.get().removals

    def extension(self):
        """Return a copy of the record from which removed variables can be restored in a model.

        The record is empty unless the store was made with `extensible` set to true.
        """
        cdef Extension taken = Extension()
        taken.steps, taken.variables = self.store.get().extension, self.store.get().variables
        return taken

    def roles(self):
        """Return an array whose entry v is `EXISTENTIAL`, `DEFINED` or `SUPPORT`, or 0 if variable v was removed."""
        return np.frombuffer((<char*>self.store.get().roles.data())[:self.store.get().variables + 1], np.int8)

    def clauses(self):
        """Return the remaining clauses, as the arrays `literals` and `starts` of a `Formula`."""
        cdef vector[int] literals
        cdef vector[int64_t] starts
        with nogil:
            self.store.get().pack(literals, starts)
        packed = bytearray((<char*>literals.data())[:4 * literals.size()] if literals.size() else b"")
        offsets = bytearray((<char*>starts.data())[:8 * starts.size()])
        return np.frombuffer(packed, np.int32), np.frombuffer(offsets, np.int64)
