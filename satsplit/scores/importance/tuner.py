"""The cross-entropy method for a mixture of Gaussians in standard normal space.

After each round with hits, the hits of all the rounds are pooled and clustered. A Gaussian, called a *mode*, is fitted
to each cluster, unless a single Gaussian fits all the hits about as well. The probe reports regions that the rounds
have not drawn, and these join the mixture as further modes. A region beyond a flat boundary needs no fit, since its
design point determines its Gaussian. That keeps an event with hundreds of similar modes cheap.

A mode *explains* the points in a half-space around it that faces away from the origin. A hit is *heavy* if its
importance weight exceeds `HEAVY_WEIGHT` times the typical one, which means that the density draws such points too
seldom.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.pilots.task import TuningTask
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.clusters import clusters
from satsplit.scores.importance.density import Density, defensive_mixture
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import WeightedSample, distance_of, fit_gaussian
from satsplit.scores.importance.regions import HalfSpaces, Region
from satsplit.scores.importance.rounds import RoundPilot, RoundStatistics, RoundTuner
from satsplit.scores.model import ScoreModel
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats, Population

# The amount by which a mixture of several modes must lower the loss (the hits' mean log weight, plus a penalty for
# parameters) to be preferred to a single Gaussian. The single Gaussian is favoured because it leaves no gaps between
# modes.
LEAST_GAIN_OF_MODES = 0.2
# A round gets extra draws for each Gaussian that must be fitted to a cluster of hits. If the Gaussians at design points
# account for over half of the event, the clusters matter little, and at most `MOST_MINOR_FITS` of them get extra draws.
MOST_MINOR_FITS = 2


@dataclass(frozen=True, eq=False)
class _Fit:
    """A candidate set of modes: one Gaussian fitted to each of the `clusters`, followed by any at design points."""

    modes: list[Gaussian]
    clusters: list[WeightedSample]

    def loss(self, sample: WeightedSample) -> float:
        """Return the sample's mean log weight under these modes, plus Akaike's penalty for the fitted parameters.

        A cluster's penalty is its approximate number of parameters divided by its effective sample size, and counts in
        proportion to the cluster's share of the event. The Gaussians at design points have no penalty.
        """
        penalty = sum(
            cluster.share * len(mode.mean) * (1 + len(mode.axes) / 2) / cluster.size
            for mode, cluster in zip(self.modes, self.clusters, strict=False)
        )
        return float(sample.weights @ Mixture(self.modes).log_weights(sample.points)) + penalty


class DensityTuner(RoundTuner):
    """The tuner of a Gaussian mixture. The caller sets the first `modes`, and then calls `refine` once or more."""

    def __init__(self, task: TuningTask, model: ScoreModel, goal: float, log_tail: float) -> None:
        # Estimate variances without the hits of largest weight, up to `NEGLIGIBLE_MODE_SHARE` of the event's
        # probability. A region with less than that share gets no mode, so its old hits would otherwise have huge
        # weights and keep the fit from ever settling.
        super().__init__(task, model, goal, log_tail, trimmed_share=score_policy.NEGLIGIBLE_MODE_SHARE)
        self.dimension = model.inputs.example.size
        self.modes: list[Gaussian] = []
        # The regions that the probe has found. Every refit adds a mode for any region that matters and that the new fit
        # does not cover.
        self.regions: list[Region] = []
        # The share of the event's probability that is covered by Gaussians placed at design points, and not by
        # Gaussians fitted to hits.
        self.design_point_share = 0.0
        # The relative variance of one draw from the current modes. It is optimistic, since it is predicted from the
        # hits to which they were fitted.
        self.predicted_variance = math.inf
        self.wants_another_round = True
        # One Gaussian that is fitted to all the hits if there are three or more modes, to cover the gaps between them.
        self._overall: Gaussian | None = None
        # The share of the event's probability that lies in clusters whose effective sample size is below
        # `FEWEST_FOR_SHAPE + dimension / 4`, which is too small for a reliable fit.
        self._undersampled_share = 1.0
        self._fitted_modes = 1
        self._rounds_left = 0
        # The number of draws in the latest round that was planned.
        self._draws = 0

    @property
    def distance(self) -> float:
        """An estimate of how far the event lies from the origin."""
        return distance_of(self.log_tail)

    @property
    def radial(self) -> bool:
        """Whether the main mode is a change of scale in many inputs, as the outside of a sphere is.

        Half-spaces describe such an event poorly. The test compares the radius of the mode's draws with that of
        standard normals, leaving out the few directions (`axes`) in which the mode has a standard deviation of its own.
        The two must differ by more than `RADIAL_DEVIATIONS` standard deviations of that radius.
        """
        main = self.modes[0]
        directions = len(main.mean) - len(main.axes)
        return math.sqrt(2 * directions) * abs(math.log(main.other_deviation)) > policy.RADIAL_DEVIATIONS

    def density(
        self, defensive_share: float = policy.PILOT_DEFENSIVE_SHARE, bridging: Sequence[Gaussian] = ()
    ) -> Density:
        """Return a mixture of the current modes, a wider (defensive) copy of each, and the `bridging` components.

        Each bridging component gets its own `share` of all the draws. The defensive copies get the fraction
        `defensive_share` of each mode's draws.
        """
        remaining = 1 - sum(component.share for component in bridging)
        overall = [] if self._overall is None else [self._overall.with_share(remaining * policy.OVERALL_SHARE)]
        return defensive_mixture(self.modes, self.log_tail, defensive_share, [*bridging, *overall])

    def refine(self, work_limit: float, most_rounds: int = policy.MOST_ROUNDS) -> None:
        """Run rounds until another would not pay, `most_rounds` have run, or the run's calls approach `work_limit`."""
        self._rounds_left = most_rounds
        self._work_limit = work_limit
        self._draws = 0
        self.pilot = self._next_round()
        self.finish()

    # ---- What the probe asks and reports

    def half_spaces(self) -> HalfSpaces:
        """Return the half-spaces that the known regions and the current modes explain."""
        centres = [region.centre for region in self.regions]
        return HalfSpaces.of(centres, [mode.mean for mode in self.modes], self.log_tail)

    def heavy_hits(self, survivors: Floats) -> Floats:
        """Return the hits with heavy weights, among the adaptive pilot's `survivors` and among the pooled hits.

        Such hits lie at the fringe of the known modes, where another mode may begin. A survivor is heavy if its weight
        under the current density exceeds `HEAVY_WEIGHT` times the median. A pooled hit is heavy if its share of the
        estimate exceeds both `HEAVY_WEIGHT` times the average share and `NEGLIGIBLE_MODE_SHARE`. If no hits have been
        pooled yet, all the survivors are returned.
        """
        if not len(self.pooled):
            return survivors
        sample, density = self.pooled.sample(), self.density()
        least_share = max(policy.HEAVY_WEIGHT / len(sample.weights), score_policy.NEGLIGIBLE_MODE_SHARE)
        is_heavy = density.log_weights(survivors) > self._log_heavy_weight(density)
        return np.vstack([survivors[is_heavy], sample.points[sample.weights > least_share]])

    def uncovered(self, regions: Sequence[Region]) -> list[Region]:
        """Return those regions that are near enough to the origin to matter, and that the density seldom draws.

        A region matters if exp(-|centre|^2 / 2) exceeds `NEGLIGIBLE_MODE_SHARE` times the event's probability. It is
        seldom drawn if at least two of its example points are heavy. Until a round has had hits, every region that
        matters is returned.
        """
        log_negligible = self.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE)
        regions = [region for region in regions if -float(region.centre @ region.centre) / 2 > log_negligible]
        if not regions or not self.round_statistics:
            return regions
        density = self.density()
        log_weights = density.log_weights(np.vstack([region.examples for region in regions])).reshape(len(regions), -1)
        # Judge each region by the second largest weight among its example points, since the largest may be an outlier.
        second_heaviest = np.sort(log_weights)[:, -2]
        log_heavy = self._log_heavy_weight(density)
        return [region for region, log in zip(regions, second_heaviest, strict=True) if log > log_heavy]

    def add_probe_draws(self, density: Density, draws: int, hits: Population) -> None:
        """Pool the hits among the probe's draws, and refit if they show that the variance is well above the prediction.

        The refit happens if the current density's variance, as estimated from all the pooled hits, exceeds
        `1.5 * (1 + predicted_variance)`. In few dimensions the probe's hits are enough by themselves to fit a mode that
        was missing.
        """
        self.pooled.add(density, draws, hits.states, hits.scores)
        if len(self.pooled) and self.pooled.variance(self.density()) > 1.5 * (1 + self.predicted_variance):
            self._unsettle()
            self._refit()

    def add_regions(self, regions: Sequence[Region]) -> None:
        """Add a mode for each of the probe's new regions, which the next round must then confirm."""
        self._append_modes(regions)
        self._unsettle()

    # ---- Rounds

    def refined(self, statistics: RoundStatistics) -> RoundPilot | None:
        """Refit the modes after a round with hits, and return the next round if one is worth running."""
        self.pooled.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self.round_statistics.append(statistics)
        self._refit()
        self.variance = self.pooled.variance(statistics.density)
        self.predicted_variance = self.pooled.variance(self.density())
        confirmed = self._confirms_fit(statistics, self.predicted_variance, policy.FEWEST_EFFECTIVE_DRAWS)
        self.settled = confirmed and self._undersampled_share < policy.SIGNIFICANT_SHARE
        predicted_saving = (self.variance - self.predicted_variance) * MIN_REPLICATES / VARIANCE_GOAL
        self.wants_another_round = (
            not self.settled
            or self._undersampled_share > 3 * score_policy.NEGLIGIBLE_MODE_SHARE
            or predicted_saving > policy.LEAST_GAIN_PER_DRAW * statistics.draws
        )
        return self._next_round() if self.wants_another_round else None

    def enlarged(self, statistics: RoundStatistics) -> RoundPilot | None:
        """Record a round without hits, and return one last round, if the limits allow another."""
        self.pooled.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self._unsettle()
        self.variance = math.inf
        self._rounds_left = min(self._rounds_left - 1, 1)
        return self._next_round()

    def _next_round(self) -> RoundPilot | None:
        """Plan the next round, or return None if no rounds are left or the calls left cannot pay for a useful one."""
        usual = policy.ROUND_DRAWS + policy.ROUND_DRAWS_PER_INPUT * self.dimension
        # A fit needs an effective sample size of about 2 * dimension + 40, and each effective draw takes about
        # `variance` real ones. `for_variance` is that number of draws, capped at twice the last round's. The round aims
        # for more if its usual size or its modes need more.
        for_variance = min(2 * self._draws, (2 * self.dimension + 40) * self.variance)
        wanted = max(usual, self._draws_for_modes(), for_variance)
        # A round takes at most half of the calls that are left, unless that would make it under half the usual size.
        left = self._work_limit - self.task.run.work
        affordable = max(left / 2, min(left, usual / 2))
        self._draws = int(min(wanted, affordable, self.model.inputs.capacity))
        self._rounds_left -= 1
        # A useful round has at least `FEWEST_PER_BATCH` draws while the fit is unsettled, and at least half of the
        # wanted draws once it is settled.
        if self._draws < (wanted / 2 if self.settled else score_policy.FEWEST_PER_BATCH) or self._rounds_left < 0:
            return None
        return RoundPilot(self.model, self.goal, self.density(), self._draws)

    def _draws_for_modes(self) -> int:
        """Return the draws that a round needs for the current modes, or 0 if there is only one mode.

        Every mode gets 4 draws. Up to `MOST_MODES` of them get another 60 + 8 * dimension each, since a fit has more
        parameters in more dimensions. If the Gaussians at design points, which need no fit, hold over half of the
        event, only the fitted modes get those extra draws, and at most `MOST_MINOR_FITS` of them.
        """
        if len(self.modes) <= 1:
            return 0
        if self.design_point_share > 0.5:
            to_fit = min(self._fitted_modes, MOST_MINOR_FITS)
        else:
            to_fit = min(len(self.modes), policy.MOST_MODES)
        return to_fit * (60 + 8 * self.dimension) + 4 * len(self.modes)

    def _unsettle(self) -> None:
        self.settled = False
        self.wants_another_round = True

    def _describe_fit(self) -> str:
        return f"modes: {len(self.modes)}"

    # ---- The fit

    def _refit(self) -> None:
        """Replace the modes by the best fit to the pooled hits, and add back any region that the fit misses."""
        self.log_tail = min(self.pooled.log_tail, 0.0)
        sample = self.pooled.sample()
        hints = [mode.mean for mode in self.modes[: policy.MOST_MODES]]
        fit = self._fit_by_clusters(sample, hints)
        overall = fit_gaussian(sample, hints) if len(fit.modes) > 1 else None
        if overall is not None:
            single = _Fit([overall], [sample])
            if single.loss(sample) < fit.loss(sample) + LEAST_GAIN_OF_MODES:
                fit = single

        self.modes = sorted(fit.modes, key=lambda mode: -mode.share)
        self._overall = overall if len(fit.modes) > 2 else None
        self._fitted_modes = len(fit.clusters)
        fitted_share = sum(cluster.share for cluster in fit.clusters)
        self.design_point_share = max(1 - fitted_share, 0.0) if len(fit.modes) > len(fit.clusters) else 0.0
        enough_hits = score_policy.FEWEST_FOR_SHAPE + self.dimension / 4
        self._undersampled_share = sum(cluster.share for cluster in fit.clusters if cluster.size < enough_hits)

        # Add back the Gaussians that the probe fitted to Markov chains inside narrow regions, if the whole sample is
        # small (`few_hits`) or undersampled clusters hold over `SIGNIFICANT_SHARE` of the event. They describe such
        # regions far better than a fit to a few heavy hits does.
        few_hits = sample.size < 4 * policy.FEWEST_EFFECTIVE_DRAWS + self.dimension
        if few_hits or self._undersampled_share > policy.SIGNIFICANT_SHARE:
            self._append_modes([region for region in self.regions if region.shape is not None])
        self._append_modes(self.uncovered(self.regions))

    def _fit_by_clusters(self, sample: WeightedSample, hints: Sequence[Floats]) -> _Fit:
        """Return the better of up to two candidate fits to the sample.

        The first candidate places Gaussians at the known design points, if there are any, and clusters only the hits
        that those Gaussians do not explain. The second clusters all the hits. The second is skipped if at least
        `MANY_DESIGN_POINTS` Gaussians were placed, and they leave at most `DIFFUSE_SHARE` of the event unexplained.
        """
        candidates = []
        unexplained = sample
        if placed := self._modes_at_design_points():
            unexplained = sample.take(HalfSpaces.of([mode.mean for mode in placed]).distances(sample.points) > 0)
            parts = (
                clusters(unexplained, self.distance, hints)
                if unexplained.share > score_policy.NEGLIGIBLE_MODE_SHARE
                else []
            )
            candidates.append(_Fit([fit_gaussian(part, hints) for part in parts] + placed, parts))
        if len(placed) < policy.MANY_DESIGN_POINTS or unexplained.share > policy.DIFFUSE_SHARE:
            parts = clusters(sample, self.distance, hints)
            candidates.append(_Fit([fit_gaussian(part, hints) for part in parts], parts))
        return candidates[0] if len(candidates) == 1 else min(candidates, key=lambda fit: fit.loss(sample))

    def _modes_at_design_points(self) -> list[Gaussian]:
        """Return a Gaussian for the half-space beyond each known design point, except at corners of the boundary.

        A design point is also left out if its half-space has at most `NEGLIGIBLE_MODE_SHARE / 100` of the event's
        probability.
        """
        flat = [region for region in self.regions if region.design_point and region.design_point.faces == 1]
        lengths = np.array([math.hypot(*region.design_point.point) for region in flat if region.design_point])
        # Give each Gaussian its half-space's share of the event's probability. The standard normal tail beyond r is
        # about exp(-r^2 / 2) / (1 + 2.5 r).
        shares = np.exp(np.minimum(-(lengths**2) / 2 - self.log_tail, 0)) / (1 + 2.5 * lengths)
        widths = np.minimum(policy.DESIGN_POINT_WIDTH / lengths, 1)
        return [
            Gaussian(
                share, region.centre, region.centre[np.newaxis] / math.hypot(*region.centre), np.array([width]), 1.0
            )
            for region, share, width in zip(flat, shares, widths, strict=True)
            if share > score_policy.NEGLIGIBLE_MODE_SHARE / 100
        ]

    def _append_modes(self, regions: Sequence[Region]) -> None:
        """Append a mode for each region: its fitted `shape` if it has one, or else a unit Gaussian at its centre.

        With n modes in all, a fitted shape gets the share 1 / n. A unit Gaussian gets the share of the event's
        probability that a half-space would have if it began at the region's centre. That share is clipped to between
        0.1 / n and 1 / n, so that both the new mode and the other modes are sure to be drawn.
        """
        equal_share = 1 / (len(self.modes) + len(regions))
        for region in regions:
            if region.shape is not None:
                self.modes.append(region.shape.with_share(equal_share))
                continue
            length = math.hypot(*region.centre)
            share = math.exp(min(-(length**2) / 2 - self.log_tail, 0)) / (1 + 2.5 * length)
            self.modes.append(Gaussian.isotropic(min(max(share, equal_share / 10), equal_share), region.centre))

    def _log_heavy_weight(self, density: Density) -> float:
        """Return the log weight above which a hit counts as heavy under `density`."""
        return self.pooled.median_log_weight(density) + math.log(policy.HEAVY_WEIGHT)
