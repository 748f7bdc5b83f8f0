"""A birth-death queue, seen at its arrivals and departures."""

import math

import numpy as np
from numpy.typing import NDArray

from satsplit.runs.settings import require_between, require_whole
from satsplit.splitting.population import Indices


class BirthDeathQueue:
    """An M/M/c queue that starts with `start` customers and stops when it is empty.

    `arrival` and `service` are rates, the second for each server. A step is one arrival or departure, and both
    the state and the score are the number of customers. With one server this is the gambler's ruin.
    """

    def __init__(self, arrival: float, service: float, *, start: int = 1, servers: int = 1) -> None:
        require_between("arrival", arrival, 0, math.inf)
        require_between("service", service, 0, math.inf)
        require_whole("start", start, 0)
        require_whole("servers", servers, 1)
        self._start = int(start)
        self._arrival_chances = arrival / (arrival + service * np.arange(servers + 1))  # by busy servers

    def start(self, n: int, rng: np.random.Generator) -> Indices:
        return np.full(n, self._start)

    def step(self, states: Indices, rng: np.random.Generator) -> Indices:
        arrives = rng.random(len(states)) < self._arrival_chances.take(states, mode="clip")
        return states + 2 * arrives - 1

    def score(self, states: Indices) -> Indices:
        return states

    def stopped(self, states: Indices) -> NDArray[np.bool_]:
        return states <= 0
