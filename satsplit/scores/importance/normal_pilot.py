"""The importance pilot for standard normal space.

The pilot fits Gaussians to the adaptive pilot's survivors, and refines them by a few rounds of the cross-entropy
method. The probe and the rounds then take turns: a region of the event that the probe finds becomes a *mode* (a
Gaussian of the importance density), unless it is negligible or already covered. The next round then measures its
probability. The turns usually end when the probe finds nothing more or the calls run out. `doubt` has the checks that
the density must pass before it is used.

The *splitting pilot* is the adaptive pilot from which splitting would be planned. Unless the inputs come from a
sampler, it is the same object as `adaptive_pilot`.
"""

import math

import numpy as np

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import pilot, plan, policy
from satsplit.scores.importance.bridging import BridgingDensities, survivor_sample
from satsplit.scores.importance.clusters import fit_modes
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.design_points import design_points
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.importance.probe.failures import weigh_failures
from satsplit.scores.importance.probe.levels import LevelDistances
from satsplit.scores.importance.probe.local import mean_shift_calls
from satsplit.scores.importance.probe.search import ModeSearch
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.active_direction import ActiveDirectionMove
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Floats, Population


class NormalImportancePilot(ImportancePilot):
    """The importance pilot for inputs that are a function of standard normals.

    If the inputs come from a sampler, the normals are the random numbers that it consumes, and `adaptive_pilot` is a
    second adaptive pilot that ran on those normals. That pilot may have given up before it reached the event. The
    density is then not trusted, but the probe can still look for parts of the event that splitting misses.
    """

    tuner: DensityTuner

    def __init__(
        self,
        model: ScoreModel,
        goal: float,
        adaptive_pilot: ScoreAdaptivePilot,
        splitting_pilot: ScoreAdaptivePilot,
        splitting_cost: float,
        calls: float,
    ) -> None:
        super().__init__(model, goal, adaptive_pilot, splitting_pilot, splitting_cost, calls)
        self._reached = adaptive_pilot.level >= goal
        self.tuner = DensityTuner(
            self.task, model, goal, (adaptive_pilot if self._reached else splitting_pilot).log_tail
        )
        self._bridging = BridgingDensities(self.tuner, adaptive_pilot)
        self._survivors = adaptive_pilot.highest_states
        self._levels = LevelDistances(adaptive_pilot.pools or [(self._survivors, 0.0)], self.tuner.log_tail)
        self._search: ModeSearch | None = None

    @property
    def work_limit(self) -> float:
        """The value of the run's count of calls at which this pilot must stop.

        If the adaptive pilot did not reach the event, this pilot gets at most `FEWEST_SECOND_PILOT_CALLS` calls, since
        the density is then unlikely to be used, and the probe alone needs fewer calls.
        """
        if self._reached:
            return super().work_limit
        return min(super().work_limit, self._work_at_start + score_policy.FEWEST_SECOND_PILOT_CALLS)

    def fit(self, probing: bool) -> None:
        """Fit the first modes to the adaptive pilot's survivors and refine them, with the probe if `probing`."""
        tuner = self.tuner
        tuner.modes = _first_modes(self.adaptive_pilot, self._survivors, tuner.distance)
        if not probing:
            tuner.refine(self.work_limit)
            return
        budget = self.work_limit - self._work_at_start
        tuner.refine(self._work_at_start + policy.SHARE_BEFORE_PROBE * budget, policy.ROUNDS_BEFORE_PROBE)
        patience = max(
            policy.PATIENCE_IN_SEARCHES * mean_shift_calls(tuner.dimension), policy.PATIENCE_SHARE * self.splitting_cost
        )
        hits = self._survivors.states if self._reached else self._survivors.states[:0]
        self._search = ModeSearch(tuner, self._levels, hits, patience, self.adaptive_pilot.prefix)
        self._probe_and_refine(self._search)

    def _probe_and_refine(self, search: ModeSearch) -> None:
        """Alternate between the probe and the rounds, until the probe finds nothing new after the fit was refined.

        When the probe has no new region to report, the loop also ends if the tuner wants no further round, or if the
        density is sure to be rejected.
        """
        tuner = self.tuner
        probed_distance = math.inf
        refined = False
        while True:
            if tuner.distance < policy.REDRAW_BELOW_DISTANCE * probed_distance:
                probed_distance = tuner.distance
                # Make the probe's broad draws (`probe/widened.py`), at the start and whenever the event's estimated
                # distance falls below `REDRAW_BELOW_DISTANCE` times the one that they assumed. They may take a quarter
                # of the calls that `max_calls` allows.
                search.draw_widened(min(self._most_calls, self.run.draws_left) / 4)
            if found := search.find_regions(self.work_limit):
                tuner.add_regions(found)
                tuner.refine(self.work_limit, most_rounds=1)
                refined = False
                if search.follows_fringes and self._has_too_many_modes():
                    search.ignore_fringes()
                continue
            # Skip further rounds if `doubt` is sure to reject the density. That is so if the density's log probability
            # is below splitting's by over `2 * _log_margin`, and the probe has given up on finding the missing modes,
            # which it records by clearing `follows_fringes`. It is also so if the probe ran out of calls after finding
            # more than `FEW_REGIONS` regions.
            abandoned = not search.follows_fringes and self._far_below_splitting()
            cut_short = search.unfinished and len(tuner.regions) > policy.FEW_REGIONS
            if abandoned or cut_short or refined or not tuner.wants_another_round:
                return
            tuner.refine(self.work_limit)
            refined = True

    def _has_too_many_modes(self) -> bool:
        """Return whether the event seems to have more modes than the probe can find.

        The sign is that this pilot has spent the cost of `SEARCHES_BEFORE_GIVING_UP` of the probe's mean-shift searches
        (`probe/local.py`), and the density still gives a log probability that is below splitting's by over twice the
        allowance for sampling error, `_log_margin`. That happens, for example, in the space of the normals from which a
        random permutation is made.
        """
        spent = self.run.work - self._work_at_start
        long_search = policy.SEARCHES_BEFORE_GIVING_UP * mean_shift_calls(self.tuner.dimension)
        return spent > long_search and self._far_below_splitting()

    @property
    def unfinished(self) -> bool:
        return self._search is not None and self._search.unfinished

    def doubt(self, log_p: float | None) -> str:
        """Return the first reason why the density may not cover the event or the quantile, or an empty string."""
        if not self.tuner.settled:
            return pilot.NOT_SETTLED
        if self.unfinished:
            return "the probe was still finding modes"
        if self._far_below_splitting():
            return pilot.FAR_BELOW_SPLITTING
        if not self._reached:
            return "a pilot on the normal variables that drive the sampler did not reach the event"
        density = self._bridging.default_density()
        log_reached = self.adaptive_pilot.log_tail
        if self.splitting_pilot is not self.adaptive_pilot:
            # `log_reached` is the log probability that the survivors represent. An adaptive pilot that ran on the
            # normals behind a sampler may underestimate it badly. The splitting pilot, which used the user's own move,
            # has estimated it too, so take the upper end of that estimate if it is higher.
            log_reached = max(log_reached, self.splitting_pilot.log_tail + self._log_margin)
        if self._misses_survivors(density, self._survivors.states, log_reached):
            return pilot.MISSES_SURVIVORS
        if self._passed_other_modes(density):
            return "the splitting pilot passed through other modes, and no probe followed them"
        log_error = 0 if self.misled else self.adaptive_pilot.log_tail - self.tuner.log_tail
        if log_p is not None and not self._bridging.covers_quantile(log_p, log_error):
            return pilot.MISSES_QUANTILE
        return ""

    def _passed_other_modes(self, density: Density) -> bool:
        """Return whether the adaptive pilot's survivors at lower levels hint at modes that nothing has followed up.

        Unless `tuner.radial` is true, the hint is that more than the share `MISSED_AT_LEVEL` of some level's survivors
        score higher than their distance from the known modes would suggest. That hint is ignored if the probe has
        already climbed the score from such points.

        If the event surrounds the origin (`tuner.radial`), the hint is instead a level that `density` does not cover.
        That hint is ignored if the probe has run.
        """
        if self.tuner.radial:
            return self._search is None and bool(self._bridging.missed_levels(density))
        if self._search is not None and self._search.followed_misses:
            return False
        return self._levels.promising_share(self.tuner.half_spaces()) > policy.MISSED_AT_LEVEL

    def weigh_failures(self, log_event: float) -> float:
        """Return the log probability of the inputs at which the score fails, or minus infinity if the probe met none.

        Under `on_error="raise"`, raise `InputError` unless that probability is negligible beside exp(`log_event`).
        """
        return -math.inf if self._search is None else weigh_failures(self._search.steps, log_event)

    @property
    def cost_to_target(self) -> float:
        return plan.cost_to_target(self.tuner)

    @property
    def mode_count(self) -> int:
        return sum(mode.share > policy.SIGNIFICANT_SHARE for mode in self.tuner.modes)

    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        """Return the experiment that draws from the fitted mixture and its bridging densities."""
        return plan.experiment(self.tuner, self._bridging, self._draws_for_minor_modes(), keep, log_p)

    def _draws_for_minor_modes(self) -> float:
        """Return the minimum total of the replicates' draws, which is 0 unless small modes may be undiscovered.

        If the probe found regions or there are more than two modes, smaller modes may lie between the known ones, and
        only many draws will hit them. That is no concern in up to `FULLY_PROBED_DIMENSIONS` dimensions, or if the
        Gaussians that the tuner placed at design points account for all but `SIGNIFICANT_SHARE` of the event's
        probability.
        """
        tuner = self.tuner
        may_have_minor_modes = (
            (bool(tuner.regions) or len(tuner.modes) > 2)
            and tuner.dimension > policy.FULLY_PROBED_DIMENSIONS
            and tuner.design_point_share < 1 - policy.SIGNIFICANT_SHARE
        )
        if not may_have_minor_modes:
            return 0.0
        return min(policy.MINOR_MODES_SHARE * self.splitting_cost, policy.MOST_MINOR_MODES_DRAWS)

    def design_points(self, calls: float) -> Floats:
        """Return the design points that can be confirmed within `calls` further calls.

        This works even if `fit` has not run. Design points from the probe are reused, unless they lie so far from the
        origin that their probability is negligible.
        """
        tuner = self.tuner
        sample = tuner.pooled.sample() if len(tuner.pooled) else survivor_sample(self._survivors, self.adaptive_pilot)
        found = [region.design_point for region in tuner.regions if region.design_point]
        log_negligible = tuner.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE / 10)
        known = [each for each in found if -float(each.point @ each.point) / 2 > log_negligible]
        return design_points(self.model, self.goal, sample, tuner.log_tail, known, self.task, calls)


def _first_modes(adaptive_pilot: ScoreAdaptivePilot, survivors: Population, distance: float) -> list[Gaussian]:
    """Return the modes for the first round, which are fitted to the adaptive pilot's survivors."""
    move = adaptive_pilot.tuned_stages[-1].move
    if (
        isinstance(move, ActiveDirectionMove)
        and move.autocorrelation < score_policy.GOOD_AUTOCORRELATION
        and len(move.direction) > policy.FEW_DIMENSIONS
    ):
        # Start with one unit Gaussian, centred on the survivors' mean as projected onto `move.direction`. An
        # `ActiveDirectionMove` redraws the states along that direction, in which the score rises. Its autocorrelation
        # is below `GOOD_AUTOCORRELATION` only if the last level is nearly a half-space, and `move.direction` is then
        # far more precise than the direction of the survivors' mean.
        return [Gaussian.isotropic(1, move.direction * float(np.mean(survivors.states @ move.direction)))]
    return fit_modes(survivor_sample(survivors, adaptive_pilot), distance, adaptive_pilot.directions)
