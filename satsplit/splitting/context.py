"""The context in which a model crosses a stage: its random numbers, its limits, and counters of what it has done.

Models keep no state of their own, so that threads can share them. Everything that changes during a step is kept here,
and each step of each replicate gets a new context.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from satsplit.errors import Stopped

# An exact count should not pay for importing `numpy.random`. Writing the annotation as `np.random.Generator` would
# import it under Python 3.15, which resolves the dotted annotations of a dataclass.
if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass
class Context:
    """The random generator, limits and counters for one step of one replicate.

    Work is counted in the model's own unit, such as score calls, steps of a process or Gibbs updates.
    """

    rng: Generator
    # A function that raises `Stopped` once the run is over, as at the time limit.
    check: Callable[[], None] = lambda: None
    # The most work that this step may do, and the work that it has done so far.
    allowance: float = math.inf
    work: int = 0
    # The numbers of Markov moves that were proposed and accepted in the current stage.
    proposed: int = 0
    accepted: int = 0
    # The number of calls of the user's model that gave no value.
    failures: int = 0
    # The number of states that were scored, and the logarithm of the total weight of those that got no value. The ratio
    # of that weight to that number estimates the probability of a failed call.
    scored: int = 0
    log_unscored: float = -math.inf

    def key(self) -> int:
        """Draw 64 random bits, with which to seed a compiled kernel's own generator."""
        return int(self.rng.bit_generator.random_raw())

    def require(self, work: int) -> None:
        """Raise `Stopped` if the run is over, or if doing `work` more would exceed the allowance."""
        self.check()
        if self.work + work > self.allowance:
            raise Stopped("max_calls")

    def spend(self, work: int) -> None:
        """Count work that is about to be done, or raise `Stopped` if it may not be done.

        A model should call this several times a second, since it is also how the time limit takes effect.
        """
        self.require(work)
        self.work += work

    def note_moves(self, proposed: int, accepted: int) -> None:
        """Add to the counts of Markov moves, from which the stage's acceptance rate is computed."""
        self.proposed += proposed
        self.accepted += accepted

    def note_scores(self, scored: int, log_unscored: float) -> None:
        """Record that `scored` states were scored, and that those without a value weigh exp(`log_unscored`) in all."""
        self.scored += scored
        if log_unscored > -math.inf:
            self.log_unscored = float(np.logaddexp(self.log_unscored, log_unscored))
