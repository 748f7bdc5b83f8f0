# distutils: language = c++
"""The Python interface to `compile.hpp`."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from satsplit._arrays cimport address, filled
from satsplit.sat.solver._kernel cimport Meter, connect


cdef extern from "compile.hpp" namespace "satsplit" nogil:
    cdef cppclass View[Item]:
        View(const Item* first, size_t size)

    cdef cppclass Sweep:
        vector[uint32_t] stream, classes
        vector[double] energies
        vector[uint8_t] is_field
        int64_t slots, segments, most_coins, loads, operations, coins
        Sweep(View[int] widths, View[int] literals, View[int64_t] starts, View[double] energies, View[double] fields,
              Meter*) except +


def compile_sweep(energy, energies, check):
    """Return the fields of `program.Sweep` for an `Energy`, with `energies` in place of its clauses' own."""
    cdef Meter meter
    cdef unique_ptr[Sweep] made
    connect(&meter, check)
    made.reset(new Sweep(
        View[int](<int*>address(energy.widths, 4), len(energy.widths)),
        View[int](<int*>address(energy.literals, 4), len(energy.literals)),
        View[int64_t](<int64_t*>address(energy.starts, 8), len(energy.starts)),
        View[double](<double*>address(energies, 8), len(energies)),
        View[double](<double*>address(energy.fields, 8), len(energy.fields)),
        &meter,
    ))
    cdef Sweep* sweep = made.get()
    return {
        "stream": filled(np.empty(sweep.stream.size(), np.uint32), sweep.stream.data()),
        "classes": filled(np.empty(sweep.classes.size(), np.uint32), sweep.classes.data()),
        "energies": filled(np.empty(sweep.energies.size(), float), sweep.energies.data()),
        "is_field": filled(np.empty(sweep.is_field.size(), bool), sweep.is_field.data()),
        "slots": sweep.slots,
        "segments": sweep.segments,
        "most_coins": sweep.most_coins,
        "loads": sweep.loads,
        "operations": sweep.operations,
        "coins": sweep.coins,
        "work": meter.work,
    }
