"""An M/M/c queue, observed at its arrivals and departures.

Its hitting probabilities have a closed form, so it is the usual first test of a method for rare events.
"""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.runs.settings import require_between, require_whole
from satsplit.splitting.population import Indices


class BirthDeathQueue:
    """An M/M/c queue, whose path stops when the queue is empty.

    A step is one arrival or one departure. Both the state and the score are the number of customers, including those in
    service. With one server this is the gambler's ruin.

    Parameters
    ----------
    arrival : float
        The rate at which customers arrive.
    service : float
        The rate at which each busy server finishes with a customer.
    start : int, default 1
        The number of customers at the start.
    servers : int, default 1
        The number of servers.

    Examples
    --------
    With one server that is twice as fast as the arrivals, the queue reaches n before it empties with probability
    ``1 / (2**n - 1)``:

    >>> import satsplit
    >>> from satsplit.paths import BirthDeathQueue
    >>> result = satsplit.hitting_probability(BirthDeathQueue(1, 2), 10, rng=1)
    >>> round(result.value * (2**10 - 1))
    1
    """

    def __init__(self, arrival: float, service: float, *, start: int = 1, servers: int = 1) -> None:
        require_between("arrival", arrival, 0, math.inf)
        require_between("service", service, 0, math.inf)
        require_whole("start", start, 0)
        require_whole("servers", servers, 1)
        self._start = int(start)
        # The probability that the next event is an arrival, for each number of busy servers.
        self._arrival_probabilities = arrival / (arrival + service * np.arange(servers + 1))

    def start(self, n: int, rng: np.random.Generator) -> Indices:
        """Return the initial number of customers for each of `n` paths. `rng` is not used."""
        return np.full(n, self._start)

    def step(self, states: Indices, rng: np.random.Generator) -> Indices:
        """Return the numbers of customers in `states` after one arrival or departure each, drawn with `rng`."""
        arrives = rng.random(len(states)) < self._arrival_probabilities.take(states, mode="clip")
        return states + 2 * arrives - 1

    def score(self, states: Indices) -> Indices:
        """Return the `states` themselves, which are the numbers of customers."""
        return states

    def stopped(self, states: Indices) -> NDArray[np.bool_]:
        """Return whether the queue is empty in each of the `states`."""
        return states <= 0
