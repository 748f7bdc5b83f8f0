"""Systematic resampling. It runs at every stage, and in NumPy it would cost as much as a quick move."""

import numpy as np

from libc.stdint cimport int64_t

from satsplit._arrays cimport address
from satsplit.splitting._evenly cimport spread_evenly


def systematic(weights, int64_t size, int64_t count, double offset):
    """`count` sorted positions below `size`. None: equal weights."""
    chosen, weights = np.empty(count + 1, np.int64), None if weights is None else np.ascontiguousarray(weights, float)
    spread_evenly(NULL if weights is None else <double*>address(weights, 8), size, count, offset,
                  <int64_t*>address(chosen, 8))
    return chosen[:count]
