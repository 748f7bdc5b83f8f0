"""The context in which a model crosses a stage: its random numbers, its limits, and counters of what it has done.

Models keep no mutable state, so that threads can share them. Everything that changes during a step is kept in a
`Context`. A *step* is one call of `Experiment.step`, which usually crosses one stage, and each step gets a new context.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from satsplit.errors import Stopped

# Import `Generator` only for type checkers, because an exact count needs no random numbers and `numpy.random` is slow
# to import. The annotation cannot be written as `np.random.Generator`, since Python 3.15 resolves the dotted
# annotations of a dataclass and would import the module.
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
    # The most work that this call of `Experiment.step` may do, and the work that the call has done so far.
    allowance: float = math.inf
    work: int = 0
    # The numbers of Markov moves that were proposed and accepted in the current stage.
    proposed: int = 0
    accepted: int = 0
    # The number of failed calls, in which the user's function gave no value for a state.
    failures: int = 0
    # `scored` is the number of states that were scored, including those whose call failed. `log_unscored` is the
    # logarithm of the total weight of the failed states, where a state's weight is its importance weight, or 1 if it
    # has none. So `exp(log_unscored) / scored` estimates the probability that a call fails.
    scored: int = 0
    log_unscored: float = -math.inf

    def key(self) -> int:
        """Draw 64 random bits, with which to seed a compiled kernel's own generator."""
        return int(self.rng.bit_generator.random_raw())

    def require(self, work: int) -> None:
        """Raise `Stopped` if the run is over, or if an additional `work` would take this step past its allowance."""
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
        """Add to the totals `scored` and `log_unscored`, which estimate the probability that a call fails."""
        self.scored += scored
        if log_unscored > -math.inf:
            self.log_unscored = float(np.logaddexp(self.log_unscored, log_unscored))
