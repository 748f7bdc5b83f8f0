"""The density to draw from: the fitted modes, and wider components that bound the weights where the fit is wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats


class Proposal(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> States: ...

    def log_weights(self, states: States, /) -> Floats:
        """Return the logarithm of the inputs' density over this one."""


@dataclass(frozen=True, eq=False)
class Density:
    """A mixture, thinned by Russian roulette where its weights are negligible.

    That saves calls, adds no bias, and keeps the score from inputs much less likely than the event.
    """

    mixture: Proposal
    log_least: float = -math.inf  # a lighter draw is dropped, or else raised to this weight

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Those of `count` draws that are kept, and their log weights."""
        points = self.mixture.draw(count, rng)
        logs = self.mixture.log_weights(points)
        kept = logs > self.log_least - rng.standard_exponential(count)
        return points[kept], np.maximum(logs[kept], self.log_least)

    def log_weights(self, points: Floats) -> Floats:
        return np.maximum(self.mixture.log_weights(points), self.log_least)


def around(modes: Sequence[Gaussian], log_tail: float, guard_share: float, others: Sequence[Gaussian] = ()) -> Density:
    """`log_tail` is a guess at the event's probability. The `others` get the shares that they have."""
    modes, left = evened(modes), 1 - sum(part.share for part in others)
    fitted = [
        part for mode in modes for part in _with_tails(mode._replace(share=left * (1 - guard_share) * mode.share))
    ]
    guards = [guard(mode, left * guard_share) for mode in modes]
    return Density(Mixture([*fitted, *guards, *others]), log_tail + math.log(policy.LEAST_WEIGHT))


def evened(modes: Sequence[Gaussian]) -> list[Gaussian]:
    """A lesser mode gets more than its share, which is known only roughly."""
    shares = np.array([mode.share for mode in modes])
    shares = shares / shares.sum() + np.cbrt(shares) / np.cbrt(shares).sum()
    return [mode._replace(share=share / 2) for mode, share in zip(modes, shares.tolist(), strict=True)]


def _with_tails(mode: Gaussian) -> list[Gaussian]:
    """Return the mode, and a slightly wider copy that takes part of its share if it is narrow in many directions.

    Beyond a corner the law falls off exponentially from each face, so a narrow Gaussian alone gives skewed weights. A
    guard is too wide to help where there are many faces.
    """
    narrow = mode.deviations < policy.NARROW
    count = np.count_nonzero(narrow) + (len(mode.mean) - len(mode.axes)) * (mode.rest < policy.NARROW)
    if count < policy.FEWEST_NARROW:
        return [mode]
    factor = 1 + policy.TAIL_WIDENING / math.sqrt(count)
    wider = mode._replace(
        share=policy.TAIL_SHARE * mode.share,
        deviations=mode.deviations * np.where(narrow, factor, 1),
        rest=mode.rest * (factor if mode.rest < policy.NARROW else 1),
    )
    return [mode._replace(share=mode.share - wider.share), wider]


def guard(mode: Gaussian, share: float) -> Gaussian:
    """Nowhere narrower than the inputs' law, and wider by as much as the dimension makes cheap."""
    widening = math.sqrt(1 + policy.WIDENING / math.sqrt(len(mode.mean)))
    # In many dimensions, draws with another spread than the mode's would never be near it.
    rest = max(mode.rest, 1.0) if len(mode.mean) <= policy.MANY_DIMENSIONS else mode.rest
    deviations = widening * np.maximum(mode.deviations, 1.0)
    return Gaussian(share * mode.share, mode.mean, mode.axes, deviations, widening * rest)
