"""The importance pilot for discrete inputs.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. A hit is *reduced* to a cut set by removing its needless faults. In a *tilted* distribution the
inputs are still independent, but the faults have other probabilities.

The probe's *searches* for unknown cut sets take turns with *rounds* of the cross-entropy method, which fit the density,
and the budgets of both usually double each time. A search draws from a *rate ladder* (`rate_ladder.py`), which is a
list of distributions with ever more faults. Each of those distributions is a *level* of that ladder, and is unrelated
to the levels of the score. The fit is *settled* once a refit changes little. The probe is *complete* once the unknown
cut sets that the density seldom draws are estimated to hold little probability. The pilot aims for a settled fit and a
complete probe. If that is out of reach and splitting also misses most of the event, the pilot may try *annealing*
instead (see `_may_anneal`), which starts from high fault rates and lowers them in stages.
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
from satsplit.scores.discrete.small_sets import faults_that_matter, try_all_sets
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
        # Whether the probe is complete: it has tried each fault alone, and the unknown cut sets that the density seldom
        # draws are estimated to have a negligible probability.
        self._complete = False
        # The most calls that the searches aim to spend on drawing every small set of faults at random.
        self._most_covering_calls = float(policy.RANDOM_COVERING_CALLS)
        # The calls that are added to this pilot's budget for trying every small set of faults.
        self._added_budget = 0.0
        # The tuned annealing, if that is to make the estimate in place of the density.
        self._annealed: TunedEstimator | None = None

    # ---- The fit

    def fit(self, probing: bool) -> None:
        """Fit the density, and run the probe too if `probing` is true.

        After the probe, annealing is tried if it is allowed (`_may_anneal`), and the density either fails a check or
        its replicates would take more than `ANNEALING_WORTH_CALLS` calls.
        """
        if not probing:
            self.tuner.refine(self._calls_left)
            return
        self._probed = True
        # Give the probe's first draws at most a quarter of the calls left, and its tries of single faults at most half
        # of the rest, so that calls remain for the searches and the rounds.
        self._probe.draw_at_all_rates(self._calls_left / 4)
        tried_single_faults = self._probe.try_single_faults(self._calls_left / 2)
        self._reduce_hits(self._some_survivors(), policy.FIRST_SEARCH_CALLS)
        self._search_and_refine(tried_single_faults)
        if self._may_anneal and (self._density_doubt(None) or self.cost_to_target > policy.ANNEALING_WORTH_CALLS):
            self._try_annealing()

    def _search_and_refine(self, tried_single_faults: bool) -> None:
        """Alternate between searches for cut sets and rounds, and double the basic budget of both each time.

        `tried_single_faults` says whether the probe has tried each fault alone. It cannot be complete otherwise.
        """
        tuner, unknown = self.tuner, self._unknown
        calls = float(policy.FIRST_SEARCH_CALLS)
        searched, covered = 0.0, False
        while self._calls_left > score_policy.FEWEST_PROBE_CALLS / 2:
            # Small cut sets can hide only behind others that are too many to list. A settled fit also tells which of
            # them could matter.
            if tuner.settled and not unknown.exhausted and not covered:
                self._cover_small_sets()
                covered = True
            # Choose the budget of this search, starting from the basic budget `calls`. If the fit is settled and
            # unknown cut sets may remain, raise the budget so that the total of all the searches reaches its target,
            # `_wanted_search_calls()`. In any case, keep some calls for the rounds: the budget is capped at a third of
            # the calls left, or five sixths (1 / 1.2) if the fit is settled.
            lacking = self._wanted_search_calls() - searched if tuner.settled and not unknown.exhausted else 0
            search_calls = min(max(calls, lacking), self._calls_left / (1.2 if tuner.settled else 3))
            unknown.search(search_calls)
            searched += search_calls
            log_tolerated = tuner.log_tail + math.log(policy.UNKNOWN_SETS_SHARE)
            self._complete = tried_single_faults and unknown.log_uncovered <= log_tolerated

            # Go on fitting until the probe is complete and the fit is settled. After that, stop once the searches'
            # total, `searched`, exceeds 80% of their target. If the budget cannot reach the target,
            # `searched + _calls_left` takes its place.
            if not (self._complete and tuner.settled):
                # Run rounds on at most five sixths (1 / 1.2) of the calls left. Then reduce the hits with large weights
                # to cut sets, since those hits may contain sets that the density lacks.
                round_calls = min(policy.ROUND_CALLS_PER_SEARCH_CALL * calls, self._calls_left / 1.2)
                tuner.refine(tuner.states_scored + round_calls)
                self._reduce_hits(tuner.heavy_hits(), calls)
            elif searched > 0.8 * min(self._wanted_search_calls(), searched + self._calls_left):
                return
            # A complete probe also ends the loop in two other cases. In one, the fit is settled and no unknown cut set
            # seems to be left. In the other, no hit has been found at all, so `log_tail` is still minus infinity.
            if self._complete and ((tuner.settled and unknown.exhausted) or tuner.log_tail == -math.inf):
                return
            if self._may_anneal and not self._complete and self._should_give_up(searched):
                return
            calls *= 2

    def _reduce_hits(self, more_hits: States, calls: float) -> None:
        """Reduce the probe's hits and `more_hits` to cut sets.

        The budget is `calls`, or the cost of reducing `FIRST_GROUP` hits (`reduction_calls`) if that is more. It is
        capped at a third of the calls left.
        """
        self._probe.reduce_hits(more_hits, min(self._calls_left / 3, max(calls, self._probe.steps.reduction_calls)))

    def _some_survivors(self) -> States:
        """Return up to `SURVIVORS_KEPT` of the adaptive pilot's hits, or no states if it did not reach the event."""
        if self._survivors is None:
            return self.model.inputs.example[:0]
        return self._survivors.states[: score_policy.SURVIVORS_KEPT]

    @property
    def _calls_left(self) -> float:
        """The number of calls that this pilot may still make.

        The pilot's total budget is the larger of two numbers, each capped at `_most_calls`, its share of `max_calls`:

        - A share of splitting's cost. The base class states it as `work_limit`, the run's count of calls at which the
          pilot must stop, so the count at the pilot's start is subtracted.
        - A minimum that includes trying each fault alone, for at most `MOST_SINGLE_FAULTS` faults. These tries are
          counted twice, because `fit` lets them take only half of the calls left.

        The cost of trying every small set of faults is added, under the same cap. The result is also at most two thirds
        (1 / 1.5) of the calls that the whole run has left, so that some remain for the replicates.
        """
        single_faults = min(len(self._space.distribution.log_odds), policy.MOST_SINGLE_FAULTS)
        least = min(policy.LEAST_FAULT_PILOT_CALLS + policy.RANDOM_COVERING_CALLS + 2 * single_faults, self._most_calls)
        budget = min(max(self.work_limit - self._work_at_start, least) + self._added_budget, self._most_calls)
        return min(budget - self.tuner.states_scored, self.run.allowance / 1.5)

    def _cover_small_sets(self) -> None:
        """Have every set of three faults tried, or else every pair, if that is affordable.

        A covering design tries them at once. If random draws are cheaper, the later searches get enough calls for that.
        """
        tuner, steps = self.tuner, self._probe.steps
        for size in policy.COVERED_SET_SIZES:
            random_calls, scored_before = self._unknown.calls_to_cover(size), tuner.states_scored
            if random_calls <= policy.RANDOM_COVERING_CALLS:
                return
            if len(faults_that_matter(steps, size)) < size:
                continue
            # Keep half of what `max_calls` allows for the rounds and the replicates.
            most = min(policy.MOST_SEARCH_CALLS, min(self._most_calls - scored_before, self.run.allowance) / 2)
            known_before = len(tuner.known.sets)
            tried = try_all_sets(steps, size, min(random_calls, most))
            self._added_budget += tuner.states_scored - scored_before
            if tried:
                # The fit must be confirmed again with any new sets in the density.
                tuner.settled = len(tuner.known.sets) == known_before
                if size == max(policy.COVERED_SET_SIZES):
                    self._most_covering_calls = 0
                return
            if random_calls <= most:
                self._most_covering_calls = random_calls
                self._added_budget += random_calls
                return

    def _wanted_search_calls(self) -> float:
        """Return the calls that all the searches for cut sets should take together.

        This is the larger of two numbers. The first is enough calls to draw every set of three faults, up to the cap
        that `_cover_small_sets` has left. The second is `SEARCH_SHARE_OF_REPLICATES` times the calls that the
        replicates will take, up to `MOST_SEARCH_CALLS`.
        """
        covering = min(self._unknown.calls_to_cover(max(policy.COVERED_SET_SIZES)), self._most_covering_calls)
        by_cost = min(policy.SEARCH_SHARE_OF_REPLICATES * self.cost_to_target, policy.MOST_SEARCH_CALLS)
        return max(covering, by_cost)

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

        Annealing needs purely discrete inputs, a known cut set, and no `max_calls`. It is used only if splitting misses
        most of the event.

        Annealing is also ruled out if a quantile is wanted, since it does not estimate the lower levels of the score.
        So `adaptive_pilot.may_stall` must be true. That flag lets the adaptive pilot give up early on a flat score, and
        `scores/planner.py` never sets it for a quantile.
        """
        suitable = bool(self.tuner.known.sets) and not self._space.continuous
        return suitable and self.misled and not self.run.settings.max_calls and self.adaptive_pilot.may_stall

    def _should_give_up(self, searched: float) -> bool:
        """Return whether to stop in favour of annealing, after searches of `searched` calls in all.

        The pilot stops once it has spent `ANNEALING_WORTH_CALLS`, which is about what annealing costs. It stops after
        only `CALLS_BEFORE_ANNEALING` if both ways to cover the unknown cut sets would cost more than annealing. One way
        is to list them all. The other is to hit them by chance, among draws with a fixed number of faults.
        """
        tuner, log_uncovered = self.tuner, self._unknown.log_uncovered
        log_limit = math.log(policy.ANNEALING_WORTH_CALLS)
        # Decide whether the searches could list the unknown cut sets, by extrapolating their progress so far.
        # - Still to be found is u = exp(`log_uncovered`), the probability of the sets that the density seldom draws.
        # - Found in `searched` calls is g = exp(`log_gathered`), the total probability of the small known sets. Small
        #   means under exp(-3) * u each, or 5% of u. Larger sets are easy to find, and would overstate the progress.
        # At that pace the rest takes `searched * u / g` calls, which must be under `ANNEALING_WORTH_CALLS`. The list of
        # known sets must also have room, since it holds at most `MOST_CUT_SETS`.
        logs = tuner.known.log_probabilities
        log_gathered = float(np.logaddexp.reduce(logs[logs < log_uncovered - 3], initial=-math.inf))
        listable = math.log(searched) + log_uncovered - log_gathered < log_limit and len(logs) < policy.MOST_CUT_SETS
        # Estimate the calls needed to reach the default error by drawing states with exactly k faults. Here k is
        # `tuner.fewest_faults`, the size of the smallest important known set, and `strata[k]` is log P(k faults). One
        # such draw has a relative variance of about v = P(k faults) / u, so each of the `MIN_REPLICATES` replicates
        # needs `v / VARIANCE_GOAL` draws.
        strata = tuner.counts.log_probabilities
        log_stratum = strata[int(min(tuner.fewest_faults, len(strata) - 1))]
        log_calls_to_draw = math.log(MIN_REPLICATES / VARIANCE_GOAL) + log_stratum - log_uncovered
        hopeless = not listable and log_calls_to_draw > log_limit
        return tuner.states_scored > (policy.CALLS_BEFORE_ANNEALING if hopeless else policy.ANNEALING_WORTH_CALLS)

    def _try_annealing(self) -> None:
        """Tune the annealing, and choose it to make the estimate if it is better than the density.

        Annealing is never chosen if its tuning does not settle. Otherwise it is chosen if the density fails one of the
        checks in `_density_doubt`, or if the density's replicates would take more calls.
        """
        # Guess the event's probability by adding two estimates: the one from the cross-entropy rounds, and the probe's
        # estimate of the probability of the cut sets that it has not found, which is infinite if it has none yet.
        log_unknown = self._unknown.log_unknown
        log_tail = float(np.logaddexp(self.tuner.log_tail, log_unknown if log_unknown < math.inf else -math.inf))
        # Annealing starts at high fault rates. Cap its starting mean number of faults at the mean of the draws with
        # which the probe now searches for cut sets. The probe has one or two rate ladders. Use the first, because it
        # raises the odds of all the faults by a common factor, as annealing does. `ladder.level` is the index of its
        # current distribution.
        ladder = self._unknown.ladders[0]
        highest_mean = float(ladder.means[ladder.level])
        tuned = tune_annealing(self.model, self._space, self.goal, self.tuner.known, log_tail, highest_mean, self.run)
        if tuned is not None and (self._density_doubt(None) or _calls_to_target(tuned) < self.cost_to_target):
            self._annealed = tuned
            self.algorithm = "annealing"

    # ---- Findings

    @property
    def log_estimate(self) -> float:
        """The logarithm of this pilot's best estimate of the event's probability.

        This is the estimate from the rounds. If the probe has estimated the probability of the unknown cut sets
        (`log_unknown` is infinite until then), and that alone is higher, it is used instead.
        """
        log_unknown = self._unknown.log_unknown
        return self.tuner.log_tail if log_unknown == math.inf else max(self.tuner.log_tail, log_unknown)

    @property
    def limited_by_max_calls(self) -> bool:
        """Whether `max_calls` is set, and is likely to have cut this pilot short.

        That is assumed if the pilot has scored more than n / 2 states. Here n is the number of calls that `max_calls`
        allowed this pilot, or the number that the whole run has left if that is smaller.
        """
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
        """Return the log probability of the inputs at which the score fails, or minus infinity if the probe met none.

        The result is the higher of two estimates. One comes from the probe's first draws, and the other is the total
        probability of the minimal sets of faults that are found to make the score fail. Under `on_error="raise"`, raise
        `InputError` unless those inputs are known to have at most `min(NEGLIGIBLE_FAILURES, rel_error / 10)` times the
        event's probability, exp(`log_event`).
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
        """Return a state for each of the likeliest cut sets that can be confirmed as minimal within `calls` calls."""
        known = self.tuner.known
        if not self._probed and self._survivors is not None:
            self._probe.reduce_hits(self._some_survivors(), calls)
        # Count the cut sets that are worth confirming. These are the sets whose faults the density forces in some
        # draws, or the likeliest `EXAMPLE_SETS` if that is more. A set is left out unless its probability exceeds
        # `NEGLIGIBLE_MODE_SHARE * min(the likeliest set's probability, the event's)`.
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
        """Return the experiment that anneals, if annealing was chosen, or else the one that draws from the density."""
        if self._annealed is not None:
            rates, ladder = self._annealed.experiment.model, self._annealed.experiment.scheme
            assert isinstance(rates, FallingRates) and isinstance(ladder, Ladder)
            # To the engine, a replicate is a single stage, inside which `AnnealedModel` (`annealing.py`) runs the whole
            # annealing. Annealing could miss a few of the known cut sets, so that model leaves them out, and estimates
            # their probability by draws that force their faults. `FEWEST_DRAWS` is the number of those draws. The
            # annealing's own numbers of particles are in `ladder`.
            stage = Stage(-math.inf, self.goal, score_policy.FEWEST_DRAWS)
            return Experiment(AnnealedModel(rates, ladder, keep), Ladder((stage,)), keep)
        # Double the draws if a quantile is wanted, since the share `QUANTILE_SHARE` of them then goes to the levels
        # around the quantile and not to the event.
        draws = replicate_draws(self._replicate_draws() * (1 if log_p is None else 2), self.run)
        model = ImportanceModel(self.model, self.tuner.density(self._bridging_components(log_p)), keep)
        return Experiment(model, Ladder((Stage(-math.inf, self.goal, draws),)), keep)

    def _replicate_draws(self) -> float:
        """Return the draws that one replicate needs to reach `VARIANCE_GOAL`, including those for lower levels."""
        # Add 0.5 as a margin in case the variance was measured as nearly 0, and cap it in case it is infinite.
        for_event = min(self.tuner.variance + 0.5, 1e9) / VARIANCE_GOAL
        return max(for_event / (1 - policy.FAULT_BRIDGING_SHARE), policy.FEWEST_FAULT_DRAWS)

    def _bridging_components(self, log_p: float | None) -> Components:
        """Return components for the levels below the event, whose draws give the tail curve and quantiles.

        The components are the inputs' own distribution, and a tilted distribution for each of the adaptive pilot's
        levels below the event. They divide `FAULT_BRIDGING_SHARE` of the draws equally, or a quarter of that share if
        there is no such level. If a quantile of probability exp(`log_p`) is wanted, the two components whose levels are
        nearest to it in log probability divide a further `QUANTILE_SHARE` of the draws.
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
