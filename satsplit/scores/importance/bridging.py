"""Components for the levels below the event, whose draws make the tail curve and quantiles."""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density, evened
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import Cloud, distance_of, fit_modes
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.population import Population


class Ramp:
    """To the tuner's modes as they now are, by way of the scout's levels."""

    def __init__(self, tuner: DensityTuner, adaptive_pilot: ScoreAdaptivePilot) -> None:
        self._tuner, self._scout = tuner, adaptive_pilot

    def steps(self, share: float) -> list[Gaussian]:
        """Components that reach each of the scout's levels, so that the replicates give the tail curve."""
        if not (missed := self.levels_missed(self.standard_density())):
            return _towards(self._tuner.modes, share)
        return [*_towards(self._tuner.modes, share / 2), *self._at_levels(missed, share / 2)]

    def standard_density(self) -> Density:
        return self._tuner.density(policy.GUARD, _towards(self._tuner.modes, policy.RAMP))

    def levels_missed(self, density: Density) -> list[tuple[Population, float]]:
        levels = [(pool, log) for pool, log in self._scout.pools[:-1] if self._tuner.log_tail < log < 0]
        if not levels:
            return []
        logs = density.log_weights(np.vstack([pool.states for pool, _ in levels]))
        parts = np.split(logs, np.cumsum([len(pool) for pool, _ in levels]))
        limit = math.log(policy.HEAVY_AT_LEVEL * self._tuner.distance**2) + self._scout.log_deviation
        return [
            level
            for level, part in zip(levels, parts, strict=False)
            if np.mean(part - level[1] > limit) > policy.MISSED_AT_LEVEL
        ]

    def at_quantile(self, log_p: float, share: float) -> list[Gaussian]:
        """Part of the way to each mode. In few dimensions, also where the scout was at about that probability."""
        tuner, pools = self._tuner, self._pools_around(log_p)
        way = min(math.sqrt(-2 * log_p) / tuner.distance, 1)
        if tuner.dimension > policy.FEW_DIMENSIONS:
            return _part_way(tuner.modes, way, share)
        return [*_part_way(tuner.modes, way, share * 0.7), *self._at_levels(pools, share * 0.3)]

    def covers_quantile(self, log_p: float, log_error: float) -> bool:
        """`log_error` is by how much the scout's probabilities are too high."""
        density = self._tuner.density(policy.GUARD, self.at_quantile(log_p, 0.5))
        pool, log_tail = self._pools_around(log_p)[0]
        log_tail -= log_error
        heavy = density.log_weights(pool.states) - log_tail > math.log(policy.HEAVY * self._tuner.distance**2)
        return self._tuner.log_tail < log_p and float(heavy.mean()) <= policy.MISSED_AT_LEVEL

    def _pools_around(self, log_p: float) -> list[tuple[Population, float]]:
        return sorted(self._scout.pools, key=lambda level: abs(level[1] - log_p))[:2]

    def _at_levels(self, levels: list[tuple[Population, float]], share: float) -> list[Gaussian]:
        return [
            Gaussian.round(share / len(levels) * mode.share, mode.mean)
            for pool, log_tail in levels
            for mode in fit_modes(scouted(pool, self._scout), distance_of(log_tail), ())
        ]


def scouted(pool: Population, adaptive_pilot: ScoreAdaptivePilot) -> Cloud:
    """The scout's survivors come from few chains, and those from fewer ancestors."""
    crowding = (
        1.0 if len(adaptive_pilot.rungs) == 1 else min(2 * adaptive_pilot.rungs[-1].autocorrelation, len(pool) / 4)
    )
    return Cloud(pool.states, pool.scores, np.full(len(pool), 1 / len(pool)), max(crowding, 1.0))


def _towards(modes: Sequence[Gaussian], share: float) -> list[Gaussian]:
    """Steps from the inputs' own law towards each mode. Their draws make the tail curve."""
    steps = []
    for mode in evened(modes):
        way = math.hypot(*mode.mean) + math.sqrt(2 * len(mode.mean)) * abs(math.log(_deviation(mode)))
        count = max(math.ceil(way / policy.RAMP_STEP), 1)
        # The first steps towards very many modes add up to the inputs' own law, which one component then stands for.
        first = count // 2 if len(modes) > policy.MOST_MODES else 0
        steps += [_step(mode, index / count, share / count) for index in range(first, count)]
    if len(modes) > policy.MOST_MODES:
        steps.append(Gaussian.round(share - sum(step.share for step in steps), np.zeros_like(modes[0].mean)))
    return steps


def _part_way(modes: Sequence[Gaussian], way: float, share: float) -> list[Gaussian]:
    """One step of the ramp, for a level that matters more than the others."""
    return [_step(mode, way, share) for mode in evened(modes)]


def _step(mode: Gaussian, way: float, share: float) -> Gaussian:
    return Gaussian.round(share * mode.share, way * mode.mean, _deviation(mode) ** way)


def _deviation(mode: Gaussian) -> float:
    """Of a round Gaussian like it. Narrow axes are the edge of the event, which the lower levels do not share."""
    dimension = len(mode.mean)
    variance = (float(np.square(mode.deviations).sum()) + (dimension - len(mode.axes)) * mode.rest**2) / dimension
    return max(math.sqrt(variance), mode.rest if dimension > policy.FEW_DIMENSIONS else 1.0)
