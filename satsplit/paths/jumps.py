"""A Markov jump process that is given by its rates, such as a network of queues or of chemical reactions.

Only the embedded jump chain is simulated, since the probability of reaching a set before stopping does not depend on
the times between jumps.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.paths import process as calls
from satsplit.paths.process import States, finite_array
from satsplit.splitting.population import Floats, Indices

# A user's function of an array of states, which has one path's state in each row.
OnStates = Callable[[States], ArrayLike]


class JumpProcess:
    """A Markov jump process, which makes each of a fixed set of jumps at a rate that depends on its state.

    A step is one jump, chosen in proportion to the rates. Time is not kept, since the probability of reaching a set
    before stopping does not depend on it. A path also stops in a state where every rate is 0.

    Parameters
    ----------
    rates : callable
        Maps an ``(n, d)`` array of states to the ``(n, k)`` rates of the jumps, which must be finite and not negative.
        The rates need not be valid in a state that has stopped or reached the threshold.
    jumps : array_like
        An array of shape ``(k, d)``. Row j is added to the state when jump j occurs.
    start : array_like
        The first state, of d numbers. States are integers if `start` and `jumps` hold only whole numbers.
    score : callable
        Maps the states to one number each, which reaches the threshold in the rare set.
    stopped : callable
        Maps the states to whether each path has ended.

    Examples
    --------
    Two queues are in series. The second comes to hold 4 customers before both are empty with a probability near 0.02:

    >>> import numpy as np
    >>> import satsplit
    >>> from satsplit.paths import JumpProcess
    >>> tandem = JumpProcess(
    ...     lambda q: np.column_stack([np.ones(len(q)), 2 * (q[:, 0] > 0), 4 * (q[:, 1] > 0)]),
    ...     [[1, 0], [-1, 1], [0, -1]],
    ...     start=[1, 0],
    ...     score=lambda q: q[:, 1],
    ...     stopped=lambda q: ~q.any(axis=1),
    ... )
    >>> round(satsplit.hitting_probability(tandem, 4, rng=1).value, 2)
    0.02
    """

    def __init__(
        self, rates: OnStates, jumps: ArrayLike, *, start: ArrayLike, score: OnStates, stopped: OnStates
    ) -> None:
        for name, function in (("rates", rates), ("score", score), ("stopped", stopped)):
            if not callable(function):
                raise InputError(f"{name} must be a function of a batch of states, not {function!r}")
        table = finite_array("jumps", jumps)
        first = np.atleast_1d(finite_array("start", start))
        if table.ndim != 2 or not table.size:
            raise InputError(f"jumps must have a row for each jump and a column for each coordinate, not {table.shape}")
        if first.shape != table.shape[1:]:
            raise InputError(f"start has shape {first.shape}, but a row of jumps has {table.shape[1]} coordinates")
        whole = not (table % 1).any() and not (first % 1).any()
        self._jumps, self._start = (values.astype(np.int64 if whole else float) for values in (table, first))
        self._rates = rates
        self._score = score
        self._stopped = stopped

    def start(self, n: int, rng: np.random.Generator) -> States:
        """Return `n` copies of the first state, as an ``(n, d)`` array. `rng` is not used."""
        return np.tile(self._start, (n, 1))

    def step(self, states: States, rng: np.random.Generator) -> States:
        """Return the `states` after one jump each, chosen with `rng` in proportion to the rates."""
        return states + self._jumps[_chosen(self._checked_rates(states), rng)]

    def balanced_step(self, states: States, rng: np.random.Generator) -> tuple[States, Floats]:
        """Take one jump from each state, giving every jump that has a positive rate the same probability.

        Return the new states, and each jump's likelihood ratio, which is its true probability divided by its
        probability under the uniform choice. The probe takes such steps to find the jumps whose rates are very low.
        """
        rates = self._checked_rates(states)
        chosen = _chosen(rates > 0, rng)
        possible = np.count_nonzero(rates, axis=1)
        return states + self._jumps[chosen], possible * rates[np.arange(len(rates)), chosen] / rates.sum(axis=1)

    def score(self, states: States) -> ArrayLike:
        """Return the user's score of each of the `states`."""
        return self._score(states)

    def stopped(self, states: States) -> ArrayLike:
        """Return whether the user's `stopped` function holds in each of the `states`, or every rate there is 0."""
        ended = stopped_by_rule(self, states)
        if len(going := np.flatnonzero(~ended)):
            ended[going] = ~self._checked_rates(states[going]).any(axis=1)
        return ended

    def _checked_rates(self, states: States) -> Floats:
        """Return the rates in these states, or raise `InputError` if their shape or a value is invalid."""
        rates, expected = np.asarray(self._rates(states), float), (len(states), len(self._jumps))
        if rates.shape != expected:
            raise InputError(
                f"rates must return a row for each state and a column for each jump, {expected}, not {rates.shape}"
            )
        if rates.size and not (rates.min() >= 0 and rates.max() < np.inf):
            row = np.argmin((np.isfinite(rates) & (rates >= 0)).all(axis=1))
            raise InputError(f"rates must be finite and not negative, but are {rates[row]} in the state {states[row]}")
        return rates


def stopped_by_rule(process: JumpProcess, states: States) -> NDArray[np.bool_]:
    """Return the user's `stopped` function of the states, as a new array. The rates are not evaluated."""
    return calls.stopped_flags(process._stopped(states), states).copy()


def _chosen(weights: np.ndarray, rng: np.random.Generator) -> Indices:
    """Return a random column for each row of `weights`, chosen in proportion to the row's weights."""
    sums = weights.cumsum(axis=1)
    return np.argmax(sums > rng.random((len(sums), 1)) * sums[:, -1:], axis=1)
