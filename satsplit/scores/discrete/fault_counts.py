"""The exact distribution of the number of faults, and draws that have a given number of faults.

A *fault* is any value of a discrete input other than its likeliest. Its *odds* are its probability over that of the
likeliest value. A *stratum* is the set of all the states with a given number of faults.

With independent inputs, the probability of a state is the product of its faults' odds, times a constant. The
probability of k faults is therefore proportional to the k-th elementary symmetric sum of the inputs' odds. Dynamic
programming gives these sums for every prefix of the inputs, and the same table yields exact draws from each stratum.
"""

import math

import numpy as np

from satsplit.scores.inputs.discrete.distribution import Codes, FaultDistribution
from satsplit.splitting.population import Indices

# The largest number of faults whose stratum is tabulated. States with more faults are covered about as well by
# independent draws at raised fault rates.
MOST_STRATA = 64
# The approximate limit on the entries of the table of symmetric sums, which has a row for each stratum and a column for
# each input. It amounts to 32 MB. With very many inputs, fewer strata are therefore tabulated.
MOST_TABLE_ENTRIES = 1 << 22


class FaultCounts:
    """The distribution of the number of faults under `distribution`, for as many strata as can be tabulated."""

    def __init__(self, distribution: FaultDistribution) -> None:
        self.distribution = distribution
        # Sort the inputs by increasing odds, so that the running sums do not lose the small odds to rounding.
        self._order = np.argsort(distribution.input_odds, kind="stable")
        # The odds are scaled to sum to 1, which delays underflow. The table ends where the sums would underflow anyway.
        total = max(float(distribution.input_odds.sum()), 1e-300)
        odds = distribution.input_odds[self._order] / total
        rows = [np.ones(len(odds) + 1)]
        while len(rows) <= min(MOST_STRATA, MOST_TABLE_ENTRIES // len(odds)):
            sums = np.append(0, np.cumsum(odds * rows[-1][:-1]))
            if not sums[-1] > 1e-280:
                break
            rows.append(sums)
        # Entry (k, i) is the k-th elementary symmetric sum of the first i scaled odds: the sum of all the products of k
        # of them.
        self._sums = np.array(rows)
        # Entry k is the log probability of exactly k faults.
        self.log_probabilities = (
            distribution.log_usual + np.log(self._sums[:, -1]) + np.arange(len(rows)) * math.log(total)
        )

    def log_inclusion(self, count: int, faults: Indices) -> float:
        """Return the approximate log probability that a state has all of `faults`, given that it has `count` faults."""
        if len(faults) > count:
            return -math.inf
        return float(
            self.distribution.log_odds[faults].sum()
            + self.log_probabilities[count - len(faults)]
            - self.log_probabilities[count]
        )

    def draw(self, counts: Indices, rng: np.random.Generator) -> Codes:
        """Draw a state for each entry of `counts`, given that it has exactly that many faults.

        A state's faulty inputs are chosen one at a time, from the last to the first in the order `_order`. Each is
        drawn, by the table of sums, from the inputs that come before the previous choice.
        """
        table = self.distribution.table
        codes = table.blank(len(counts))
        ends = np.full(len(counts), len(self._order))
        for left in range(int(counts.max(initial=0)), 0, -1):
            rows, sums = np.flatnonzero(counts >= left), self._sums[left]
            ends[rows] = sums.searchsorted(rng.random(len(rows)) * sums[ends[rows]], "right") - 1
            table.switch_on(codes, rows, self.distribution.fault_of(self._order[ends[rows]], rng))
        return codes
