"""Counts a formula by asking a solver for one model after another.

The time grows with the number of models and not with the formula's structure, so this method suits a formula with few
models, or with none. Even before the enumeration ends, the models found so far give a proved lower bound on the count.
All the models are kept, and samples and marginals are then read from them.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.weights import total_weight
from satsplit.sat.methods import policy
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.solver.oracle import Oracle, Rows

# The memory limit, in bytes, for the listed models, which are kept as packed bits. Enumeration gives up at this limit.
MOST_BYTES = 1 << 27
# The approximate limit on the number of bits (models times variables) that are unpacked at one time. It bounds the
# memory, and the time between checks of the time limit.
VALUES_AT_ONCE = 1 << 22
# Weights are summed in groups, called bands, whose natural logarithms span at most `LOG_WEIGHT_BAND`. Once scaled to
# the top of their band, the weights can be added as floats, which underflow only near exp(-745).
LOG_WEIGHT_BAND = 500.0
# The cost, in work units, of including one weighted variable in the weight of one model.
COST_PER_WEIGHT = 2e-8
# The factor by which the remaining models are expected to come faster than those found so far. The solver has learnt
# clauses by then, and the first model was the hardest to find.
EXPECTED_SPEEDUP = 2
# The number of listed models beyond which the enumeration gets less time. With n > `PROMISING_MODELS` models listed,
# `work_due` returns at least `n / PROMISING_MODELS` times the work so far, and the portfolio prefers methods whose
# `work_due` is low. The longer the list grows, the less likely the enumeration is to finish.
PROMISING_MODELS = 50_000
# The value that replaces `PROMISING_MODELS` on a weighted formula. It is lower because the other methods then estimate
# the total weight of the models and not their number, so they cannot warn that there are too many to list.
PROMISING_WEIGHTED_MODELS = 3000


class Enumeration(Method):
    """The exact counter that lists every assignment to the projection variables that extends to a model."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        # The solver exists only while the enumeration is under way.
        self._solver: Oracle | None = None
        self._found = 0
        if job.method == "hashing":
            # The user has asked for hashing, so give up after `FEWEST_HASHED` models, and leave the count to hashing.
            self._most_models = policy.FEWEST_HASHED
        else:
            self._most_models = MOST_BYTES // (self.formula.projection_size // 8 + 1)

    def work_due(self, log_hint: float) -> float:
        """Return the total work that listing all the models is likely to take.

        exp(`log_hint`) is a likely lower bound on the count. The work so far is multiplied by the ratio of that bound
        to the weight listed so far, and divided by `EXPECTED_SPEEDUP`. The result is never less than the work so far,
        and is raised further once the list is longer than `PROMISING_MODELS` (or `PROMISING_WEIGHTED_MODELS`).

        If there is no such bound, or no enumeration is under way, the default of `Method.work_due` is returned.
        """
        if self._solver is None or log_hint == -math.inf:
            return super().work_due(log_hint)
        weighted = bool(self.formula.weights)
        if self._found:
            log_listed = self.status.log_lower_bound
        else:
            # No model has been found yet, so extrapolate as if the first one had just been. On a weighted formula, that
            # model's weight is unknown, so guess it as exp(`log_hint`) / `WORTH_HASHING`. The constant serves here only
            # as a plausible number of models.
            log_listed = log_hint - math.log(policy.WORTH_HASHING) if weighted else 0.0
        # The exponent is capped only so that it cannot overflow.
        growth = math.exp(min(log_hint - log_listed, 100)) / EXPECTED_SPEEDUP
        promising = PROMISING_WEIGHTED_MODELS if weighted else PROMISING_MODELS
        return self.status.spent * max(1, growth, self._found / promising)

    def advance(self, budget: float, log_hint: float) -> None:
        """List more models, and report their total weight as a lower bound, or as the count once all are listed.

        The enumeration gives up once the listed models fill `MOST_BYTES`, or, if the user has asked for hashing, once
        it has listed `policy.FEWEST_HASHED` of them.
        """
        formula = self.formula
        if self._solver is None:
            self._solver = Oracle(formula, self.job.run.check, self.job.solver_xors())
            self._solver.open_cell()
        solver = self._solver
        before = self._found
        exhausted = solver.list(budget, self._most_models)
        self._found = solver.found
        log_listed = self.status.log_lower_bound
        if solver.found > before:
            logs = self._log_weights(solver.rows(before)) if formula.weights else [math.log(solver.found - before)]
            log_listed = float(np.logaddexp.reduce([log_listed, *logs]))
        count = None
        if exhausted:
            self._rows = solver.rows()
            count = total_weight(formula, self._rows, self.job.run.check)
        ended = exhausted or solver.found >= self._most_models
        if ended:
            self._solver = None
        # `formula.weights` is keyed by literal, so half its length is about the number of weighted variables.
        spent = solver.spent + COST_PER_WEIGHT * solver.found * len(formula.weights) / 2
        next_spent = math.inf if ended else 0.0
        self.status = Status(spent=spent, next_spent=next_spent, count=count, log_lower_bound=log_listed)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw from the listed models by weight."""
        return self.formula.unpacked(self._rows[rng.choice(len(self._rows), size, p=self._probabilities)])

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds, by summing the weights of the listed models on each of its two values."""
        batches = min(len(self._rows) * self.formula.variables // VALUES_AT_ONCE + 1, len(self._rows))
        row_batches = np.array_split(self._rows, batches)
        log_batches = np.array_split(self._relative_log_weights, batches)
        log_true = log_false = np.full(self.formula.variables, -math.inf)
        for rows, logs in zip(row_batches, log_batches, strict=True):
            self.job.run.check()
            values = self.formula.unpacked(rows)
            log_true = np.logaddexp(log_true, _log_sums(logs, values))
            log_false = np.logaddexp(log_false, _log_sums(logs, ~values))
        return log_true - log_false

    def _log_weights(self, rows: Rows) -> NDArray[np.float64]:
        """Return the logarithm of the weight of each of the solver's packed models."""
        formula = self.formula
        log_true = formula.log_probabilities(formula.projection_variables)
        log_false = formula.log_probabilities(-formula.projection_variables)
        logs = []
        for batch in np.array_split(rows, len(rows) * len(log_true) // VALUES_AT_ONCE + 1):
            self.job.run.check()
            logs.append(np.where(np.unpackbits(batch, 1, len(log_true), "little"), log_true, log_false).sum(axis=1))
        return formula.log_total_weight + np.concatenate(logs)

    @cached_property
    def _relative_log_weights(self) -> NDArray[np.float64]:
        """The logarithm of the ratio of each model's weight to the weight of the heaviest model."""
        logs = self._log_weights(self._rows) if self.formula.weights else np.zeros(len(self._rows))
        return logs - logs.max()

    @cached_property
    def _probabilities(self) -> NDArray[np.float64]:
        """Each model's share of the total weight."""
        weights = np.exp(self._relative_log_weights)
        return weights / weights.sum()


def _log_sums(logs: NDArray[np.float64], chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return, for each column of `chosen`, the logarithm of the total weight of the rows that are true in that column.

    `logs` has the logarithm of each row's weight. The rows are summed in bands of similar weight, so that a light row
    does not underflow in a column that has no heavy one.
    """
    bands = np.ceil(logs / LOG_WEIGHT_BAND)
    total = np.full(chosen.shape[1], -math.inf)
    for band in np.unique(bands):
        with np.errstate(divide="ignore"):
            in_band = np.exp(logs[bands == band] - band * LOG_WEIGHT_BAND) @ chosen[bands == band]
            total = np.logaddexp(total, np.log(in_band) + band * LOG_WEIGHT_BAND)
    return total
