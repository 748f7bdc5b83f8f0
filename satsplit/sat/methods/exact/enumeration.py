"""Counts a formula with few models by asking a solver for each in turn. It also proves that there is none."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import product
from satsplit.sat.methods.protocol import Job, Method
from satsplit.sat.solver.oracle import Oracle

# Past this many models, or literals in them all, the clauses that block them slow the solver too much.
MOST_MODELS = 5000
MOST_LITERALS = 5_000_000
SOLVER_IMPORT = 0.03  # nominal seconds


class Lister(Method):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.foreseen = self._loading = SOLVER_IMPORT + 1e-6 * len(job.formula.literals)
        self._models: list[NDArray[np.int32]] = []  # the literals of the shown variables
        self._shown = job.formula.shown_mask()[1:]
        self._oracle: Oracle | None = None

    def advance(self, budget: float) -> None:
        limit, most = self.spent + budget, min(MOST_MODELS, MOST_LITERALS / len(self._shown))
        oracle = self._oracle = self._oracle or Oracle.of(self.formula, self.job.run.check)
        while self.count is None and oracle.spent < limit and len(self._models) <= most:
            answer = oracle.solve(budget=limit - oracle.spent)
            if answer:
                self._models.append(oracle.model()[self._shown])
                oracle.add((-self._models[-1]).tolist())
            elif answer is False:
                self.count, self._oracle = product([sum(self._weights())]), None
        self.spent = oracle.spent
        self.foreseen = self._loading + self.spent if len(self._models) <= most else math.inf

    @property
    def log_bound(self) -> float:
        logs = [float(self.formula.log_chances(model).sum()) for model in self._models]
        return self.formula.log_total_weight + float(np.logaddexp.reduce([-math.inf, *logs]))

    def _weights(self) -> list[Fraction]:
        """Of each model so far."""
        known, weights = self.formula.weights, []
        for model in self._models:
            self.job.run.check()
            weights.append(Fraction(product(known[literal] for literal in model.tolist() if literal in known)))
        return weights

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        weights = self._weights()
        total = sum(weights)
        chosen = rng.choice(len(weights), size, p=[float(weight / total) for weight in weights])
        values = np.zeros((size, len(self._shown)), bool)
        values[:, self._shown] = (np.array(self._models) > 0)[chosen]
        return values
