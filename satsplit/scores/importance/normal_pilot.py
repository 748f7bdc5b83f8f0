"""The survey of standard normal space: it fits the event's modes, probes for more, and says whether to trust them."""

import math

import numpy as np

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import plan, policy
from satsplit.scores.importance.bridging import Ramp, scouted
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.design_points import design_points
from satsplit.scores.importance.failures import weigh_failures
from satsplit.scores.importance.levels import Levels
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import fit_modes
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.importance.search import Search
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.guide import Guide
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Floats, Population


class NormalImportancePilot(ImportancePilot):
    """A scout among the normals behind another space may have stalled short of the goal."""

    tuner: DensityTuner

    def __init__(
        self,
        model: ScoreModel,
        goal: float,
        adaptive_pilot: ScoreAdaptivePilot,
        guide: ScoreAdaptivePilot,
        splitting_cost: float,
        calls: float,
    ) -> None:
        super().__init__(model, goal, adaptive_pilot, guide, splitting_cost, calls)
        self._reached = adaptive_pilot.level >= goal
        self.tuner = DensityTuner(self.task, model, goal, (adaptive_pilot if self._reached else guide).log_tail)
        self.ramp = Ramp(self.tuner, adaptive_pilot)
        self._survivors = adaptive_pilot.highest_states
        self._levels = Levels(adaptive_pilot.pools or [(self._survivors, 0.0)], self.tuner.log_tail)
        self.search: Search | None = None

    @property
    def work_limit(self) -> float:
        """Where the score cannot be climbed in this space, no density will be used, and the probe alone needs less."""
        return super().work_limit if self._reached else min(super().work_limit, self._start + score_policy.LEAST_DRIVEN)

    def fit(self, probing: bool) -> None:
        tuner, adaptive_pilot = self.tuner, self.adaptive_pilot
        tuner.modes = _first_modes(adaptive_pilot, self._survivors, tuner.distance)
        if not probing:
            tuner.refine(self.work_limit)
            return
        tuner.refine(self._start + policy.BEFORE_PROBE * (self.work_limit - self._start), policy.FIRST_ROUNDS)
        whole_walk = score_policy.WALKER_STEPS * (score_policy.CLOUD + tuner.dimension)
        patience = max(policy.PATIENT_WALKS * whole_walk, policy.PATIENT_SHARE * self.splitting_cost)
        self.search = search = Search(
            tuner, self._levels, self._survivors.states[: None if self._reached else 0], patience, adaptive_pilot.prefix
        )
        distance, refined = math.inf, False
        while True:
            if tuner.distance < policy.NEARER * distance:
                distance = tuner.distance
                search.scatter(min(self._most, self.run.draws_left) / 4)
            if found := search.follow(self.work_limit):
                tuner.adopt(found)
                tuner.settled, tuner.hopeful, refined = False, True, False
                tuner.refine(self.work_limit, 1)
                # Some events have too many modes to fit, as one of a permutation has among the normals behind it.
                spent = self.run.work - self._start
                if search.fitting and spent > policy.WALKS_TO_FIT * whole_walk and self._far_below_adaptive_pilot():
                    search.stop_fitting()
            elif not search.fitting and self._far_below_adaptive_pilot():
                return
            elif tuner.hopeful and not refined and not (search.unfinished and len(tuner.regions) > policy.FIRST_WAVE):
                tuner.refine(self.work_limit)
                refined = True
            else:
                return

    @property
    def unfinished(self) -> bool:
        return self.search is not None and self.search.unfinished

    def weigh_failures(self, log_event: float) -> float:
        return -math.inf if self.search is None else weigh_failures(self.search, self.model, log_event, self.run)

    @property
    def cost_to_target(self) -> float:
        return plan.cost_to_target(self.tuner)

    @property
    def mode_count(self) -> int:
        return sum(mode.share > policy.MISSED_SHARE for mode in self.tuner.modes)

    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        return plan.experiment(self.tuner, self.ramp, self.fewest_draws, keep, log_p)

    def design_points(self, calls: float) -> Floats:
        tuner = self.tuner
        cloud = tuner.archive.cloud() if len(tuner.archive) else scouted(self._survivors, self.adaptive_pilot)
        found = [region.nearest for region in tuner.regions if region.nearest]
        least = tuner.log_tail + math.log(score_policy.NEGLIGIBLE / 10)
        known = [nearest for nearest in found if -float(nearest.point @ nearest.point) / 2 > least]
        return design_points(self.model, self.goal, cloud, tuner.log_tail, known, self.task, calls)

    @property
    def fewest_draws(self) -> float:
        """For all the replicates. Where some modes hid, lesser ones may lie between them, and only draws find those."""
        tuner = self.tuner
        ragged = (tuner.regions or len(tuner.modes) > 2) and tuner.dimension > policy.SEEN_WHOLE
        ragged = ragged and tuner.anchored < 1 - policy.MISSED_SHARE
        return min(policy.RAGGED_SHARE * self.splitting_cost, policy.MOST_RAGGED) if ragged else 0.0

    def doubt(self, log_p: float | None) -> str:
        """Why the modes may not be the whole event, or that of the quantile `log_p`. Empty if nothing says so."""
        tuner = self.tuner
        if not tuner.settled:
            return "the fit did not settle"
        if self.unfinished:
            return "the probe was still finding modes"
        if self._far_below_adaptive_pilot():
            return "it finds far less probability than the splitting pilot did"
        if not self._reached:
            return "the pilot did not reach the event among the normals behind the inputs"
        density = self.ramp.standard_density()
        logs = density.log_weights(self._survivors.states) - tuner.log_tail
        missed = float(np.mean(logs > math.log(policy.HEAVY**2 * (1 + tuner.variance))))
        log_climbed = self.adaptive_pilot.log_tail
        if self.guide is not self.adaptive_pilot:
            # A climb among a sampler's normals may lose most of a region. The user's move measures it, though roughly.
            log_climbed = max(log_climbed, self.guide.log_tail + self.leeway)
        if missed * math.exp(min(log_climbed - tuner.log_tail, 0)) > policy.MISSED_SHARE:
            return "it misses states that the splitting pilot reached"
        if self._unfollowed(density):
            return "the splitting pilot passed through other modes, and no probe followed them"
        scouts_error = 0 if self.misled else self.adaptive_pilot.log_tail - tuner.log_tail
        if log_p is not None and not self.ramp.covers_quantile(log_p, scouts_error):
            return "the quantile lies in other modes than those that were fitted"
        return ""

    def _unfollowed(self, density: Density) -> bool:
        if self.tuner.radial:
            return not self.search and bool(self.ramp.levels_missed(density))
        followed = self.search and self.search.climbed
        return not followed and self._levels.odd_share(self.tuner.half_spaces()) > policy.MISSED_AT_LEVEL


def _first_modes(adaptive_pilot: ScoreAdaptivePilot, survivors: Population, distance: float) -> list[Gaussian]:
    guide = adaptive_pilot.rungs[-1].move
    good = isinstance(guide, Guide) and guide.autocorrelation < score_policy.GOOD_GUIDE
    if isinstance(guide, Guide) and good and len(guide.direction) > policy.FEW_DIMENSIONS:
        # The last level was a half-space, whose direction is known far better than the survivors' mean.
        return [Gaussian.round(1, guide.direction * float(np.mean(survivors.states @ guide.direction)))]
    return fit_modes(scouted(survivors, adaptive_pilot), distance, adaptive_pilot.directions)
