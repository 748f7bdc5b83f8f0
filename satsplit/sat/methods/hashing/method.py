"""Hashing as a counting method. It first searches for the number of XORs, and then runs pilots like any estimator.

A cell is the set of the formula's models that satisfy some random XORs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.estimating import EstimatingMethod
from satsplit.sat.methods.hashing import policy, rounding
from satsplit.sat.methods.hashing.model import HashingModel
from satsplit.sat.methods.hashing.tuner import CellTuner
from satsplit.sat.methods.hashing.xor_count import XorCountSearch
from satsplit.sat.methods.protocol import Job, Status
from satsplit.sat.solver.oracle import Oracle


class Hashing(EstimatingMethod):
    """The estimator that lists random cells of the models. It takes a projection, and weights that can be rounded."""

    # Every model is equally likely to be in a cell, so no models can be missed systematically.
    needs_audit = False

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._search: XorCountSearch | None = None
        # The formula whose models are listed, and their weights if the job's formula has any.
        self._unweighted, self._rounding = self.formula, None
        if self.formula.weights:
            rng = seeds.stream(job.run.seed, f"{self.job.name} rounding")
            self._unweighted, self._rounding = rounding.rounded(self.formula, rng)
        # The logarithm of the weight that one of those models is taken to have.
        self._log_unit = self._rounding.log_typical if self._rounding else 0.0
        self._margin = policy.ROUNDING_MARGIN if self._rounding else 0.0

    @classmethod
    def takes(cls, job: Job) -> bool:
        return not job.formula.weights or rounding.can_round(job.formula)

    def work_due(self, log_hint: float) -> float:
        """Return the result of `Method.work_due`, or infinity while hashing is waiting to start.

        `log_hint` is the logarithm of a likely lower bound on the count. Hashing waits until that bound reaches
        `WORTH_HASHING` models, since fewer are quicker to enumerate.
        """
        waiting = self._search is None and self._log_models(log_hint) < math.log(method_policy.WORTH_HASHING)
        return math.inf if waiting else super().work_due(log_hint)

    def advance(self, budget: float, log_hint: float) -> None:
        """Continue the search for the number of XORs, or, once it has ended, set up the tuner or run a pilot."""
        if self._search is None:
            job = self.job
            rng = seeds.stream(job.run.seed, f"{job.name} number of XORs")
            solver = Oracle(self._unweighted, job.run.check, job.solver_xors())
            self._search = XorCountSearch(solver, rng, self._log_models(log_hint))
        if self._search.log_guess is None:
            self._search.advance(budget)
            log_likely_above = self._search.log_hint + self._log_unit - self._margin
            self.status = Status(spent=self._search.spent, log_likely_above=log_likely_above)
        else:
            super().advance(budget, log_hint)

    def start(self) -> CellTuner | None:
        """Return the tuner, or None if the search for the number of XORs guessed a count below `FEWEST_HASHED`.

        So small a count is left to enumeration. But if the user has asked for hashing, the tuner is always returned.
        """
        search = self._search
        assert search is not None and search.log_guess is not None
        if search.log_guess < math.log(method_policy.FEWEST_HASHED) and self.job.method != "hashing":
            return None
        return CellTuner(self.job, search, self._rounding)

    def assignments(self, model: HashingModel, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        return self._unweighted.unpacked(states)[:, : self.formula.variables]

    def _log_models(self, log_hint: float) -> float:
        """Turn the logarithm of a likely lower bound on the count into one on the number of models that are hashed."""
        return log_hint - self._log_unit - self._margin
