"""The ladder of fault rates on which the probe of discrete inputs draws."""

import math
from functools import cached_property

import numpy as np

from satsplit.scores.discrete import policy
from satsplit.scores.discrete.mixture import FaultCounts
from satsplit.scores.inputs.discrete.law import Codes, ProductLaw
from satsplit.splitting.population import Indices


class RateLadder:
    """Draws with one law's odds, from one fault to nearly all, and the rung at which the search stands.

    The low rungs have an exact number of faults. Just below the number at which the known ways to fail set in, no draw
    is then lost to them, and each draw covers as many other sets as it can.
    """

    def __init__(self, law: ProductLaw) -> None:
        inputs, step = np.count_nonzero(law.table.sizes), math.log(policy.RATE_STEP)
        odds = np.exp(np.arange(-math.log(inputs), math.log(4 * inputs) + step, step))
        means = (inputs * odds / (1 + odds)).tolist()
        self.laws = [law.tilted(mean) for mean in means]  # which are spread over the whole range
        self._counts = FaultCounts(law)
        exact = min(len(self._counts.log_probabilities) - 1, policy.EXACT_RUNGS)
        higher = [(mean, tilted) for mean, tilted in zip(means, self.laws, strict=True) if mean > exact + 0.5]
        self._rungs: list[int | ProductLaw] = [*range(1, exact + 1), *(tilted for _, tilted in higher)]
        self.means = np.array([*range(1, exact + 1), *(mean for mean, _ in higher)], float)
        self.rung = self.top
        self._next_saturated = False  # most draws on the next rung hit, so it needs only a few

    @cached_property
    def top(self) -> int:
        return len(self._rungs) - 1

    def draw(self, rung: int, count: int, rng: np.random.Generator) -> Codes:
        law = self._rungs[rung]
        return self._counts.draw(np.full(count, law), rng) if isinstance(law, int) else law.draw(count, rng)

    def log_inclusion(self, rung: int, faults: Indices) -> float:
        """Return the log probability that a draw on this rung has all these faults."""
        law = self._rungs[rung]
        if isinstance(law, int):
            return min(self._counts.log_inclusion(law, faults), 0.0)
        return float(law.log_probabilities[faults].sum())

    def shares(self, rng: np.random.Generator) -> dict[int, float]:
        """Return the share of a batch that each rung gets.

        More faults need not make the event likelier, so some lower rungs get their turns too.
        """
        lower = rng.permutation(self.rung)[: policy.LOWER_RUNGS].tolist()
        # Where the rung itself has no hits, the lower ones are the better hope.
        below, above = (0.8, 0.0) if self.rung == self.top else (0.1, 0.015) if self._next_saturated else (0.2, 0.1)
        shares = {self.rung: 1 - below - above} | {rung: below / len(lower) for rung in lower}
        return shares | ({self.rung + 1: above} if above else {})

    def steer(self, hit_rates: dict[int, float]) -> None:
        """A hit says most where few draws hit, since it then holds just one set."""
        own, above = hit_rates[self.rung], hit_rates.get(self.rung + 1, 0.0)
        self._next_saturated = above > 0.5
        best = max(hit_rates, key=hit_rates.__getitem__)
        if own > policy.HIGHEST_HIT_RATE:
            self.rung = max(self.rung - 1, 0)
        elif best < self.rung and hit_rates[best] > 2 * own:
            self.rung = best
        elif not own and not above:  # the known sets may be all there are, so it hurries to the top
            self.rung = min(self.rung + self.rung // 4 + 2, self.top)
        elif own <= above < policy.HIGHEST_HIT_RATE / 2:
            self.rung += 1
