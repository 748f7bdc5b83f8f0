"""The law of independent discrete inputs, by the odds of each fault against its input's usual value."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.splitting.population import Floats, Indices

# A row for each state and a column for each input. An entry is 0 for the input's usual value, and 1, 2, ... for its
# faults, the likeliest first.
Codes = NDArray[np.unsignedinteger[Any]]

LOG_SUREST = 12.0
SPARSE = 0.1  # up to this share of faulty inputs, it is quicker to draw the faults than to draw for every input


@dataclass(frozen=True, eq=False)
class FaultTable:
    """Numbers the faults of all the inputs in one sequence, input by input."""

    sizes: Indices  # the number of each input's faults, which may be 0

    @cached_property
    def firsts(self) -> Indices:
        """The number of each input's first fault."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def inputs(self) -> Indices:
        """The input of each fault."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def codes(self) -> Indices:
        """The code of each fault."""
        return np.arange(len(self.inputs)) - self.firsts[self.inputs] + 1

    def blank(self, count: int) -> Codes:
        """Return so many states without a fault."""
        return np.zeros((count, len(self.sizes)), np.uint8 if self.sizes.max() < 256 else np.uint16)

    def faults_of(self, codes: Codes) -> tuple[Indices, Indices]:
        """Return the row and the number of every fault in these states, row by row."""
        places = np.flatnonzero(codes != 0)
        rows, inputs = np.divmod(places, codes.shape[1])
        return rows, self.firsts[inputs] + codes.ravel()[places] - 1

    def switch_on(self, codes: Codes, rows: Indices, faults: Indices) -> None:
        codes[rows, self.inputs[faults]] = self.codes[faults]

    def by_input(self, values: Floats) -> Floats:
        """Sum a value of each fault over the faults of each input."""
        return np.bincount(self.inputs, values, len(self.sizes)).astype(float)


@dataclass(frozen=True, eq=False)
class ProductLaw:
    table: FaultTable
    log_odds: Floats  # of each fault

    @cached_property
    def input_odds(self) -> Floats:
        """The odds that each input has some fault."""
        return self.table.by_input(np.exp(self.log_odds))

    @cached_property
    def log_usual(self) -> float:
        """The logarithm of the probability that no input has a fault."""
        return -float(np.log1p(self.input_odds).sum())

    @cached_property
    def log_probabilities(self) -> Floats:
        """The logarithm of each fault's probability."""
        return self.log_odds - np.log1p(self.input_odds)[self.table.inputs]

    @cached_property
    def mean_faults(self) -> float:
        return float((self.input_odds / (1 + self.input_odds)).sum())

    def tilted(self, mean_faults: float) -> "ProductLaw":
        """Return the law with all odds multiplied by the one factor that gives about this mean number of faults."""
        logs, shifts, means = self._tilts
        shift = float(np.interp(math.log(mean_faults), means, shifts))
        # No input is ever so sure to be faulty that its usual value could not be drawn.
        excess = np.repeat(np.maximum(logs + shift - LOG_SUREST, 0), self.table.sizes[self.table.sizes > 0])
        return ProductLaw(self.table, self.log_odds + shift - excess)

    @cached_property
    def _tilts(self) -> tuple[Floats, Floats, Floats]:
        """Each input's log odds, some logarithms of the factor, and the log mean number of faults under each."""
        logs = np.logaddexp.reduceat(self.log_odds, self.table.firsts[self.table.sizes > 0])
        values, counts = np.unique(logs.round(1), return_counts=True)
        shifts = np.unique((np.arange(-40, 20, 0.2) - values[:, np.newaxis].round()).round(1))
        means = np.array([counts @ np.exp(-np.logaddexp(0, -values - shift)) for shift in shifts])
        return logs, shifts, np.log(means)

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        codes, width = self.table.blank(count), len(self.table.sizes)
        if self.mean_faults > SPARSE * width:
            rows, inputs = (rng.random(codes.shape) < self.input_odds / (1 + self.input_odds)).nonzero()
        else:
            # An input is faulty if a Poisson process with the right rate for it has a point there.
            sums = np.log1p(self.input_odds).cumsum()
            rows = np.repeat(np.arange(count), rng.poisson(sums[-1], count))
            inputs = sums.searchsorted(rng.random(len(rows)) * sums[-1], "right")
        self.table.switch_on(codes, rows, self.fault_of(inputs, rng))
        return codes

    def fault_of(self, inputs: Indices, rng: np.random.Generator) -> Indices:
        """Draw a fault of each of these inputs, given that it has one."""
        firsts = self.table.firsts[inputs]
        if self.table.sizes.max() == 1:
            return firsts
        drawn = self._shares.searchsorted(inputs + rng.random(len(inputs)), "right")
        return drawn.clip(firsts, firsts + self.table.sizes[inputs] - 1)

    @cached_property
    def _shares(self) -> Floats:
        """The cumulative shares of each input's faults, raised by the input's number so that one search serves all."""
        table = self.table
        relative = np.exp(
            self.log_odds
            - np.maximum.reduceat(self.log_odds, table.firsts[table.sizes > 0]).repeat(table.sizes[table.sizes > 0])
        )
        sums = np.cumsum(relative / table.by_input(relative)[table.inputs])
        return table.inputs + sums - np.append(0, sums)[table.firsts[table.inputs]]
