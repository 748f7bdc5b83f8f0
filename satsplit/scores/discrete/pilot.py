"""The survey of discrete inputs: the search for cut sets and the rounds take turns until they agree."""

import math

import numpy as np

from satsplit.pilots.ladder import LadderTuner
from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.pilots.tuner import TunedEstimator
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.annealing import CALL, AnnealedModel, FallingRates, falling_rates, first_mean
from satsplit.scores.discrete.cut_sets import log_masses, states_of
from satsplit.scores.discrete.fit import fit_tilt
from satsplit.scores.discrete.mixture import Tilt
from satsplit.scores.discrete.search import CutSetSearch
from satsplit.scores.discrete.tuner import FaultTuner, Parts
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.failures import require_negligible
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.modes import Cloud
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.scores.splitting.budget import replicate_draws
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


class DiscreteImportancePilot(ImportancePilot):
    """The scout may have stalled short of the goal, as it does where the score says only pass or fail."""

    tuner: FaultTuner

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
        assert isinstance(model.inputs.space, DiscreteSpace)
        self._space, self._survivors = model.inputs.space, adaptive_pilot.pool if adaptive_pilot.level >= goal else None
        log_tail = -math.inf if self._survivors is None else adaptive_pilot.log_tail
        self.tuner = FaultTuner(self.task, model, self._space, goal, log_tail)
        if self._survivors is not None:
            self.tuner.hints = [(1.0, self._tilt_to(self._survivors))]
        self._search = CutSetSearch(self.tuner, self._space, adaptive_pilot.prefix)
        self._probed = self._complete = False
        self._annealed: TunedEstimator | None = None

    def fit(self, probing: bool) -> None:
        tuner, search = self.tuner, self._search
        if not probing:
            tuner.refine(self._left)
            return
        self._probed, searched, calls = True, 0.0, float(policy.FIRST_SEARCH)
        search.scatter(self._left / 4)
        each_tried = search.try_alone(self._left / 2)
        hits = (
            self.model.inputs.example[:0]
            if self._survivors is None
            else self._survivors.states[: score_policy.POOL_KEPT]
        )
        search.follow(hits, min(self._left / 3, max(calls, search.reduction_calls)))
        while self._left > score_policy.FEWEST_SURVEY_CALLS / 2:
            shortfall = self._search_wanted() - searched if tuner.settled and not search.exhausted else 0
            search.search(batch := min(max(calls, shortfall), self._left / (1.2 if tuner.settled else 3)))
            searched, self._complete = searched + batch, each_tried and self._accounted_for()
            deep_enough = search.exhausted or searched > 0.8 * min(self._search_wanted(), searched + self._left)
            if self._complete and tuner.settled and deep_enough:
                break
            if not (self._complete and tuner.settled):
                tuner.refine(tuner.asked + min(policy.ROUNDS_OVER_SEARCH * calls, self._left / 1.2))
                search.follow(tuner.heavy_hits(), min(self._left / 3, max(calls, search.reduction_calls)))
            if self._complete and ((tuner.settled and search.exhausted) or tuner.log_tail == -math.inf):
                break
            if self._may_anneal and not self._complete and self._out_of_reach(searched):
                break
            calls *= 2
        if self._may_anneal and (self._density_doubt(None) or self.cost_to_target > policy.DEAR_DENSITY):
            self._anneal()

    @property
    def log_estimate(self) -> float:
        log_unknown = self._search.log_unknown
        return self.tuner.log_tail if log_unknown == math.inf else max(self.tuner.log_tail, log_unknown)

    @property
    def starved(self) -> bool:
        return self.run.settings.max_calls is not None and self.tuner.asked > min(self._most, self.run.allowance) / 2

    @property
    def unfinished(self) -> bool:
        return self._probed and not self._complete and self._annealed is None

    def doubt(self, log_p: float | None) -> str:
        return "" if self._annealed is not None else self._density_doubt(log_p)

    def weigh_failures(self, log_event: float) -> float:
        search, law = self._search, self._space.law
        if not len(search.failed):
            return -math.inf
        sets = search.failing_sets(importance_policy.FAILURE_SHARE * self.run.draws_left)
        logs = [search.log_failing, float(np.logaddexp.reduce(log_masses(law, sets), initial=-math.inf))]
        split = states_of(law, sets[:1]) if sets else None
        likeliest = search.failed[:1] if split is None else self._space.joined(split.codes, split.normals)
        require_negligible(self.model, likeliest, max(logs) if sets else None, log_event, self.run)
        return max(logs)

    @property
    def cost_to_target(self) -> float:
        if self._annealed is not None:
            return self._annealed.cost_to_target(VARIANCE_GOAL) / CALL
        return MIN_REPLICATES * self._draws()

    @property
    def mode_count(self) -> int:
        return max(
            int(
                np.count_nonzero(
                    self.tuner.known.log_masses > self.tuner.log_tail + math.log(importance_policy.MISSED_SHARE)
                )
            ),
            1,
        )

    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        if self._annealed is not None:
            rates, ladder = self._annealed.experiment.model, self._annealed.experiment.scheme
            assert isinstance(rates, FallingRates) and isinstance(ladder, Ladder)
            stage = Stage(-math.inf, self.goal, score_policy.FEWEST_DRAWS)
            return Experiment(AnnealedModel(rates, ladder, keep), Ladder((stage,)), keep)
        draws = replicate_draws(self._draws() * (1 if log_p is None else 2), self.run)
        model = ImportanceModel(self.model, self.tuner.density(self._ramp(log_p)), keep)
        return Experiment(model, Ladder((Stage(-math.inf, self.goal, draws),)), keep)

    def design_points(self, calls: float) -> States:
        known, law = self.tuner.known, self._space.law
        if not self._probed and self._survivors is not None:
            self._search.follow(self._survivors.states[: score_policy.POOL_KEPT], calls)
        # A set that is far lighter than the heaviest, or than the event, would not be reported anyway.
        least = min(self.tuner.log_tail, known.log_masses.max(initial=-math.inf)) + math.log(score_policy.NEGLIGIBLE)
        count = max(self.tuner.sets_in_use, policy.EXAMPLE_SETS)
        sets = self._search.confirmed(known.sets[: min(count, int(np.sum(known.log_masses > least)))], calls)
        if not sets:
            return self.model.inputs.example[:0]
        split = states_of(law, sets[: importance_policy.MOST_MODES])
        return self._space.joined(split.codes, split.normals)

    @property
    def _left(self) -> float:
        """The calls that are left. Each fault gets its turn, however cheap splitting is."""
        least = min(
            policy.LEAST_FAULT_SURVEY
            + policy.COVERING_CALLS
            + 2 * min(len(self._space.law.log_odds), policy.MOST_ALONE),
            self._most,
        )
        return min(max(self.work_limit - self._start, least) - self.tuner.asked, self.run.allowance / 1.5)

    def _search_wanted(self) -> float:
        """The calls that the search should take in all: enough to meet every small set of faults, within limits."""
        inputs, covering = np.count_nonzero(self._space.law.table.sizes), 0.0
        for ladder in self._search.ladders:
            faults = int(ladder.means[ladder.rung])
            size = min(faults, policy.COVERED_SIZE)
            covering += policy.COVERINGS * math.comb(inputs, size) / math.comb(faults, size)
        by_price = min(policy.SEARCH_OVER_PRICE * self.cost_to_target, policy.DEEPEST_SEARCH)
        return max(min(covering, policy.COVERING_CALLS), by_price)

    def _out_of_reach(self, searched: float) -> bool:
        """Whether the unknown cut sets are both too many to list and too rare in their stratum to draw."""
        tuner, log_unknown, spent = self.tuner, self._search.log_undrawn, self.tuner.asked
        logs = tuner.known.log_masses
        to_list = (
            math.log(searched)
            + log_unknown
            - float(np.logaddexp.reduce(logs[logs < log_unknown - 3], initial=-math.inf))
        )
        listable = to_list < math.log(policy.DEAR_DENSITY) and len(logs) < policy.MOST_CUT_SETS
        stratum = tuner.counts.log_probabilities[int(min(tuner.fewest_faults, len(tuner.counts.log_probabilities) - 1))]
        to_draw = math.log(MIN_REPLICATES / VARIANCE_GOAL) + stratum - log_unknown
        hopeless = not listable and to_draw > math.log(policy.DEAR_DENSITY)
        return spent > (policy.BEFORE_ANNEALING if hopeless else policy.DEAR_DENSITY)

    def _accounted_for(self) -> bool:
        """Whether the cut sets that are neither known nor drawn by the density weigh little."""
        return self._search.log_undrawn <= self.tuner.log_tail + math.log(policy.UNKNOWN_SETS)

    def _density_doubt(self, log_p: float | None) -> str:
        tuner = self.tuner
        if not tuner.settled:
            return "the fit did not settle"
        if self._probed and not self._complete:
            return "the probe was still finding cut sets"
        if self._far_below_adaptive_pilot():
            return "it finds far less probability than the splitting pilot did"
        if self._survivors is not None:
            logs = tuner.density().log_weights(self._survivors.states) - tuner.log_tail
            missed = float(np.mean(logs > math.log(importance_policy.HEAVY**2 * (1 + tuner.variance))))
            if (
                missed * math.exp(min(self.adaptive_pilot.log_tail - tuner.log_tail, 0))
                > importance_policy.MISSED_SHARE
            ):
                return "it misses states that the splitting pilot reached"
        if log_p is not None and (tuner.log_tail > log_p or self.misled):
            return "the quantile lies in other modes than those that were fitted"
        return ""

    def _draws(self) -> float:
        """In each replicate."""
        return max(
            min(self.tuner.variance + 0.5, 1e9) / VARIANCE_GOAL / (1 - policy.FAULT_RAMP), policy.FEWEST_FAULT_DRAWS
        )

    def _tilt_to(self, pool: Population) -> Tilt:
        split = self._space.split(pool.states)
        cloud = Cloud(split.normals, pool.scores, np.ones(len(pool)), score_policy.CHAIN_CROWDING)
        return fit_tilt(self._space.law, split, cloud)

    def _ramp(self, log_p: float | None) -> Parts:
        """Return parts for the levels below the event, whose draws make the tail curve and quantiles."""
        law, pools = (
            self._space.law,
            [(pool, log) for pool, log in self.adaptive_pilot.pools if self.tuner.log_tail < log < 0],
        )
        tilts = [Tilt(law, law), *(self._tilt_to(pool) for pool, _ in pools)]
        parts: Parts = [((policy.FAULT_RAMP if pools else policy.FAULT_RAMP / 4) / len(tilts), tilt) for tilt in tilts]
        if log_p is not None:
            nearest = np.argsort(np.abs([-log_p, *(log - log_p for _, log in pools)]), kind="stable")[:2]
            parts += [(policy.QUANTILE_SHARE / len(nearest), tilts[place]) for place in nearest]
        return parts

    @property
    def _may_anneal(self) -> bool:
        """Whether falling rates may make the estimate. They give no tail curve, which a quantile would need."""
        found = bool(self.tuner.known.sets) and not self._space.continuous
        return found and self.misled and not self.run.settings.max_calls and self.adaptive_pilot.may_stall

    def _anneal(self) -> None:
        known, law, ladder = self.tuner.known, self._space.law, self._search.ladders[0]
        log_whole = np.logaddexp(self.tuner.log_tail, self._search.log_unknown)
        faults = len(known.sets[-1].faults)
        laws = falling_rates(law, first_mean(law, float(log_whole), faults, float(ladder.means[ladder.rung])))
        # A set is counted apart if it is heavy, or has a fault that the first rates would still seldom draw.
        seldom = np.array([laws[0].log_probabilities[cut.faults].min(initial=0) for cut in known.sets])
        heavy = known.log_masses > log_whole + np.log(np.where(seldom < -math.log(1e4), 1e-4, policy.UNKNOWN_SETS))
        apart = known.part(int(np.flatnonzero(heavy).max()) + 1) if heavy.any() else None
        rates = FallingRates(self.model, self._space, self.goal, laws, apart, min(1.2 / (1 + faults), 0.5))
        tuner = LadderTuner(TuningTask(run=self.run, name="annealing", log_rest=None), rates, rates.ladder(), 0.0, None)
        tuner.most_rounds = policy.MOST_ANNEALING_PILOTS
        tuner.finish()
        if (tuned := tuner.tuned) is None or not tuned.settled:
            return
        if self._density_doubt(None) or tuned.cost_to_target(VARIANCE_GOAL) / CALL < self.cost_to_target:
            self._annealed, self.algorithm = tuned, "annealing"
