"""Draws models by a plan, in rounds. Each round has its own estimates of the leaves, and their survivors."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Product, Sum
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure.terms import encode_terms
from satsplit.splitting.population import Floats, Indices

Columns = NDArray[np.bool_]  # a row for each variable, and a column for each model, round after round


class SampleSource(Protocol):
    """What the estimated leaves have given in each round."""

    def log_counts(self, leaf: Estimated) -> Floats: ...

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        """As `Method.draw`, so many from each round."""


class Drawer:
    def __init__(self, supply: SampleSource, rng: np.random.Generator, check: Callable[[], None]) -> None:
        self._supply, self._rng, self._check = supply, rng, check

    def draw(self, plan: Plan, sizes: Indices, *, existential: bool) -> Columns:
        """A round's count must be positive unless its size is 0. Without `existential`, those variables may not fit."""
        self._check()
        if isinstance(plan, Product):
            return self._product(plan, sizes, existential)
        if isinstance(plan, Sum):
            return self._sum(plan, sizes, existential)
        if isinstance(plan, Exact):
            rows = plan.method.draw(int(sizes.sum()), self._rng)
        else:
            rows = self._supply.draw(plan, sizes, self._rng)
        return (self._completed(plan, rows) if existential else rows).T

    def _log_counts(self, plan: Plan) -> Floats:
        if isinstance(plan, Exact) or plan.known is not None:
            return np.array([plan.log_count])
        if isinstance(plan, Estimated):
            return self._supply.log_counts(plan)
        logs = [self._log_counts(term) for term in plan.terms]
        if isinstance(plan, Sum):
            return reduce(np.logaddexp, logs)
        return plan.reduction.log_factor + reduce(np.add, logs)

    def _sum(self, plan: Sum, sizes: Indices, existential: bool) -> Columns:
        logs = np.column_stack([np.where(sizes, self._log_counts(term), 0) for term in plan.terms])
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        shares = self._rng.multinomial(sizes, weights / weights.sum(axis=1, keepdims=True)).T
        cases = [
            self.draw(term, wanted, existential=existential)[: plan.formula.variables]
            for term, wanted in zip(plan.terms, shares, strict=True)
            if wanted.any()
        ]
        rounds = np.concatenate([np.repeat(np.arange(len(sizes)), wanted) for wanted in shares])
        return np.concatenate(cases, axis=1).take(np.lexsort((self._rng.random(len(rounds)), rounds)), axis=1)

    def _product(self, plan: Product, sizes: Indices, existential: bool) -> Columns:
        reduction, size = plan.reduction, int(sizes.sum())
        columns = np.repeat(reduction.values[1:, np.newaxis], size, axis=1)
        columns[reduction.free - 1] = self._free(np.exp(log_probability(reduction.free_log_odds())), size)
        # The definitions of eliminated variables may name hidden ones.
        existential = existential or plan.eliminates_projection_variable
        for part, term in zip(reduction.parts, plan.terms, strict=True):
            if len(part.names) > 1 and term.known is not None:
                drawn = self.draw(term, sizes * len(part.names), existential=existential)
                columns[part.names.T - 1] = drawn.reshape(*part.names.T.shape, size)
            else:
                for names in part.names:
                    columns[names - 1] = self.draw(term, sizes, existential=existential)
        if reduction.extension is not None:
            reduction.extension.restore(columns, self._check)
        return columns[: plan.formula.variables]

    def _free(self, chances: Floats, size: int) -> Columns:
        bits = self._rng.integers(256, size=(len(chances), -(-size // 8)), dtype=np.uint8)
        columns = np.unpackbits(bits, axis=1, count=size).view(bool)
        for row in np.flatnonzero(chances != 0.5):
            columns[row] = self._rng.random(size) < chances[row]
        return columns

    def _completed(self, leaf: Exact | Estimated, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """A solver fills in the hidden variables."""
        formula = leaf.method.formula
        if formula.projection is None or leaf.method.assigns_existential:
            return rows
        oracle, projection = Oracle(encode_terms(formula), self._check), formula.projection_variables
        first_with: dict[bytes, int] = {}
        for index, values in enumerate(rows[:, projection - 1]):
            self._check()
            if (earlier := first_with.setdefault(values.tobytes(), index)) < index:
                rows[index] = rows[earlier]
            elif oracle.solve(np.where(values, projection, -projection)):
                rows[index] = oracle.model()[: formula.variables] > 0
            else:
                raise AssertionError("a sampled projection extends to no model")
        return rows
