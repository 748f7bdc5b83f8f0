"""What a model is handed for one stage: randomness, and a meter for the work it does."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from satsplit.errors import Stopped

if TYPE_CHECKING:  # Python 3.15 resolves a dataclass's dotted annotations, and an exact count needs no `numpy.random`
    from numpy.random import Generator


@dataclass
class Context:
    """Models keep no state of their own, so that threads can share them; all that changes is here."""

    rng: Generator
    check: Callable[[], None] = lambda: None  # raises Stopped once the run is over
    allowance: float = math.inf
    work: int = 0
    proposed: int = 0
    accepted: int = 0
    failures: int = 0  # calls of the user's model that gave no value
    scored: int = 0
    log_unscored: float = -math.inf  # the weight of the states, among those scored, that got no value

    def key(self) -> int:
        """64 random bits, which seed a kernel's own generator."""
        return int(self.rng.bit_generator.random_raw())

    def require(self, work: int) -> None:
        """Raise `Stopped` unless there is room for this much more work (score calls, steps, Gibbs updates)."""
        self.check()
        if self.work + work > self.allowance:
            raise Stopped("max_calls")

    def spend(self, work: int) -> None:
        """Declare work just before doing it in one piece, several times a second."""
        self.require(work)
        self.work += work

    def note_moves(self, proposed: int, accepted: int) -> None:
        self.proposed += proposed
        self.accepted += accepted

    def note_scores(self, scored: int, log_unscored: float) -> None:
        self.scored += scored
        if log_unscored > -math.inf:
            self.log_unscored = float(np.logaddexp(self.log_unscored, log_unscored))
