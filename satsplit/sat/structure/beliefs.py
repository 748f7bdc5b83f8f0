"""Finds fixed points of belief propagation on a system of linear constraints and clauses.

A fixed point approximates the marginals, and its Bethe free energy approximates the count. Neither is ever reported.
The fixed point from an unbiased start guides the sequential estimator, as the maximum-entropy table of Barvinok and
Hartigan (2010) would, but with each row's sum treated exactly. A formula with several modes usually has a fixed point
for each, so those from other starts tell the audit where to look.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.structure._beliefs import iterate
from satsplit.sat.structure.system import System
from satsplit.structs import struct

# The most cells of a row's table. Interpolation makes a few enough for the messages, which average over many sums.
CELLS = 24
# The shares of its change that a message makes in a round, for each of several tries, and the rounds of one try.
# Smaller steps converge more often, but more slowly.
STEPS = (0.8, 0.4, 0.15)
ROUNDS = 40
# The change of a probability in one round below which the messages have converged.
TOLERANCE = 1e-3
# The highest log odds that `cautious` gives a literal of which its row has room for few. On permanents and tables with
# widely spread weights, intervals held in 97% of runs with this limit, and in 80% with none. Below 0.5 the variance on
# uneven tables grows tenfold.
SUREST = 1.0
# The cost of a tick of the kernel, in work units.
COST_PER_TICK = 1.5e-9


@struct
class FixedPoint:
    """The messages at which belief propagation ended. They are only near a fixed point unless `converged`."""

    # For each entry of the system, the log odds that its row adds to those of its variable.
    messages: NDArray[np.float64]
    # The approximate probability that each variable is true in a model.
    marginals: NDArray[np.float64]
    # The approximate logarithm of the probability that an assignment, drawn by weight, is a model.
    log_probability: float
    converged: bool


class BeliefPropagation:
    """The runs of belief propagation on one system, and the work units that they have taken."""

    def __init__(self, system: System, check: Callable[[], None]) -> None:
        self._system = system
        self._check = check
        self.spent = 0.0

    @cached_property
    def unbiased(self) -> FixedPoint:
        """The fixed point that is reached from messages that say nothing."""
        return self.fixed_point(self._system.log_odds)

    def cautious(self) -> FixedPoint:
        """Return a fixed point that is never very sure of a literal which its row has room for few of.

        On a short cycle whose other choices weigh little, messages feed on themselves until one of the two ways round
        seems certain. A proposal that believed them would almost never take the other, and its estimates would be low.
        """
        return self.fixed_point(self._system.log_odds, SUREST)

    def fixed_point(self, start: NDArray[np.float64], surest: float = math.inf) -> FixedPoint:
        """Return the fixed point that is reached from messages which give the variables the log odds `start`."""
        system = self._system
        messages = ((start - system.log_odds) / np.diff(system.by_number.starts))[system.variables]
        for step in STEPS:
            converged, log_probability, ticks = iterate(
                system, messages, CELLS, step, surest, TOLERANCE, ROUNDS, self._check
            )
            self.spent += COST_PER_TICK * ticks
            if converged:
                break
        log_odds = system.log_odds + np.bincount(system.variables, messages)
        return FixedPoint(messages, (1 + np.tanh(log_odds / 2)) / 2, log_probability, converged)
