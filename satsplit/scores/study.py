"""What `probability` and `quantile` share: from a request to a result in the user's own units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.books import StandIn
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.identity import Identity, Knowledge
from satsplit.runs.report import LN10, Outcome, withdrawn
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.algorithms import Algorithm
from satsplit.scores.findings import findings
from satsplit.scores.importance import plan as importance
from satsplit.scores.importance.evidence import Evidence
from satsplit.scores.importance.failures import weigh_failures
from satsplit.scores.importance.survey import Survey
from satsplit.scores.ladder import ladder_price
from satsplit.scores.request import Request
from satsplit.scores.scout import ScoreScout
from satsplit.scores.system import balanced, deciding_margins
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.names import shown
from satsplit.splitting.notation import scientific
from satsplit.splitting.record import Replicate
from satsplit.splitting.result import Result
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

# Each replicate hands back at most this many samples of the event, and fewer where they would take more bytes.
SAMPLES_PER_REPLICATE, SAMPLE_BYTES = 100, 1 << 20
UNGUARDED = "a part of the event that the score leads away from would go unseen"
ADVICE = "try more particles or sweeps, or a score that rises steadily towards the event"


class Study:
    """Estimates P(score >= goal). Subclasses may choose the goal as the pilot climbs."""

    log_p: float | None = None  # of a quantile

    def __init__(self, request: Request, algorithm: Algorithm, goal: float) -> None:
        self.model, self.settings, self.system, self.probe = self._request = request
        self.algorithm, self.goal = algorithm, goal
        if algorithm.name == "importance" and not self.model.inputs.dimension:
            raise InputError("algorithm='importance' needs a dimension or distributions as inputs, and no conditional")
        self._evidence = Evidence(-math.inf)
        self._doubt = ""
        self._log_failing = -math.inf  # the probability of an input whose call fails, by the pilots
        self._details = {"algorithm": algorithm.name, "probe": "not run, as the pilot did not finish"}

    @property
    def has_limit_law(self) -> bool:
        """Whether the papers' interval from a single run applies."""
        return self.model.exact and self.settings.replicates == 1 and self.algorithm.name in ("ams", "last-particle")

    @property
    def _kept(self) -> int:
        return min(max(SAMPLE_BYTES // max(self.model.inputs.example.nbytes, 1), 1), SAMPLES_PER_REPLICATE)

    def run(self, enough: Callable[[Sequence[Replicate]], bool] | None = None) -> tuple[Result, Outcome]:
        sign = 1.0 if self.system else self.model.sign
        problem = Problem("probability", self._plan, self.identity, ADVICE, sign, self._details, enough)
        result, outcome = estimate(problem, self.settings)
        return self._in_user_units(result, outcome, sign), outcome

    def identity(self) -> Identity:
        from satsplit.scores.identity import identity

        return identity(self._request, self.algorithm, self.goal, {} if self.log_p is None else {"log p": self.log_p})

    def needs_scout(self) -> bool:
        return self.algorithm.needs_scout(self.settings)

    def explore(self, scout: ScoreScout, run: Run) -> bool:
        """Take the pilot to the goal. False if it found no way."""
        if self.algorithm.levels is not None:
            return all(scout.ascend(level, in_one_stage=True) for level in (*self.algorithm.levels, self.goal))
        while not scout.rungs or scout.level < self.goal:
            if not scout.ascend(self.goal):
                return False
        return True

    def doubted(self, result: Result) -> Result:
        """Withdraw an interval that the survey has shown to be too low, or that rests on a density in doubt."""
        log_bound, state = self._evidence.log_bound, self._evidence.state
        highest = result.log10 if result.status == "unreliable" else result.log10_interval[1]
        if log_bound / LN10 > highest:
            inputs, where = self.model.inputs, ""
            if state is not None:
                where = f"; see the input {shown(np.round(inputs.to_user(state[np.newaxis])[0], 3), inputs.names)}"
            message = (
                f"The replicates missed part of the event: a search in all directions shows a probability of at least "
                f"{scientific(log_bound / LN10, 2)}{where}. "
                "Use a score that rises towards every part of the event, or estimate the parts separately."
            )
            return replace(withdrawn(result, message), log10_lower_bound=log_bound / LN10)
        if self._doubt and result.status != "not-reached":
            mend = "raise max_calls" if self.algorithm.name == "auto" else "try algorithm='auto'"
            return withdrawn(result, f"The importance density is in doubt: {self._doubt}; {mend}.")
        return result

    def _plan(self, run: Run) -> Experiment | None:
        if self.system is not None:
            self.model, self.goal = balanced(self.model, self.system == "series", self.goal, run), 0.0
        inputs, fitting = self.model.inputs, self.algorithm.may_fit_density(self.model, self.settings)
        draws = min(policy.SURVEY_SCOUT_DRAWS + 2 * inputs.dimension if fitting else math.inf, policy.SCOUT_DRAWS)
        tailor = inputs.default_move and self.algorithm.on_a_ladder
        scout = ScoreScout(self.model, run, self.algorithm.p0, tailor, int(min(draws, inputs.most_visited)))
        if self.needs_scout():
            try:
                if not self.explore(scout, run):
                    return None
            finally:
                whole = Experiment(self.model, Adaptive(Stage(-math.inf, self.goal, 1, "quantile")))
                climb = scout.stand_in(self.goal)
                run.stand_ins.append(StandIn(whole, [climb]))
            self._log_failing = climb.failures.log_chance
        run.reuse = max(scout.draws / max(policy.REUSE_MARGIN * run.work, 1), 1)
        self._evidence = Evidence(run.stored_bound)
        sampling = self._surveyed(scout, run, fitting)
        run.knowledge = run.knowledge._replace(log_bound=self._evidence.log_bound)
        if sampling is not None:
            self._details["algorithm"] = "importance"
            return sampling
        if self.algorithm.name == "importance":  # the event is so likely that it got the default ladder instead
            self._details["algorithm"] = "auto"
        model, scheme = self.algorithm.plan(self.model, self.goal, scout.rungs, run)
        return Experiment(model, scheme, keep=self._kept)

    def _surveyed(self, scout: ScoreScout, run: Run, fitting: bool) -> Experiment | None:
        """Probes, if that is of use, and returns importance sampling if that is to make the estimate."""
        # Where most plain draws are hits, the inputs' own law is the best density, and the ladder has just that stage.
        fitting = fitting and scout.log_tail < policy.COMMON
        insisting = fitting and self.algorithm.name == "importance"
        price = ladder_price(self.model, scout.rungs, run) if scout.rungs else 0.0
        fitting = insisting or (fitting and price >= policy.WORTH_A_SURVEY)
        calls = (policy.SURVEY_ALLOWANCE if fitting else policy.PROBE_SHARE) * run.draws_left
        self._details["probe"] = unprobed = self._why_no_probe(scout, fitting, calls)
        if unprobed and not insisting and not (fitting and calls >= policy.FEWEST_SURVEY_CALLS / 2):
            return None
        survey = Survey(self.model, self.goal, scout, run, max(price, policy.INSISTING_PRICE * insisting), calls)
        self._details["probe"] = unprobed or f"not run to its end; {UNGUARDED}"
        survey.fit(probing=not unprobed)
        if survey.search is not None:
            log_event = survey.tuner.log_tail if self.log_p is None else self.log_p
            self._log_failing = max(self._log_failing, weigh_failures(survey.search, self.model, log_event, run))
        doubt, chosen = survey.doubt(self.log_p) if fitting else "", None
        cheaper = importance.price(survey) < price or survey.misled
        # Where splitting could give no interval either, even a density in doubt gives the better estimate.
        last_resort = run.draws_left < policy.HOPELESS * price and bool(survey.tuner.readings)
        if insisting or (fitting and (last_resort if doubt else cheaper)):
            chosen, self._doubt = importance.experiment(survey, run, self._kept, self.log_p), doubt
            run.knowledge = Knowledge(sum(mode.share > policy.MISSED_SHARE for mode in survey.tuner.modes))
        else:
            if fitting:
                self._details["importance"] = f"not used, as {doubt or 'splitting is cheaper'}"
            if not unprobed:
                survey.sharpen_bound()
        self._evidence = max(survey.evidence(), self._evidence, key=lambda evidence: evidence.log_bound)
        self._details["probe"] = unprobed or "ran"
        return chosen

    def _why_no_probe(self, scout: ScoreScout, fitting: bool, calls: float) -> str:
        if self.model.exact or self.algorithm.name == "monte-carlo":
            return "not run, as exact draws miss no region"
        if scout.pool is not None and scout.log_tail >= policy.PROBE_BELOW and not fitting:
            return "not run, as plain draws see all of so likely an event"
        if not self.model.inputs.dimension:
            return f"not run, as the inputs have their own sampler; {UNGUARDED}"
        if not self.probe:
            return f"not run, as probe=False; {UNGUARDED}"
        if scout.pool is None:
            return f"not run, as there was no pilot (particles is given); {UNGUARDED}"
        return f"not run, as max_calls is too small; {UNGUARDED}" if calls < policy.FEWEST_SURVEY_CALLS else ""

    def _in_user_units(self, result: Result, outcome: Outcome, sign: float) -> Result:
        inputs, tail, samples = self.model.inputs, result.tail, result.samples
        # A quantile's samples are of a level past it, whose modes would mislead.
        found = findings(result, outcome, self.model, self.goal, self._log_failing, with_modes=self.log_p is None)
        details = {**result.details, **found}
        # Adding 0 turns -0.0 into 0.0.
        if tail is not None:
            tail = replace(tail, levels=sign * tail.levels + 0.0)
        if samples is not None:
            inputs.require_known_tails(samples.states, samples.weights)
            scores = deciding_margins(samples.scores)[1] if self.system else sign * samples.scores
            samples = replace(samples, states=inputs.to_user(samples.states), scores=scores)
        levels = tuple(replace(row, level=sign * row.level + 0.0) for row in result.levels)
        return replace(result, tail=tail, samples=samples, levels=levels, details=details)
