"""A Markov jump process from its rates, seen at its jumps: a network of queues, or of chemical reactions."""

import copy
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.paths import process as calls
from satsplit.paths.process import States, finite_array
from satsplit.splitting.population import Floats, Indices

OnStates = Callable[[States], ArrayLike]


class JumpProcess:
    """A process that makes jump j at a rate that depends on its state.

    A step is one jump, chosen in proportion to the rates. Time is not kept, since the chance of reaching a set before
    stopping does not depend on it. A path also stops in a state where every rate is 0.

    Parameters
    ----------
    rates : callable
        Maps an `(n, d)` array of states to the `(n, k)` rates of the jumps.
    jumps : array_like
        Of shape `(k, d)`. Row j is added to the state when jump j occurs.
    start : array_like
        The first state, of d numbers.
    score, stopped : callable
        Map the states to a number that reaches the threshold in the rare set, and to whether the path has ended.

    Examples
    --------
    The second of two queues in a row fills before both are empty:

    >>> import satsplit
    >>> tandem = JumpProcess(
    ...     lambda q: np.column_stack([np.ones(len(q)), 2 * (q[:, 0] > 0), 4 * (q[:, 1] > 0)]),
    ...     [[1, 0], [-1, 1], [0, -1]],
    ...     start=[1, 0],
    ...     score=lambda q: q[:, 1],
    ...     stopped=lambda q: ~q.any(axis=1),
    ... )
    >>> satsplit.hitting_probability(tandem, 10, rng=1).status
    'converged'
    """

    def __init__(
        self, rates: OnStates, jumps: ArrayLike, *, start: ArrayLike, score: OnStates, stopped: OnStates
    ) -> None:
        for name, function in (("rates", rates), ("score", score), ("stopped", stopped)):
            if not callable(function):
                raise InputError(f"{name} must be a function of a batch of states, not {function!r}")
        table, first = finite_array("jumps", jumps), np.atleast_1d(finite_array("start", start))
        if table.ndim != 2 or not table.size:
            raise InputError(f"jumps must have a row for each jump and a column for each coordinate, not {table.shape}")
        if first.shape != table.shape[1:]:
            raise InputError(f"start has shape {first.shape}, but a row of jumps has {table.shape[1]} coordinates")
        whole = not (table % 1).any() and not (first % 1).any()
        self._jumps, self._start = (values.astype(np.int64 if whole else float) for values in (table, first))
        self._rates, self._score, self._stopped = rates, score, stopped
        self._threshold = math.inf

    def until(self, threshold: float) -> "JumpProcess":
        """Return a copy that never asks for the rates of a state whose score has reached the threshold."""
        bounded = copy.copy(self)
        bounded._threshold = threshold
        return bounded

    def start(self, n: int, rng: np.random.Generator) -> States:
        return np.tile(self._start, (n, 1))

    def step(self, states: States, rng: np.random.Generator) -> States:
        return states + self._jumps[_chosen(self._checked_rates(states), rng)]

    def balanced_step(self, states: States, rng: np.random.Generator) -> tuple[States, Floats]:
        """Make each possible jump equally often, however rare, and return the likelihood ratios too."""
        rates = self._checked_rates(states)
        chosen, possible = _chosen(rates > 0, rng), np.count_nonzero(rates, axis=1)
        return states + self._jumps[chosen], possible * rates[np.arange(len(rates)), chosen] / rates.sum(axis=1)

    def score(self, states: States) -> ArrayLike:
        return self._score(states)

    def stopped(self, states: States) -> ArrayLike:
        flags = np.asarray(self._stopped(states))
        if flags.shape != (len(states),) or ((flags != 0) & (flags != 1)).any():
            return flags  # the caller reports what is wrong with them
        ended = flags.astype(bool)
        if len(going := np.flatnonzero(~ended & (calls.score(self, states) < self._threshold))):
            ended[going] = ~self._checked_rates(states[going]).any(axis=1)
        return ended

    def _checked_rates(self, states: States) -> Floats:
        rates, expected = np.asarray(self._rates(states), float), (len(states), len(self._jumps))
        if rates.shape != expected:
            raise InputError(
                f"rates must return a row for each state and a column for each jump, {expected}, not {rates.shape}"
            )
        if rates.size and not (rates.min() >= 0 and rates.max() < np.inf):
            row = np.argmin((np.isfinite(rates) & (rates >= 0)).all(axis=1))
            raise InputError(f"rates must be finite and not negative, but are {rates[row]} in the state {states[row]}")
        return rates


def _chosen(weights: np.ndarray, rng: np.random.Generator) -> Indices:
    """Pick a column of each row in proportion to its weight."""
    sums = weights.cumsum(axis=1)
    return np.argmax(sums > rng.random((len(sums), 1)) * sums[:, -1:], axis=1)
