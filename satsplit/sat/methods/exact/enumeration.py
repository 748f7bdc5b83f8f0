"""Counts a formula with few models by asking a solver for each in turn. It also proves that there is none."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods import policy
from satsplit.sat.methods.exact.weights import total_weight
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import Oracle, Rows, Solver

MOST_BYTES = 1 << 27  # of the models
VALUES_AT_ONCE = 1 << 22
BAND = 500.0  # natural logarithms of weight that a float spans with ease
PER_WEIGHT = 2e-8  # nominal seconds, for each shown variable of each model


class Enumeration(Method):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._solver: Solver | None = None
        self._found = 0
        self._most = MOST_BYTES // (self.formula.projection_size // 8 + 1)
        if job.method == "hashing":
            self._most = policy.FEWEST_HASHED

    def new_solver(self) -> Solver:
        return Oracle(self.formula, self.job.run.check, self.job.solver_xors())

    def work_due(self, log_hint: float) -> float:
        """Return the work that listing all the models is likely to take, once the other methods hint at their count."""
        status, weighted = self.status, bool(self.formula.weights)
        if self._solver is None or log_hint == -math.inf:
            return super().work_due(log_hint)
        # Until it has a model, the next is taken to be at hand, and one of many if there are weights.
        log_next = log_hint - math.log(policy.WORTH_HASHING) if weighted else 0.0
        log_listed = status.log_lower_bound if self._found else log_next
        left = math.exp(min(log_hint - log_listed, 100)) / policy.SPEEDING_UP
        promising = policy.PROMISING_WEIGHTED if weighted else policy.PROMISING_MODELS
        return status.spent * max(1, left, self._found / promising)

    def advance(self, budget: float, log_hint: float) -> None:
        formula = self.formula
        if self._solver is None:
            self._solver = self.new_solver()
            self._solver.open_cell()
        solver, before = self._solver, self._found
        exhausted = solver.list(budget, self._most)
        self._found, log_listed, count = solver.found, self.status.log_lower_bound, None
        if solver.found > before:
            logs = self._log_weights(solver.rows(before)) if formula.weights else [math.log(solver.found - before)]
            log_listed = float(np.logaddexp.reduce([log_listed, *logs]))
        if exhausted:
            self._rows = solver.rows()
            count = total_weight(formula, self._rows, self.job.run.check)
        if ended := exhausted or solver.found >= self._most:
            self._solver = None
        spent = solver.spent + PER_WEIGHT * solver.found * len(formula.weights) / 2
        next_spent = math.inf if ended else self.status.next_spent
        self.status = Status(spent=spent, next_spent=next_spent, count=count, log_lower_bound=log_listed)

    def _log_weights(self, rows: Rows) -> NDArray[np.float64]:
        formula, parts = self.formula, []
        true, false = (
            formula.log_probabilities(formula.projection_variables),
            formula.log_probabilities(-formula.projection_variables),
        )
        for part in np.array_split(rows, len(rows) * len(true) // VALUES_AT_ONCE + 1):
            self.job.run.check()
            parts.append(np.where(np.unpackbits(part, 1, len(true), "little"), true, false).sum(axis=1))
        return formula.log_total_weight + np.concatenate(parts)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.formula.unpacked(self._rows[rng.choice(len(self._rows), size, p=self._shares)])

    def log_odds(self) -> NDArray[np.float64]:
        pieces = min(len(self._rows) * self.formula.variables // VALUES_AT_ONCE + 1, len(self._rows))
        sums = np.full((2, self.formula.variables), -math.inf)
        for rows, logs in zip(np.array_split(self._rows, pieces), np.array_split(self._logs, pieces), strict=True):
            self.job.run.check()
            values = self.formula.unpacked(rows)
            sums = np.logaddexp(sums, [_log_sums(logs, values), _log_sums(logs, ~values)])
        return sums[0] - sums[1]

    @cached_property
    def _logs(self) -> NDArray[np.float64]:
        """The logarithm of each model's weight, over that of the heaviest."""
        logs = self._log_weights(self._rows) if self.formula.weights else np.zeros(len(self._rows))
        return logs - logs.max()

    @cached_property
    def _shares(self) -> NDArray[np.float64]:
        weights = np.exp(self._logs)
        return weights / weights.sum()


def _log_sums(logs: NDArray[np.float64], chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    """For each column, the logarithm of the total weight of the rows that it chooses.

    Rows are summed in bands of similar weight, so that none underflows beside the heaviest.
    """
    bands, total = np.ceil(logs / BAND), np.full(chosen.shape[1], -math.inf)
    for band in np.unique(bands):
        with np.errstate(divide="ignore"):
            in_band = np.exp(logs[bands == band] - band * BAND) @ chosen[bands == band]
            total = np.logaddexp(total, np.log(in_band) + band * BAND)
    return total
