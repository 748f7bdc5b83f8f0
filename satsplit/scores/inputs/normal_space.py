"""Standard normal space, and the map from it to the user's variables.

When the inputs are a dimension or a list of distributions, a state is a vector of independent standard normals. The
moves, the probe and the importance densities then need to know only that one distribution. A state becomes the score's
argument in three steps, which are the inverse Nataf transform of structural reliability:

1. If the inputs are correlated, the Cholesky factor of the Gaussian copula correlates the normals.
2. Each normal is mapped to its input's distribution by the isoprobabilistic transform (see `distributions/`).
3. The constant columns are put in.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import require
from satsplit.runs.fingerprints import summary
from satsplit.scores.inputs.columns import Columns, Names
from satsplit.scores.inputs.space import Fingerprints, Space
from satsplit.scores.moves import markov
from satsplit.splitting.population import Floats, Indices

# The standard normal values at which a distribution is evaluated for its fingerprint (the summary by which a checkpoint
# recognises it), if SciPy does not expose its parameters. They lie near the median, where the quantiles come from SciPy
# and not from the tables of the far tails (`distributions/tails.py`), which may differ between releases.
FINGERPRINT_NORMALS = np.linspace(-2, 2, 5)
# The number of jumps of a discrete distribution's cdf that enter its fingerprint (the summary by which a checkpoint
# recognises it), if SciPy does not expose its parameters. The fingerprint uses the standard normal values at which the
# jumps nearest the median occur. These reveal a change in the masses that leaves the quantiles at `FINGERPRINT_NORMALS`
# unchanged.
FINGERPRINT_STEPS = 16
# The factor by which `toward_tails` multiplies standard normal states. A worker's copy of the score is compared with
# the original at the resulting states. The factor is large enough that some of them lie where rare events do.
TAIL_TRIAL_DEVIATION = 3.0
# The largest absolute coordinate, in standard deviations, of the states at which a worker's copy of the score is
# compared with the original. A user's score may break down much further out.
TAIL_TRIAL_LIMIT = 7.0
# The limit, in standard deviations, on the coordinates of the states in a checkpoint. No run gets this far, so a
# checkpoint that has a larger coordinate is damaged.
LARGEST_COORDINATE = 1e6


@dataclass(frozen=True, eq=False)
class NormalSpace(Space):
    """A space whose states are independent standard normals, with one coordinate for each random column."""

    columns: Columns
    # The lower Cholesky factor of the copula's correlation matrix, with a row and a column for each coordinate. It is
    # None if the inputs have no copula, and so are independent.
    factor: Floats | None = None
    # The name of a discrete input with a rare value that the probe cannot reach, or "" if there is no such input. Such
    # a value lies between likelier values, so only a very narrow interval of standard normals maps to it.
    unreachable_input: str = ""

    @property
    def dimension(self) -> int:
        return len(self.columns.random)

    @property
    def names(self) -> Names | None:
        return self.columns.names

    @property
    def may_repeat(self) -> bool:
        marginals = self.columns.marginals
        return bool(marginals) and all(marginal.discrete is not None for marginal in marginals)

    @property
    def usual(self) -> Floats:
        """An array of one state, the origin, which is the likeliest."""
        return np.zeros((1, self.dimension))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return markov.normals((count, self.dimension), rng)

    def move(self) -> markov.Move:
        return markov.CrankNicolson()

    def probed(self) -> Space:
        return self

    def toward_tails(self, states: Floats) -> Floats:
        return (TAIL_TRIAL_DEVIATION * states).clip(-TAIL_TRIAL_LIMIT, TAIL_TRIAL_LIMIT)

    def check(self, states: Floats) -> None:
        require(states.dtype == float and np.abs(states).max() < LARGEST_COORDINATE, "states are not standard normal")

    def with_constants(self, coordinates: Indices, values: Floats) -> "NormalSpace":
        """Return the smaller space in which the inputs at these coordinates are constants, with the given values.

        Those inputs must be independent of all the others.
        """
        columns = self.columns
        constants = columns.constants.copy()
        constants[columns.random[coordinates]] = values
        kept = np.delete(np.arange(self.dimension), coordinates)
        renumbered = {old: new for new, old in enumerate(kept.tolist())}
        marginals = [columns.marginals[old] for old in renumbered]
        groups = []
        for members, marginal in columns.groups:
            if remaining := [renumbered[old] for old in members if old in renumbered]:
                groups.append((remaining, marginal))
        factor = None if self.factor is None else self.factor[np.ix_(kept, kept)]
        return NormalSpace(Columns(constants, columns.labels, columns.names, marginals, groups), factor)

    def to_user(self, states: Floats) -> Floats:
        values = self._correlated(states)
        for coordinates, marginal in self.columns.groups:
            values[:, coordinates] = marginal(values[:, coordinates])
        return self._as_columns(values, self.columns.constants)

    def require_verified_tails(self, states: Floats, weights: Floats | None) -> None:
        normals = self._correlated(states) if self.columns.groups else states
        for coordinates, marginal in self.columns.groups:
            labels = [self.columns.random_labels[coordinate] for coordinate in coordinates]
            marginal.require_verified(normals[:, coordinates], weights, labels)

    def importance_factors(self, directions: ArrayLike) -> Floats:
        """Return the inputs' importance factors for each of several vectors, such as design points.

        `directions` is indexed by [direction, coordinate], and the result by [direction, column of the score's
        argument]. The factors of a row sum to 1, and a constant column gets 0. For independent inputs they are the
        squared direction cosines. For correlated inputs they are the squares of Der Kiureghian's gamma vector, which
        unlike those cosines does not depend on the order of the inputs.
        """
        gradients = np.asarray(directions, float)
        if self.factor is not None:
            gradients = np.linalg.solve(self.factor.T, gradients.T).T
        squares = gradients**2
        # A zero vector has no direction, so it gives every random input the same factor.
        squares[~squares.any(axis=1)] = 1
        return self._as_columns(squares / squares.sum(axis=1, keepdims=True), 0.0)

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        """Return one column's marginal quantile at the probability Phi(z), for each standard normal z in `normals`."""
        values, columns = np.array(normals, float), self.columns
        if not np.isnan(constant := columns.constants[column]):
            return np.full_like(values, constant)
        if not columns.marginals:
            return values
        coordinate = int(np.isnan(columns.constants[:column]).sum())
        return columns.marginals[coordinate](values.ravel()).reshape(values.shape)

    def fingerprints(self) -> Fingerprints:
        """Return a digest of the parameters, the constants and the names, and a summary of the correlation.

        A distribution whose parameters SciPy does not expose is identified by some of its quantiles instead.
        """
        columns = self.columns
        summaries = []
        for coordinates, marginal in columns.groups:
            if not marginal.parameters:
                values = marginal(np.repeat(FINGERPRINT_NORMALS[:, np.newaxis], len(coordinates), axis=1))
                central = np.argsort(np.abs(marginal.steps), kind="stable")[:FINGERPRINT_STEPS]
                summaries += [
                    *summary(values),
                    *summary(values - values[0]),
                    *summary(np.sort(marginal.steps[central])),
                ]
        exact = [[marginal.parameters for marginal in columns.marginals], columns.constants.tolist(), columns.names]
        return {
            "a parameter or name of the inputs": hashlib.sha256(repr(exact).encode()).hexdigest()[:32],
            "the law of an input": summaries,
            "the correlation": summary(() if self.factor is None else self.factor),
        }

    def _correlated(self, states: Floats) -> Floats:
        """Return a new array of the copula's correlated normals."""
        return states.copy() if self.factor is None else states @ self.factor.T

    def _as_columns(self, values: Floats, filling: Floats | float) -> Floats:
        """Widen rows of coordinates to rows of all the score's columns, with `filling` in the constant columns."""
        if self.dimension == len(self.columns.constants):
            return values
        wide = np.empty((len(values), len(self.columns.constants)))
        wide[:] = filling
        wide[:, self.columns.random] = values
        return wide
