"""Standard normal space, and the map from it to the user's variables."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import require
from satsplit.runs.fingerprints import summary
from satsplit.scores.inputs.columns import Columns, Names
from satsplit.scores.inputs.space import Marks, Space
from satsplit.scores.moves import markov as moves
from satsplit.splitting.population import Floats, Indices

# A checkpoint knows a law by its values at these standard normal values, and by its steps nearest to the median.
MARKED_NORMALS, MARKED_STEPS = np.linspace(-2, 2, 5), 16
# These are in standard deviations: of a trial's far states, the furthest of their coordinates, and what no run reaches.
TRIAL_WIDTH = 3.0
TRIAL_REACH = 7.0
FURTHEST = 1e6


@dataclass(frozen=True, eq=False)
class NormalSpace(Space):
    """Independent standard normal states, which a Gaussian copula turns into the user's variables."""

    columns: Columns
    factor: Floats | None = None  # times its transpose, the correlation matrix
    hidden_value: str = ""

    @property
    def dimension(self) -> int:
        return len(self.columns.random)

    @property
    def names(self) -> Names | None:
        return self.columns.names

    @property
    def repeats(self) -> bool:
        return bool(self.columns.laws) and all(law.discrete for law in self.columns.laws)

    @property
    def corrected(self) -> str:
        return " and ".join(f"the tails of {law.name}" for _, law in self.columns.batches if law.corrected)

    @property
    def usual(self) -> Floats:
        """The likeliest state, in a batch of one."""
        return np.zeros((1, self.dimension))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return moves.normals((count, self.dimension), rng)

    def move(self) -> moves.Move:
        return moves.CrankNicolson()

    def probed(self) -> Space:
        return self

    def widened(self, states: Floats) -> Floats:
        return (TRIAL_WIDTH * states).clip(-TRIAL_REACH, TRIAL_REACH)

    def check(self, states: Floats) -> None:
        require(states.dtype == float and np.abs(states).max() < FURTHEST, "states are not standard normal")

    def without(self, coordinates: Indices, values: Floats) -> "NormalSpace":
        """Return the space in which these coordinates, which must be independent of the others, are constants."""
        columns, kept = self.columns, np.delete(np.arange(self.dimension), coordinates)
        constants, renumbered = columns.constants.copy(), dict(zip(kept.tolist(), range(len(kept)), strict=True))
        constants[columns.random[coordinates]] = values
        batches = [([renumbered[old] for old in own if old in renumbered], law) for own, law in columns.batches]
        laws, batches = [columns.laws[old] for old in kept.tolist()], [batch for batch in batches if batch[0]]
        factor = None if self.factor is None else self.factor[np.ix_(kept, kept)]
        return NormalSpace(Columns(constants, columns.places, columns.names, laws, batches), factor)

    def to_user(self, states: Floats) -> Floats:
        values = self._correlated(states)
        for coordinates, marginal in self.columns.batches:
            values[:, coordinates] = marginal(values[:, coordinates])
        return self._widened(values, self.columns.constants)

    def require_known_tails(self, states: Floats, weights: Floats | None) -> None:
        normals = self._correlated(states) if self.columns.batches else states
        for coordinates, marginal in self.columns.batches:
            places = [self.columns.random_places[coordinate] for coordinate in coordinates]
            marginal.require_known(normals[:, coordinates], weights, places)

    def importance(self, directions: ArrayLike) -> Floats:
        """The squares of Der Kiureghian's gamma vector, which do not depend on the order of the inputs."""
        gradients = np.asarray(directions, float)
        if self.factor is not None:
            gradients = np.linalg.solve(self.factor.T, gradients.T).T
        squares = gradients**2
        squares[~squares.any(axis=1)] = 1
        return self._widened(squares / squares.sum(axis=1, keepdims=True), 0.0)

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        values, columns = np.array(normals, float), self.columns
        if not np.isnan(constant := columns.constants[column]):
            return np.full_like(values, constant)
        if not columns.laws:
            return values
        law = columns.laws[int(np.isnan(columns.constants[:column]).sum())]
        return law(values.ravel()).reshape(values.shape)

    def marks(self) -> Marks:
        """What a checkpoint must match. Where SciPy does not tell a law's parameters, its values stand for them."""
        columns, unnamed = self.columns, []
        for coordinates, law in columns.batches:
            if not law.parameters:
                values = law(np.repeat(MARKED_NORMALS[:, np.newaxis], len(coordinates), axis=1))
                steps = np.sort(law.steps[np.argsort(np.abs(law.steps), kind="stable")[:MARKED_STEPS]])
                unnamed += [*summary(values), *summary(values - values[0]), *summary(steps)]
        exact = [[law.parameters for law in columns.laws], columns.constants.tolist(), columns.names]
        return {
            "a parameter or name of the inputs": hashlib.sha256(repr(exact).encode()).hexdigest()[:32],
            "the law of an input": unnamed,
            "the correlation": summary(() if self.factor is None else self.factor),
        }

    def _correlated(self, states: Floats) -> Floats:
        return states.copy() if self.factor is None else states @ self.factor.T

    def _widened(self, values: Floats, filling: Floats | float) -> Floats:
        """With the constant columns put in."""
        if self.dimension == len(self.columns.constants):
            return values
        wide = np.empty((len(values), len(self.columns.constants)))
        wide[:] = filling
        wide[:, self.columns.random] = values
        return wide
