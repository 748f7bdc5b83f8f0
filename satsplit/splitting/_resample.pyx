"""Systematic resampling for Python code. `_evenly.pxd` has the algorithm.

Resampling runs at every stage, and in NumPy it would cost as much as a quick Markov move, so it is compiled.
"""

import numpy as np

from libc.stdint cimport int64_t

from satsplit._arrays cimport address
from satsplit.splitting._evenly cimport spread_evenly


def systematic(weights, int64_t size, int64_t count, double offset):
    """Pick `count` of `size` particles in proportion to their weights, and return their positions in order.

    `weights` may be None for equal weights, and `offset` is a uniform random number in [0, 1).
    """
    chosen = np.empty(count + 1, np.int64)
    if weights is not None:
        weights = np.ascontiguousarray(weights, float)
    spread_evenly(NULL if weights is None else <double*>address(weights, 8), size, count, offset,
                  <int64_t*>address(chosen, 8))
    return chosen[:count]
