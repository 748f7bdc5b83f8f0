"""The importance density: a defensive mixture around the fitted modes, thinned by Russian roulette.

A Gaussian that is fitted to a mode may be too narrow or slightly misplaced, and a rare draw then has a huge weight. So
each mode also gets a wider, defensive component, which bounds the weights where the fit is wrong (Hesterberg, 1995).

A *mode* is a separate part of the event, or the Gaussian that is fitted to it. A draw's *weight* is the inputs' own
density at that point, divided by the density from which it was drawn. A component's *share* is the fraction of the
draws that come from it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats


class Proposal(Protocol):
    """A distribution that can be drawn from, and whose density is known relative to that of the inputs."""

    def draw(self, count: int, rng: np.random.Generator) -> States:
        """Draw `count` states."""

    def log_weights(self, states: States, /) -> Floats:
        """Return log(the inputs' own density / the proposal's density) at each state."""


@dataclass(frozen=True, eq=False)
class Density:
    """A mixture whose draws of small weight are thinned by Russian roulette before the score is called.

    The roulette adds no bias. It saves calls, and the score is seldom called at inputs that are far less likely than
    the event.
    """

    mixture: Proposal
    # The logarithm of the roulette's threshold w. A draw whose weight v is below w is kept with probability v / w, and
    # its weight is then raised to w. The default turns the roulette off.
    log_least_weight: float = -math.inf

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw `count` points, and return those that survive the roulette, with their log weights."""
        points = self.mixture.draw(count, rng)
        log_weights = self.mixture.log_weights(points)
        kept = log_weights > self.log_least_weight - rng.standard_exponential(count)
        return points[kept], np.maximum(log_weights[kept], self.log_least_weight)

    def log_weights(self, points: Floats) -> Floats:
        """Return the log weight that each point would have if it were drawn and survived the roulette."""
        return np.maximum(self.mixture.log_weights(points), self.log_least_weight)


def defensive_mixture(
    modes: Sequence[Gaussian], log_tail: float, defensive_share: float, others: Sequence[Gaussian] = ()
) -> Density:
    """Return the density that draws from the modes, from a defensive component for each, and from the `others`.

    The `others` keep the shares that they have. Of the remaining draws, `defensive_share` goes to the defensive
    components. The modes' shares are first made less unequal, and a mode that is narrow in at least
    `FEWEST_NARROW_DIRECTIONS` directions gets heavier tails. `log_tail` is an estimate of the event's log probability.
    The threshold of the Russian roulette is `ROULETTE_WEIGHT * exp(log_tail)`.
    """
    modes = with_flatter_shares(modes)
    remaining = 1 - sum(other.share for other in others)
    fitted = [
        component
        for mode in modes
        for component in _with_heavier_tails(mode.with_share(remaining * (1 - defensive_share) * mode.share))
    ]
    defensive = [defensive_component(mode, remaining * defensive_share) for mode in modes]
    return Density(Mixture([*fitted, *defensive, *others]), log_tail + math.log(policy.ROULETTE_WEIGHT))


def with_flatter_shares(modes: Sequence[Gaussian]) -> list[Gaussian]:
    """Return the modes with shares that sum to 1 and are less unequal than before.

    A small mode's share is known only roughly, so the mode gets more draws than that share would give it: half of the
    draws are divided in proportion to the shares, and half in proportion to their cube roots.
    """
    shares = np.array([mode.share for mode in modes])
    shares = shares / shares.sum() + np.cbrt(shares) / np.cbrt(shares).sum()
    return [mode.with_share(share / 2) for mode, share in zip(modes, shares.tolist(), strict=True)]


def defensive_component(mode: Gaussian, share: float) -> Gaussian:
    """Return a wider copy of a mode, whose share is `share` times the mode's.

    Its standard deviations are raised to at least 1, which keeps the weights bounded. In more than `MANY_DIMENSIONS`
    dimensions, that applies only along `mode.axes`, the few directions in which the Gaussian has a standard deviation
    of its own. All the standard deviations are then multiplied by a factor that falls towards 1 as the dimension grows,
    because widening wastes more draws in more dimensions.
    """
    dimension = len(mode.mean)
    widening = math.sqrt(1 + policy.DEFENSIVE_WIDENING / math.sqrt(dimension))
    # Raise `other_deviation`, which applies in all directions but the axes, to at least 1, except in more than
    # `MANY_DIMENSIONS` dimensions. There a Gaussian's draws lie in a thin shell, so a copy with a different overall
    # spread would never draw near the mode's points.
    other_deviation = max(mode.other_deviation, 1.0) if dimension <= policy.MANY_DIMENSIONS else mode.other_deviation
    deviations = widening * np.maximum(mode.deviations, 1.0)
    return Gaussian(share * mode.share, mode.mean, mode.axes, deviations, widening * other_deviation)


def _with_heavier_tails(mode: Gaussian) -> list[Gaussian]:
    """Return the mode and a slightly wider copy of it, or the mode alone if it has few narrow directions.

    The copy is added if the mode's standard deviation is below `NARROW_DEVIATION` in at least
    `FEWEST_NARROW_DIRECTIONS` directions. It takes the fraction `HEAVY_TAIL_SHARE` of the mode's draws. A mode with
    several narrow directions lies in a corner of the event, where several faces of the boundary meet. The inputs'
    density there falls off only exponentially from each face, so a narrow Gaussian alone gives skewed weights. With
    many faces, the defensive component is too wide to help.
    """
    narrow_axes = mode.deviations < policy.NARROW_DEVIATION
    narrow_elsewhere = mode.other_deviation < policy.NARROW_DEVIATION
    directions = np.count_nonzero(narrow_axes) + (len(mode.mean) - len(mode.axes) if narrow_elsewhere else 0)
    if directions < policy.FEWEST_NARROW_DIRECTIONS:
        return [mode]
    factor = 1 + policy.HEAVY_TAIL_WIDENING / math.sqrt(directions)
    wider = replace(
        mode,
        share=policy.HEAVY_TAIL_SHARE * mode.share,
        deviations=mode.deviations * np.where(narrow_axes, factor, 1),
        other_deviation=mode.other_deviation * (factor if narrow_elsewhere else 1),
    )
    return [mode.with_share(mode.share - wider.share), wider]
