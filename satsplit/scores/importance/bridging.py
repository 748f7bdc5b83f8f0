"""Bridging densities, which lie between the inputs' own distribution and the modes of the event.

The tail curve gives the probability of every level of the score up to the event. Draws around the modes say nothing
about the lower levels, which that curve and quantiles need. So a part of each replicate is drawn from Gaussians whose
means step from the origin to each mode. A *mode* is a Gaussian that was fitted to one part of the event, and a
component's *share* is its fraction of the draws. A lower level may lie in another direction than the event does. If the
stepping Gaussians miss such a level, it gets Gaussians of its own, which are fitted to the adaptive pilot's survivors
at that level.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.scores.importance import policy
from satsplit.scores.importance.clusters import fit_modes
from satsplit.scores.importance.density import Density, with_flatter_shares
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import WeightedSample, distance_of
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.population import Population

# One level of the adaptive pilot, as a pair: some of its survivors, and the logarithm of the level's probability.
PilotLevel = tuple[Population, float]


class BridgingDensities:
    """A builder of bridging densities. Each method uses the modes that the tuner has when the method is called."""

    def __init__(self, tuner: DensityTuner, adaptive_pilot: ScoreAdaptivePilot) -> None:
        self._tuner = tuner
        self._adaptive_pilot = adaptive_pilot

    def for_curve(self, share: float) -> list[Gaussian]:
        """Return components that cover all of the adaptive pilot's levels, with shares that sum to `share`.

        The components step from the origin to each mode. If such steps miss some levels, half of `share` goes to
        Gaussians that are fitted to the survivors at those levels.
        """
        if not (missed := self.missed_levels(self.default_density())):
            return _steps_to(self._tuner.modes, share)
        return [*_steps_to(self._tuner.modes, share / 2), *self._fitted_to(missed, share / 2)]

    def for_quantile(self, log_p: float, share: float) -> list[Gaussian]:
        """Return components that cover the level of probability exp(`log_p`), with shares that sum to `share`.

        The components lie part of the way from the origin to each mode. In up to `FEW_DIMENSIONS` dimensions, a few
        survivors are enough for a fit. There, 30% of `share` goes instead to Gaussians that are fitted to the adaptive
        pilot's survivors, at the levels on either side of the quantile.
        """
        modes = self._tuner.modes
        fraction = min(math.sqrt(-2 * log_p) / self._tuner.distance, 1)
        if self._tuner.dimension > policy.FEW_DIMENSIONS:
            return _part_way_to(modes, fraction, share)
        return [*_part_way_to(modes, fraction, share * 0.7), *self._fitted_to(self._levels_around(log_p), share * 0.3)]

    def default_density(self) -> Density:
        """Return an approximation of the replicates' density, for use in checks before the replicates are planned.

        It gives `BRIDGING_SHARE` of its draws to bridging densities, and `DEFENSIVE_SHARE` of each mode's draws to a
        wider copy of that mode. Its only bridging densities are the Gaussians that step from the origin to each mode.
        """
        return self._tuner.density(policy.DEFENSIVE_SHARE, _steps_to(self._tuner.modes, policy.BRIDGING_SHARE))

    def missed_levels(self, density: Density) -> list[PilotLevel]:
        """Return the adaptive pilot's levels below the event that `density` does not cover.

        A level is not covered if more than the share `MISSED_AT_LEVEL` of its survivors have an importance weight above
        `UNCOVERED_WEIGHT_AT_LEVEL * q * distance**2`. Here q is a high estimate of the level's probability, and
        `distance` is the event's distance from the origin. Such a large weight means that `density` seldom draws those
        points.
        """
        levels = [(pool, log) for pool, log in self._adaptive_pilot.pools[:-1] if self._tuner.log_tail < log < 0]
        if not levels:
            return []
        log_weights = density.log_weights(np.vstack([pool.states for pool, _ in levels]))
        by_level = np.split(log_weights, np.cumsum([len(pool) for pool, _ in levels]))
        # A survivor is not covered if its weight, divided by its level's probability, exceeds exp(`log_limit`). The
        # levels' log probabilities are only estimates, so their standard error is added to `log_limit`.
        log_limit = math.log(policy.UNCOVERED_WEIGHT_AT_LEVEL * self._tuner.distance**2)
        log_limit += self._adaptive_pilot.log_deviation
        return [
            (pool, log_tail)
            for (pool, log_tail), logs in zip(levels, by_level, strict=False)
            if np.mean(logs - log_tail > log_limit) > policy.MISSED_AT_LEVEL
        ]

    def covers_quantile(self, log_p: float, log_error: float) -> bool:
        """Return whether a density with the components of `for_quantile` covers the level of probability exp(`log_p`).

        The level must lie below the event. The density, with half of its draws from those components, is then tested on
        the survivors of the adaptive pilot's levels on either side of it. At each of those levels, at most the share
        `MISSED_AT_LEVEL` of the survivors may have an importance weight above `HEAVY_WEIGHT * q * distance**2`. Here
        `distance` is the event's distance from the origin, and q is the level's probability. The adaptive pilot is
        thought to overestimate log q by `log_error`, which is therefore subtracted.
        """
        density = self._tuner.density(policy.DEFENSIVE_SHARE, self.for_quantile(log_p, 0.5))
        log_limit = math.log(policy.HEAVY_WEIGHT * self._tuner.distance**2) - log_error
        return self._tuner.log_tail < log_p and all(
            np.mean(density.log_weights(pool.states) - log_tail > log_limit) <= policy.MISSED_AT_LEVEL
            for pool, log_tail in self._levels_around(log_p)
        )

    def _levels_around(self, log_p: float) -> list[PilotLevel]:
        """Return the adaptive pilot's levels just below and just above the quantile of probability exp(`log_p`).

        Only one is returned if the other does not exist. Both are wanted, since one mode may hold most of the lower
        level and another most of the higher one.
        """
        pools = self._adaptive_pilot.pools
        likelier = sum(log_tail > log_p for _, log_tail in pools)
        return pools[max(likelier - 1, 0) : likelier + 1]

    def _fitted_to(self, levels: list[PilotLevel], share: float) -> list[Gaussian]:
        """Cluster each level's survivors, and return a Gaussian of unit variance at the mean of each cluster.

        The `share` of the draws is divided equally among the levels.
        """
        return [
            Gaussian.isotropic(share / len(levels) * mode.share, mode.mean)
            for pool, log_tail in levels
            for mode in fit_modes(survivor_sample(pool, self._adaptive_pilot), distance_of(log_tail), ())
        ]


def survivor_sample(pool: Population, adaptive_pilot: ScoreAdaptivePilot) -> WeightedSample:
    """Return survivors of the adaptive pilot as a sample with equal weights, and with an allowance for correlation.

    If the pilot had only one stage, its survivors are independent. Otherwise they come from Markov chains that also
    share ancestors, so the sample's `autocorrelation` is set to twice the chains' autocorrelation time. It is capped at
    a quarter of the number of survivors, so that they count as at least four independent draws.
    """
    stages = adaptive_pilot.tuned_stages
    autocorrelation = 1.0 if len(stages) == 1 else min(2 * stages[-1].autocorrelation, len(pool) / 4)
    return WeightedSample(pool.states, pool.scores, np.full(len(pool), 1 / len(pool)), max(autocorrelation, 1.0))


def _steps_to(modes: Sequence[Gaussian], share: float) -> list[Gaussian]:
    """Return Gaussians that lead in even steps from the standard normal to each mode. Their shares sum to `share`."""
    # With more than `MOST_MODES` modes, the Gaussians on the first half of the way to each mode add up to about the
    # standard normal. They are then left out, and one standard normal component takes their share.
    very_many = len(modes) > policy.MOST_MODES
    steps = []
    for mode in with_flatter_shares(modes):
        # Measure the way to the mode as the shift of the mean plus a term for the change of spread. In d dimensions,
        # multiplying the spread by s changes a draw's radius by about sqrt(2 d) log(s) standard deviations of that
        # radius.
        length = math.hypot(*mode.mean) + math.sqrt(2 * len(mode.mean)) * abs(math.log(_isotropic_deviation(mode)))
        count = max(math.ceil(length / policy.BRIDGING_STEP), 1)
        first = count // 2 if very_many else 0
        steps += [_interpolated(mode, index / count, share / count) for index in range(first, count)]
    if very_many:
        steps.append(Gaussian.isotropic(share - sum(step.share for step in steps), np.zeros_like(modes[0].mean)))
    return steps


def _part_way_to(modes: Sequence[Gaussian], fraction: float, share: float) -> list[Gaussian]:
    """Return one Gaussian for each mode, at `fraction` of the way to it. Their shares sum to `share`."""
    return [_interpolated(mode, fraction, share) for mode in with_flatter_shares(modes)]


def _interpolated(mode: Gaussian, fraction: float, share: float) -> Gaussian:
    """Return the isotropic Gaussian that lies at `fraction` of the way from the standard normal to the mode.

    The mean is interpolated linearly, and the standard deviation geometrically. The result's share is `share` times the
    mode's.
    """
    return Gaussian.isotropic(share * mode.share, fraction * mode.mean, _isotropic_deviation(mode) ** fraction)


def _isotropic_deviation(mode: Gaussian) -> float:
    """Return the standard deviation of an isotropic Gaussian that resembles the mode.

    This is the square root of the mode's variance, averaged over all directions. It has a lower limit, which is 1 in up
    to `FEW_DIMENSIONS` dimensions, and otherwise `mode.other_deviation`, the standard deviation that the mode has in
    all but a few directions (`mode.axes`). The limit discounts the directions in which the mode is narrow, since that
    narrowness comes from the event's boundary and does not apply to lower levels.
    """
    dimension = len(mode.mean)
    other_variances = (dimension - len(mode.axes)) * mode.other_deviation**2
    variance = (float(np.square(mode.deviations).sum()) + other_variances) / dimension
    return max(math.sqrt(variance), mode.other_deviation if dimension > policy.FEW_DIMENSIONS else 1.0)
