"""Counts a formula with few models by asking a solver for each in turn. It also proves that there is none."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.exact.arithmetic import Number, product
from satsplit.sat.formula import Formula
from satsplit.sat.oracle import Oracle
from satsplit.sat.simplify.components import shown_mask

# Past this many models, or literals in them all, the clauses that block them slow the solver too much.
MOST_MODELS = 5000
MOST_LITERALS = 5_000_000


class ModelLister:
    """Counts the formula of a `Part`."""

    name = "enumeration"

    def __init__(self, formula: Formula, check: Callable[[], None]) -> None:
        self.count: Number | None = None
        self._models: list[NDArray[np.int32]] = []  # the literals of the shown variables
        self._formula = formula
        self._shown = shown_mask(formula)[1:]
        self._check = check
        self._oracle: Oracle | None = None

    @property
    def spent(self) -> float:
        """Infinite once there are too many models to go on."""
        if len(self._models) > min(MOST_MODELS, MOST_LITERALS / len(self._shown)):
            return float("inf")
        return self._oracle.spent if self._oracle else 0.0

    def advance(self, budget: float) -> None:
        limit = self.spent + budget
        oracle = self._oracle = self._oracle or Oracle.of(self._formula, self._check)
        while self.count is None and self.spent < limit:
            answer = oracle.solve(budget=limit - self.spent)
            if answer:
                self._models.append(oracle.model()[self._shown])
                oracle.add((-self._models[-1]).tolist())
            elif answer is False:
                self.count = product([sum(self._weights())])

    def _weights(self) -> list[Fraction]:
        """Of each model so far."""
        known, weights = self._formula.weights, []
        for model in self._models:
            self._check()
            weights.append(Fraction(product(known[literal] for literal in model.tolist() if literal in known)))
        return weights

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Independent values of the shown variables, in proportion to weight."""
        weights = self._weights()
        total = sum(weights)
        chosen = rng.choice(len(weights), size, p=[float(weight / total) for weight in weights])
        values = np.zeros((size, len(self._shown)), bool)
        values[:, self._shown] = (np.array(self._models) > 0)[chosen]
        return values
