"""The joint distribution of independent discrete inputs, in terms of their faults.

An input's likeliest value is its usual value, and each of its other values is a fault. The distribution is stored as
the log odds of each fault, which is the logarithm of its probability over that of its input's usual value. That form
suits rare faults. The log probability of a state is a constant plus a sum over the few faults that it has, and
multiplying all the odds by one factor gives the exponentially tilted distributions that importance sampling draws from.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.splitting.population import Floats, Indices

# The values of the discrete inputs in some states, as an array indexed by [state, input]. Each entry is a *code*,
# which is 0 for the input's usual value, and 1, 2, ... for its faults, the likeliest first.
Codes = NDArray[np.unsignedinteger[Any]]

# The upper limit on an input's log odds of having a fault, when `FaultDistribution.tilted` scales up all the odds. The
# input's usual value must remain possible to draw, or the tilted distribution would miss a part of the event.
LARGEST_LOG_ODDS = 12.0
# The threshold between the two methods of `draw`. If on average at most this share of the inputs have a fault, `draw`
# generates the positions of the faults directly. That is then quicker than drawing a random number for every input.
SPARSE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class FaultTable:
    """A numbering of all the inputs' faults in one sequence: those of the first input, then those of the next."""

    # How many faults each input has. That is 0 for an input with only one possible value.
    sizes: Indices

    @cached_property
    def firsts(self) -> Indices:
        """For each input, the index of its first fault in the sequence."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def inputs(self) -> Indices:
        """For each fault, the index of the input that it belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def codes(self) -> Indices:
        """For each fault, its code within its own input, which counts from 1."""
        return np.arange(len(self.inputs)) - self.firsts[self.inputs] + 1

    def blank(self, count: int) -> Codes:
        """Return the codes of `count` states that have no faults."""
        return np.zeros((count, len(self.sizes)), np.uint8 if self.sizes.max() < 256 else np.uint16)

    def faults_of(self, codes: Codes) -> tuple[Indices, Indices]:
        """Return every fault in `codes`, as two arrays sorted by row: the state's row, and the fault's index."""
        places = np.flatnonzero(codes != 0)
        rows, inputs = np.divmod(places, codes.shape[1])
        return rows, self.firsts[inputs] + codes.ravel()[places] - 1

    def switch_on(self, codes: Codes, rows: Indices, faults: Indices) -> None:
        """Give row `rows[i]` of `codes` the fault with the index `faults[i]`, for every i, in place."""
        codes[rows, self.inputs[faults]] = self.codes[faults]

    def by_input(self, values: Floats) -> Floats:
        """Return for each input the sum of `values[f]` over the indices f of that input's faults."""
        return np.bincount(self.inputs, values, len(self.sizes)).astype(float)


@dataclass(frozen=True, eq=False)
class FaultDistribution:
    """A distribution under which the discrete inputs are independent."""

    table: FaultTable
    # For each fault, the logarithm of its probability over that of its input's usual value.
    log_odds: Floats

    @cached_property
    def input_odds(self) -> Floats:
        """For each input, the odds that it has some fault rather than its usual value."""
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
        """The expected number of faults in a state."""
        return float((self.input_odds / (1 + self.input_odds)).sum())

    def tilted(self, mean_faults: float) -> "FaultDistribution":
        """Return the distribution with the odds scaled by a common factor, to give about this mean number of faults."""
        input_log_odds, shifts, log_means = self._tilt_table
        shift = float(np.interp(math.log(mean_faults), log_means, shifts))
        # Add `shift` to all the log odds, but take back any excess that would put an input's log odds of having a fault
        # above `LARGEST_LOG_ODDS`.
        excess = np.maximum(input_log_odds + shift - LARGEST_LOG_ODDS, 0).repeat(self.table.sizes[self.table.sizes > 0])
        return FaultDistribution(self.table, self.log_odds + shift - excess)

    @cached_property
    def _tilt_table(self) -> tuple[Floats, Floats, Floats]:
        """The three arrays from which `tilted` interpolates its factor.

        The first array has, for each input that can have a fault, the log odds that it has one. The second is a grid of
        shifts, each of which could be added to all the log odds. The third has the logarithm of the mean number of
        faults after each of those shifts.
        """
        logs = np.logaddexp.reduceat(self.log_odds, self.table.firsts[self.table.sizes > 0])
        # Group the inputs whose log odds agree to one decimal, to save time. Then build `shifts` so that it takes each
        # group's log odds from about -40 (almost never faulty) to about 20 (almost always faulty), at intervals of 0.2.
        values, counts = np.unique(logs.round(1), return_counts=True)
        shifts = np.unique((np.arange(-40, 20, 0.2) - values[:, np.newaxis].round()).round(1))
        means = np.array([counts @ np.exp(-np.logaddexp(0, -values - shift)) for shift in shifts])
        return logs, shifts, np.log(means)

    def draw(self, count: int, rng: np.random.Generator) -> Codes:
        """Draw the codes of `count` independent states."""
        codes, width = self.table.blank(count), len(self.table.sizes)
        if self.mean_faults > SPARSE_SHARE * width:
            rows, inputs = (rng.random(codes.shape) < self.input_odds / (1 + self.input_odds)).nonzero()
        else:
            # Draw only the faults. Lay the inputs out as consecutive intervals of length log(1 + odds), and make an
            # input faulty if a Poisson process of rate 1 has a point in its interval. That has the required
            # probability, odds / (1 + odds).
            sums = np.log1p(self.input_odds).cumsum()
            rows = np.repeat(np.arange(count), rng.poisson(sums[-1], count))
            inputs = sums.searchsorted(rng.random(len(rows)) * sums[-1], "right")
        self.table.switch_on(codes, rows, self.fault_of(inputs, rng))
        return codes

    def fault_of(self, inputs: Indices, rng: np.random.Generator) -> Indices:
        """Draw which fault each of these inputs has, given that it has one, and return the faults' indices."""
        firsts = self.table.firsts[inputs]
        if self.table.sizes.max() == 1:
            return firsts
        drawn = self._cumulative_shares.searchsorted(inputs + rng.random(len(inputs)), "right")
        return drawn.clip(firsts, firsts + self.table.sizes[inputs] - 1)

    @cached_property
    def _cumulative_shares(self) -> Floats:
        """For each fault, `i + P(input i has this fault or an earlier one | it has a fault)`, where i is its input.

        Adding the index i makes the whole array increase, so that one search draws faults for any mix of inputs.
        """
        table = self.table
        has_faults = table.sizes > 0
        # The odds are taken relative to each input's likeliest fault, so that they cannot all underflow.
        largest = np.maximum.reduceat(self.log_odds, table.firsts[has_faults]).repeat(table.sizes[has_faults])
        relative = np.exp(self.log_odds - largest)
        sums = np.cumsum(relative / table.by_input(relative)[table.inputs])
        return table.inputs + sums - np.append(0, sums)[table.firsts[table.inputs]]
