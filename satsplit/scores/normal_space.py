"""Standard normal space, and the map from it to the user's variables."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from satsplit.scores.moves import CrankNicolson
from satsplit.splitting.population import Floats

if TYPE_CHECKING:
    from satsplit.scores.marginals import Marginal


@dataclass(frozen=True, eq=False)
class NormalSpace:
    """Independent standard normal states, which a Gaussian copula turns into the user's variables."""

    dimension: int
    marginals: tuple[tuple[list[int], "Marginal"], ...] = ()  # columns, and their common map
    factor: Floats | None = None  # times its transpose, the correlation matrix

    def __call__(self, count: int, rng: np.random.Generator) -> Floats:
        return CrankNicolson().propose(np.zeros((count, self.dimension)), 1.0, rng)

    def to_user(self, states: Floats) -> Floats:
        values = self._correlated(states)
        for columns, marginal in self.marginals:
            values[:, columns] = marginal(values[:, columns])
        return values

    def require_known_tails(self, states: Floats, weights: Floats | None) -> None:
        normals = self._correlated(states) if self.marginals else states
        for columns, marginal in self.marginals:
            marginal.require_known(normals[:, columns], weights)

    def importance(self, directions: ArrayLike) -> Floats:
        gradients = np.asarray(directions, float)
        squares = (gradients if self.factor is None else np.linalg.solve(self.factor.T, gradients.T).T) ** 2
        squares[~squares.any(axis=1)] = 1
        return squares / squares.sum(axis=1, keepdims=True)

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        values = np.array(normals, float)
        return next((marginal(values) for columns, marginal in self.marginals if column in columns), values)

    def _correlated(self, states: Floats) -> Floats:
        return states.copy() if self.factor is None else states @ self.factor.T
