"""Maps the event after the scout: fits its modes, probes for more, and says whether the map can be trusted."""

import math

import numpy as np

from satsplit.pilots.pilot import Brief
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.guide import Guide
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.evidence import Evidence, evidence
from satsplit.scores.importance.levels import Levels
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import fit_modes
from satsplit.scores.importance.ramp import Ramp, scouted
from satsplit.scores.importance.search import Search
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.model import ScoreModel
from satsplit.scores.scout import ScoreScout
from satsplit.splitting.population import Population


class Survey:
    """`price` is the calls that splitting would take. The survey spends a share of that, unless splitting is misled.

    It never takes many more than `calls`.
    """

    def __init__(self, model: ScoreModel, goal: float, scout: ScoreScout, run: Run, price: float, calls: float) -> None:
        assert scout.pool is not None
        self.tuner = DensityTuner(Brief(run=run, name="survey"), model, goal, scout.log_tail)
        self.ramp = Ramp(self.tuner, scout)
        self._model, self._scout, self._run, self._price = model, scout, run, price
        self._survivors, self._levels = scout.pool, Levels(scout.pools)
        self._start, self._most = run.work, calls
        self.search: Search | None = None

    @property
    def misled(self) -> bool:
        """Whether the scout missed most of the event, as the replicates of splitting would."""
        return self.tuner.log_tail > self._scout.log_tail + self._leeway

    @property
    def _work_limit(self) -> float:
        wanted = max(policy.SURVEY_SHARE * self._price, policy.LEAST_SURVEY)
        return self._start + min(wanted * (policy.MISLED_FACTOR if self.misled else 1), self._most)

    @property
    def _leeway(self) -> float:
        """How far the scout's estimate may be out by chance, as a logarithm."""
        return 1 + 3 * self._scout.log_deviation

    def fit(self, probing: bool) -> None:
        tuner, scout = self.tuner, self._scout
        tuner.modes = _first_modes(scout, self._survivors, tuner.distance)
        if not probing:
            tuner.refine(self._work_limit)
            return
        tuner.refine(self._start + policy.BEFORE_PROBE * (self._work_limit - self._start), policy.FIRST_ROUNDS)
        whole_walk = policy.WALKER_STEPS * (policy.CLOUD + self._model.inputs.dimension)
        patience = max(policy.PATIENT_WALKS * whole_walk, policy.PATIENT_SHARE * self._price)
        self.search = search = Search(tuner, self._levels, self._survivors.states, patience)
        distance, refined = math.inf, False
        while True:
            if tuner.distance < policy.NEARER * distance:
                distance = tuner.distance
                search.scatter(min(self._most, self._run.draws_left) / 4)
            if found := search.follow(self._work_limit):
                tuner.adopt(found)
                tuner.settled, tuner.hopeful, refined = False, True, False
                tuner.refine(self._work_limit, 1)
            elif tuner.hopeful and not refined and not (search.unfinished and len(tuner.regions) > policy.FIRST_WAVE):
                tuner.refine(self._work_limit)
                refined = True
            else:
                return

    def sharpen_bound(self) -> None:
        wanted = min(max(policy.WEIGHED_SHARE * self._price, policy.FEWEST_WEIGHED), policy.MOST_WEIGHED)
        left = self._start + self._most - self._run.work
        if (draws := int(min(wanted, left, self._model.inputs.capacity))) >= policy.WIDTH:
            self.tuner.weigh(draws)

    def evidence(self) -> Evidence:
        return evidence(self.tuner.readings, self._survivors.states, self._run.settings.confidence)

    @property
    def fewest_draws(self) -> float:
        """For all the replicates. Where some modes hid, lesser ones may lie between them, and only draws find those."""
        tuner = self.tuner
        ragged = (tuner.regions or len(tuner.modes) > 2) and self._model.inputs.dimension > policy.SEEN_WHOLE
        return min(policy.RAGGED_SHARE * self._price, policy.MOST_RAGGED) if ragged else 0.0

    def doubt(self, log_p: float | None) -> str:
        """Why the modes may not be the whole event, or that of the quantile `log_p`. Empty if nothing says so."""
        tuner = self.tuner
        if not tuner.settled:
            return "the fit did not settle"
        if self.search and self.search.unfinished:
            return "the probe was still finding modes"
        if tuner.log_tail < self._scout.log_tail - 2 * self._leeway:
            return "it finds far less probability than the splitting pilot did"
        density = self.ramp.standard_density()
        logs = density.log_weights(self._survivors.states) - tuner.log_tail
        missed = float(np.mean(logs > math.log(policy.HEAVY**2 * (1 + tuner.variance))))
        if missed * math.exp(min(self._scout.log_tail - tuner.log_tail, 0)) > policy.MISSED_SHARE:
            return "it misses states that the splitting pilot reached"
        if self._unfollowed(density):
            return "the splitting pilot passed through other modes, and no probe followed them"
        scouts_error = 0 if self.misled else self._scout.log_tail - tuner.log_tail
        if log_p is not None and not self.ramp.covers_quantile(log_p, scouts_error):
            return "the quantile lies in other modes than those that were fitted"
        return ""

    def _unfollowed(self, density: Density) -> bool:
        if self.tuner.radial:
            return not self.search and bool(self.ramp.levels_missed(density))
        followed = self.search and self.search.climbed
        return not followed and self._levels.odd_share(self.tuner.half_spaces()) > policy.MISSED_AT_LEVEL


def _first_modes(scout: ScoreScout, survivors: Population, distance: float) -> list[Gaussian]:
    guide = scout.rungs[-1].move
    good = isinstance(guide, Guide) and guide.autocorrelation < policy.GOOD_GUIDE
    if isinstance(guide, Guide) and good and len(guide.direction) > policy.FEW_DIMENSIONS:
        # The last level was a half-space, whose direction is known far better than the survivors' mean.
        return [Gaussian.round(1, guide.direction * float(np.mean(survivors.states @ guide.direction)))]
    return fit_modes(scouted(survivors, scout), distance, scout.directions)
