"""The importance pilot for discrete inputs.

The probe's searches for cut sets take turns with rounds of the cross-entropy method, and both get more calls each time.
That ends when the fit is settled and the cut sets that it does not cover are estimated to hold little probability. If
that point is out of reach and splitting is misled too, the pilot tries annealing instead.
"""

import math

import numpy as np

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.pilots.tuner import TunedEstimator
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.annealing import WORK_PER_CALL, AnnealedModel, FallingRates, tune_annealing
from satsplit.scores.discrete.cut_sets import log_probabilities_of, states_of
from satsplit.scores.discrete.fit import fit_tilt
from satsplit.scores.discrete.mixture import Components, Tilt
from satsplit.scores.discrete.probe import FaultProbe
from satsplit.scores.discrete.tuner import FaultTuner
from satsplit.scores.importance import pilot
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.modes import WeightedSample
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.importance.probe.failures import require_negligible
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
    """The importance pilot for discrete inputs, alone or among continuous ones.

    It also works if the adaptive pilot stalled short of the goal, as happens when the score says only pass or fail.
    """

    tuner: FaultTuner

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
        assert isinstance(model.inputs.space, DiscreteSpace)
        self._space = model.inputs.space
        # The adaptive pilot's survivors, if it reached the event.
        self._survivors = adaptive_pilot.pool if adaptive_pilot.level >= goal else None
        log_tail = -math.inf if self._survivors is None else adaptive_pilot.log_tail
        self.tuner = FaultTuner(self.task, model, self._space, goal, log_tail)
        if self._survivors is not None:
            self.tuner.from_survivors = [(1.0, self._tilt_fitted_to(self._survivors))]
        self._probe = FaultProbe(self.tuner, self._space, adaptive_pilot.prefix)
        self._unknown = self._probe.unknown
        self._probed = False
        # Whether every single fault was tried, and the unknown cut sets that the density seldom draws matter little.
        self._complete = False
        # The tuned annealing, if that is to make the estimate in place of the density.
        self._annealed: TunedEstimator | None = None

    # ---- The fit

    def fit(self, probing: bool) -> None:
        """Fit the density, with the probe if `probing` is true, and then try annealing if the density is inadequate."""
        if not probing:
            self.tuner.refine(self._calls_left)
            return
        self._probed = True
        self._probe.draw_at_all_rates(self._calls_left / 4)
        tried_single_faults = self._probe.try_single_faults(self._calls_left / 2)
        self._reduce_hits(self._some_survivors(), policy.FIRST_SEARCH_CALLS)
        self._search_and_refine(tried_single_faults)
        if self._may_anneal and (self._density_doubt(None) or self.cost_to_target > policy.ANNEALING_WORTH_CALLS):
            self._try_annealing()

    def _search_and_refine(self, tried_single_faults: bool) -> None:
        """Alternate between searches for cut sets and rounds, and double the calls of both each time."""
        tuner, unknown = self.tuner, self._unknown
        calls = float(policy.FIRST_SEARCH_CALLS)
        searched = 0.0
        while self._calls_left > score_policy.FEWEST_PROBE_CALLS / 2:
            # Once the fit is settled, the search may make up all that it still lacks at once, on most of the calls
            # left.
            lacking = self._wanted_search_calls() - searched if tuner.settled and not unknown.exhausted else 0
            search_calls = min(max(calls, lacking), self._calls_left / (1.2 if tuner.settled else 3))
            unknown.search(search_calls)
            searched += search_calls
            log_tolerated = tuner.log_tail + math.log(policy.UNKNOWN_SETS_SHARE)
            self._complete = tried_single_faults and unknown.log_uncovered <= log_tolerated

            if not (self._complete and tuner.settled):
                round_calls = min(policy.ROUND_CALLS_PER_SEARCH_CALL * calls, self._calls_left / 1.2)
                tuner.refine(tuner.states_scored + round_calls)
                self._reduce_hits(tuner.heavy_hits(), calls)
            elif searched > 0.8 * min(self._wanted_search_calls(), searched + self._calls_left):
                return
            # A log probability of minus infinity means that a complete search has found no hit at all.
            if self._complete and ((tuner.settled and unknown.exhausted) or tuner.log_tail == -math.inf):
                return
            if self._may_anneal and not self._complete and self._should_give_up(searched):
                return
            calls *= 2

    def _reduce_hits(self, more_hits: States, calls: float) -> None:
        """Reduce the probe's hits and `more_hits` to cut sets, on about `calls` calls if enough are left."""
        self._probe.reduce_hits(more_hits, min(self._calls_left / 3, max(calls, self._probe.steps.reduction_calls)))

    def _some_survivors(self) -> States:
        """Return a few of the adaptive pilot's hits, or no states if it did not reach the event."""
        if self._survivors is None:
            return self.model.inputs.example[:0]
        return self._survivors.states[: score_policy.SURVIVORS_KEPT]

    @property
    def _calls_left(self) -> float:
        """The calls that this pilot may still make. However cheap splitting is, they allow each fault to be tried."""
        single_faults = min(len(self._space.distribution.log_odds), policy.MOST_SINGLE_FAULTS)
        least = min(policy.LEAST_FAULT_PILOT_CALLS + policy.MOST_COVERING_CALLS + 2 * single_faults, self._most_calls)
        budget = max(self.work_limit - self._work_at_start, least)
        return min(budget - self.tuner.states_scored, self.run.allowance / 1.5)

    def _wanted_search_calls(self) -> float:
        """Return the calls that all the searches for cut sets should take together.

        That is enough to draw every small set of faults several times, or a share of the replicates' calls if that is
        more.
        """
        inputs = np.count_nonzero(self._space.distribution.table.sizes)
        covering = 0.0
        for ladder in self._unknown.ladders:
            faults = int(ladder.means[ladder.level])
            size = min(faults, policy.COVERED_SET_SIZE)
            covering += policy.COVERINGS * math.comb(inputs, size) / math.comb(faults, size)
        by_cost = min(policy.SEARCH_SHARE_OF_REPLICATES * self.cost_to_target, policy.MOST_SEARCH_CALLS)
        return max(min(covering, policy.MOST_COVERING_CALLS), by_cost)

    def _tilt_fitted_to(self, pool: Population) -> Tilt:
        """Return a tilted distribution that is fitted to survivors of the adaptive pilot."""
        split = self._space.split(pool.states)
        sample = WeightedSample(
            split.normals, pool.scores, np.ones(len(pool)), score_policy.SAMPLES_PER_INDEPENDENT_DRAW
        )
        return fit_tilt(self._space.distribution, split, sample)

    # ---- Annealing

    @property
    def _may_anneal(self) -> bool:
        """Whether annealing may make the estimate.

        It needs purely discrete inputs and an unlimited number of calls, and is used only if splitting is misled. It
        gives no tail curve, so it cannot serve a quantile, whose adaptive pilot is never allowed to stall.
        """
        suitable = bool(self.tuner.known.sets) and not self._space.continuous
        return suitable and self.misled and not self.run.settings.max_calls and self.adaptive_pilot.may_stall

    def _should_give_up(self, searched: float) -> bool:
        """Return whether to stop in favour of annealing, after searches of `searched` calls in all.

        The pilot stops early if the unknown cut sets are both too many to list and too rare in their stratum to draw.
        Otherwise it goes on until it has spent about as much as annealing would.
        """
        tuner, log_uncovered = self.tuner, self._unknown.log_uncovered
        log_limit = math.log(policy.ANNEALING_WORTH_CALLS)
        # Listing is assumed to go on at the rate at which the searches have gathered the probability of light sets.
        logs = tuner.known.log_probabilities
        log_gathered = float(np.logaddexp.reduce(logs[logs < log_uncovered - 3], initial=-math.inf))
        listable = math.log(searched) + log_uncovered - log_gathered < log_limit and len(logs) < policy.MOST_CUT_SETS
        # A draw from a stratum has a relative variance of about the stratum's probability over that of the sets in it.
        strata = tuner.counts.log_probabilities
        log_stratum = strata[int(min(tuner.fewest_faults, len(strata) - 1))]
        log_calls_to_draw = math.log(MIN_REPLICATES / VARIANCE_GOAL) + log_stratum - log_uncovered
        hopeless = not listable and log_calls_to_draw > log_limit
        return tuner.states_scored > (policy.CALLS_BEFORE_ANNEALING if hopeless else policy.ANNEALING_WORTH_CALLS)

    def _try_annealing(self) -> None:
        """Tune the annealing, and adopt it if it settles and the density is either in doubt or more expensive."""
        log_tail = float(np.logaddexp(self.tuner.log_tail, self._unknown.log_unknown))
        ladder = self._unknown.ladders[0]
        highest_mean = float(ladder.means[ladder.level])
        tuned = tune_annealing(self.model, self._space, self.goal, self.tuner.known, log_tail, highest_mean, self.run)
        if tuned is not None and (self._density_doubt(None) or _calls_to_target(tuned) < self.cost_to_target):
            self._annealed = tuned
            self.algorithm = "annealing"

    # ---- Findings

    @property
    def log_estimate(self) -> float:
        """The logarithm of the rounds' estimate, or of the probe's for the unknown cut sets if that is higher."""
        log_unknown = self._unknown.log_unknown
        return self.tuner.log_tail if log_unknown == math.inf else max(self.tuner.log_tail, log_unknown)

    @property
    def limited_by_max_calls(self) -> bool:
        """Whether `max_calls` is set, and this pilot has used over half of its limit or of the calls that are left."""
        limit = min(self._most_calls, self.run.allowance)
        return self.run.settings.max_calls is not None and self.tuner.states_scored > limit / 2

    @property
    def unfinished(self) -> bool:
        return self._probed and not self._complete and self._annealed is None

    def doubt(self, log_p: float | None) -> str:
        """Return a reason to doubt the density, or an empty string if there is none or annealing has replaced it."""
        return "" if self._annealed is not None else self._density_doubt(log_p)

    def _density_doubt(self, log_p: float | None) -> str:
        """Return the first reason why the density may not cover the event or the quantile, or an empty string."""
        tuner, survivors = self.tuner, self._survivors
        if not tuner.settled:
            return pilot.NOT_SETTLED
        if self._probed and not self._complete:
            return "the probe was still finding cut sets"
        if self._far_below_splitting():
            return pilot.FAR_BELOW_SPLITTING
        if survivors is not None and self._misses_survivors(
            tuner.density(), survivors.states, self.adaptive_pilot.log_tail
        ):
            return pilot.MISSES_SURVIVORS
        if log_p is not None and (tuner.log_tail > log_p or self.misled):
            return pilot.MISSES_QUANTILE
        return ""

    def weigh_failures(self, log_event: float) -> float:
        """Return the log probability of the inputs at which the probe's calls failed, or raise if that ends the run.

        The estimate is the higher of that from the probe's first draws, and the total of the minimal sets of faults at
        which the score fails.
        """
        failed, distribution = self._probe.steps.failed, self._space.distribution
        if not len(failed):
            return -math.inf
        sets = self._probe.failing_sets(importance_policy.FAILURE_SHARE * self.run.draws_left)
        log_in_sets = float(np.logaddexp.reduce(log_probabilities_of(distribution, sets), initial=-math.inf))
        log_probability = max(self._probe.log_failing, log_in_sets)
        if sets:
            likeliest = states_of(distribution, sets[:1])
            example = self._space.joined(likeliest.codes, likeliest.normals)
            require_negligible(self.model, example, log_probability, log_event, self.run)
        else:
            require_negligible(self.model, failed[:1], None, log_event, self.run)
        return log_probability

    @property
    def mode_count(self) -> int:
        """The number of known cut sets that have a significant share of the event's probability, and at least 1."""
        log_significant = self.tuner.log_tail + math.log(importance_policy.SIGNIFICANT_SHARE)
        return max(int(np.count_nonzero(self.tuner.known.log_probabilities > log_significant)), 1)

    def design_points(self, calls: float) -> States:
        """Return the states of the likeliest minimal cut sets that `calls` further calls can confirm."""
        known = self.tuner.known
        if not self._probed and self._survivors is not None:
            self._probe.reduce_hits(self._some_survivors(), calls)
        # A set that is far less likely than both the likeliest set and the event would not be reported anyway.
        log_reference = min(self.tuner.log_tail, known.log_probabilities.max(initial=-math.inf))
        likely = int(np.sum(known.log_probabilities > log_reference + math.log(score_policy.NEGLIGIBLE_MODE_SHARE)))
        count = min(max(self.tuner.sets_in_use, policy.EXAMPLE_SETS), likely)
        sets = self._probe.confirm_design_points(known.sets[:count], calls)
        if not sets:
            return self.model.inputs.example[:0]
        split = states_of(self._space.distribution, sets[: importance_policy.MOST_MODES])
        return self._space.joined(split.codes, split.normals)

    # ---- The replicates

    @property
    def cost_to_target(self) -> float:
        if self._annealed is not None:
            return _calls_to_target(self._annealed)
        return MIN_REPLICATES * self._replicate_draws()

    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        """Return the experiment that anneals, if that was adopted, or else the one that draws from the density."""
        if self._annealed is not None:
            rates, ladder = self._annealed.experiment.model, self._annealed.experiment.scheme
            assert isinstance(rates, FallingRates) and isinstance(ladder, Ladder)
            # The particles of this outer stage are the draws from the cut sets that the annealing excludes.
            stage = Stage(-math.inf, self.goal, score_policy.FEWEST_DRAWS)
            return Experiment(AnnealedModel(rates, ladder, keep), Ladder((stage,)), keep)
        draws = replicate_draws(self._replicate_draws() * (1 if log_p is None else 2), self.run)
        model = ImportanceModel(self.model, self.tuner.density(self._bridging_components(log_p)), keep)
        return Experiment(model, Ladder((Stage(-math.inf, self.goal, draws),)), keep)

    def _replicate_draws(self) -> float:
        """Return the draws that one replicate needs to meet the variance goal, including those for the tail curve."""
        # The half is a margin for a variance that was measured as nearly 0, and the cap keeps an infinite one finite.
        for_event = min(self.tuner.variance + 0.5, 1e9) / VARIANCE_GOAL
        return max(for_event / (1 - policy.FAULT_BRIDGING_SHARE), policy.FEWEST_FAULT_DRAWS)

    def _bridging_components(self, log_p: float | None) -> Components:
        """Return components for the levels below the event, whose draws give the tail curve and quantiles.

        They are the inputs' own distribution, and a tilted one for each of the adaptive pilot's levels. For a quantile
        of probability exp(`log_p`), the two whose levels are nearest to it get further draws.
        """
        distribution = self._space.distribution
        levels = [(pool, log) for pool, log in self.adaptive_pilot.pools if self.tuner.log_tail < log < 0]
        tilts = [Tilt(distribution, distribution), *(self._tilt_fitted_to(pool) for pool, _ in levels)]
        share = policy.FAULT_BRIDGING_SHARE if levels else policy.FAULT_BRIDGING_SHARE / 4
        components: Components = [(share / len(tilts), tilt) for tilt in tilts]
        if log_p is not None:
            log_tails = np.array([0.0, *(log for _, log in levels)])
            nearest = np.argsort(np.abs(log_tails - log_p), kind="stable")[:2]
            components += [(policy.QUANTILE_SHARE / len(nearest), tilts[place]) for place in nearest]
        return components


def _calls_to_target(annealing: TunedEstimator) -> float:
    """Return the calls that replicates of a tuned annealing would take to reach the default error."""
    return annealing.cost_to_target(VARIANCE_GOAL) / WORK_PER_CALL
