"""The planner for `probability` and `quantile`: it runs the pilots, and returns the experiment to replicate.

`ScorePlanner.plan` does up to four things, in this order:

1. If the score is a system of several margins, combine them into one score (`reliability/system.py`).
2. Run the adaptive pilot, which places the levels and tunes the Markov move. For a quantile it also finds the level to
   which the replicates must go (`splitting/goals.py`).
3. Run the importance pilot, and choose between splitting and importance sampling (`choice.py`).
4. Build the experiment of the chosen estimator.

The adaptive pilot is skipped if the keywords leave it nothing to choose. The importance pilot is skipped if neither an
importance density nor the probe is wanted, or if `max_calls` leaves too few calls. The pilots' own estimates are
discarded, unless a limit ends the run before any replicate has finished.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from satsplit.errors import InputError
from satsplit.results.notation import readable_exp
from satsplit.results.result import Result
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.findings import Findings
from satsplit.runs.identity import Identity
from satsplit.runs.outcome import Outcome
from satsplit.runs.pilot_estimates import PilotEstimate
from satsplit.runs.pooling import weighted_survivors
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.choice import EstimatorChoice
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.moves.markov import States
from satsplit.scores.reliability.design_points import find_design_points
from satsplit.scores.reliability.details import event_details
from satsplit.scores.reliability.system import balanced, deciding_margins
from satsplit.scores.request import Request
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot, wanted_draws
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.scores.splitting.goals import Goal, pass_quantile, reach_level
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES, log_mean
from satsplit.splitting.record import Replicate
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

logger = logging.getLogger(__name__)

# The advice that ends a result's message if the run did not reach the event, or its replicates are unreliable.
ADVICE = "try more particles or sweeps, or a score that rises steadily towards the event"
# The name of the batch of replicates that makes the estimate. The replicates' random seeds are derived from this name,
# and a checkpoint stores the batch under it.
FINAL_BATCH = "final"


class ScorePlanner:
    """The planner of one estimate of P(score >= level), where the score of a lower tail has been negated.

    For a quantile, `log_p` is the logarithm of its probability. `level` is then infinite, and the adaptive pilot finds
    the level at which the replicates end. The attributes are updated after each step of planning, so the method
    `findings` gives a valid answer even if a limit ends the run midway.
    """

    def __init__(self, request: Request, algorithm: Algorithm, level: float, log_p: float | None = None) -> None:
        if algorithm.name == "importance" and request.model.exact:
            raise InputError("algorithm='importance' takes no conditional, whose exact draws need no density")
        self.request = request
        self.algorithm = algorithm
        self.log_p = log_p
        # The model that the replicates run, and the level at which they end. For a system, the method `plan` replaces
        # both, since it rescales the margins (limit states) and combines them into one score whose goal is 0.
        self.model = request.model
        self.goal = Goal(level)
        self._requested_level = level
        self._choice = EstimatorChoice(algorithm, request.probe, log_p)
        self._design_points: States | None = None
        # The adaptive pilot's estimate of the log probability that the score fails (gives NaN or raises) at a random
        # input.
        self._log_failing = -math.inf

    @property
    def has_limit_law(self) -> bool:
        """Whether the run is a single replicate whose confidence interval comes from an asymptotic formula.

        Such a formula holds for adaptive multilevel splitting and the last particle algorithm, if a conditional sampler
        makes exact draws.
        """
        single = self.request.settings.replicates == 1
        return single and self.model.exact and self.algorithm.name in ("ams", "last-particle")

    def run(self, enough: Callable[[Sequence[Replicate]], bool] | None = None) -> tuple[Result, Outcome]:
        """Plan and run the replicates. Return the result in the user's units, and the `Outcome` that it was made from.

        `enough` says whether the replicates so far suffice. By default their mean must meet `rel_error`.
        """
        run = Run(self.request.settings, self._identity)
        problem = Problem(
            "probability",
            self.plan,
            lambda: self.findings(run),
            ADVICE,
            self._level_sign,
            enough,
            batch_name=lambda: FINAL_BATCH,
            afterwards=self._after_replicates,
        )
        result, outcome = estimate(problem, run)
        return self._in_user_units(result, outcome), outcome

    def plan(self, run: Run) -> Experiment | None:
        """Run the pilots, and return the experiment to replicate, or None if they found no way to the goal."""
        if self.request.system is not None:
            self.model = balanced(self.model, self.request.system == "series", self.goal.level, run)
            self.goal = Goal(0.0)
        pilot = self._new_adaptive_pilot(run)
        reached = self._run_adaptive_pilot(pilot)
        if pilot.may_stall and not reached:
            experiment = self._after_stall(pilot)
        elif reached:
            experiment = self._importance_experiment(pilot) or self._splitting_experiment(pilot)
        else:
            return None
        return experiment and _keeping_samples_from(self.goal.keeps_from, experiment)

    def findings(self, run: Run) -> Findings:
        """Return what the pilots have to add to the result: its details, and any objections to its interval."""
        assessment, batch = self._choice.assessment, run.latest
        # Pass on the objections (reasons to withhold the confidence interval) only if the final batch has a finished
        # replicate (`batch.sealed > 0`). Otherwise the estimate comes from a pilot, so it has no interval to object to,
        # and its own message explains better what went wrong.
        has_replicates = batch is not None and batch.name == FINAL_BATCH and batch.sealed > 0
        return Findings(assessment.details(), objections=assessment.objections() if has_replicates else ())

    @property
    def _level_sign(self) -> float:
        """The sign that converts the engine's levels to the reported ones.

        It is -1 for a lower tail. For a system it is always 1, since the levels are reported on the combined score's
        scale.
        """
        return 1.0 if self.request.system else self.model.sign

    @property
    def _needs_adaptive_pilot(self) -> bool:
        return self.log_p is not None or self.algorithm.needs_adaptive_pilot(self.request.settings)

    @property
    def _samples_per_replicate(self) -> int:
        fitting = policy.SAMPLE_BYTES // max(self.model.inputs.example.nbytes, 1)
        return min(max(fitting, 1), policy.SAMPLES_PER_REPLICATE)

    def _identity(self) -> Identity:
        """Return the facts that a checkpoint must match to be resumed.

        The import is inside this method, so that a run without a checkpoint never loads that module.
        """
        from satsplit.scores.identity import identity

        return identity(self.request, self.algorithm, self._requested_level, self.log_p)

    def _new_adaptive_pilot(self, run: Run) -> ScoreAdaptivePilot:
        """Return an adaptive pilot that suits the inputs and the algorithm, and has not run yet."""
        inputs, algorithm = self.model.inputs, self.algorithm
        may_fit = algorithm.may_fit_density(self.model, run.settings)
        chooses_moves = inputs.default_move and algorithm.on_a_ladder and isinstance(inputs.space, NormalSpace)
        pilot = ScoreAdaptivePilot(self.model, run, algorithm.p0, chooses_moves, wanted_draws(inputs, short=may_fit))
        # With discrete inputs, let the pilot stall, which means giving up early on a level that hardly any state
        # passes. The probe for such inputs needs no levels, so it can look for the event before many calls are wasted
        # on a flat score. The pilot must not stall if the probe or importance sampling is ruled out, or if it has to
        # find a quantile's goal.
        is_discrete = isinstance(inputs.space, DiscreteSpace)
        pilot.may_stall = may_fit and is_discrete and self.request.probe and self.log_p is None
        return pilot

    def _run_adaptive_pilot(self, pilot: ScoreAdaptivePilot) -> bool:
        """Run the pilot, if the algorithm needs one. Return False if it found no way to the goal."""
        if not self._needs_adaptive_pilot:
            logger.info("no adaptive pilot runs, as the keywords leave it nothing to choose")
            return True
        run = pilot.run
        work_before = run.work
        try:
            if self.log_p is None:
                reached = reach_level(pilot, self.goal.level, self.algorithm.levels)
            else:
                goal = pass_quantile(pilot, self.log_p)
                reached = goal is not None
                self.goal = goal or self.goal
        finally:
            # Store the pilot's estimate, even if the pilot was stopped midway. The result falls back on that estimate
            # if a limit ends the run before there is a replicate.
            record = pilot.as_replicate(self.goal.level)
            experiment = Experiment(self.model, Adaptive(Stage(-math.inf, self.goal.level, 1, "quantile")))
            run.pilot_estimates.append(PilotEstimate(experiment, [record]))
        self._log_failing = record.failures.log_probability
        # Estimate how many states can be drawn per call of the score, so that the rest of the run can be fitted into
        # `max_calls`. The number can exceed 1 because repeated states are answered from a cache (`calls/cache.py`). The
        # pilot's own ratio is divided by `REUSE_MARGIN` for safety, but the result is at least 1.
        run.reuse = max(pilot.draws / max(policy.REUSE_MARGIN * run.work, 1), 1)
        self._log_adaptive_pilot(pilot, reached, run.work - work_before)
        return reached

    def _log_adaptive_pilot(self, pilot: ScoreAdaptivePilot, reached: bool, calls: int) -> None:
        if not pilot.tuned_stages:
            logger.info("the adaptive pilot passed no level in %d calls", calls)
            return
        logger.info(
            "the adaptive pilot %s after %d levels and %d calls; its last level is %.6g, with an estimate of %s",
            "reached its goal" if reached else "stalled",
            len(pilot.tuned_stages),
            calls,
            self._level_sign * pilot.level + 0.0,
            readable_exp(pilot.log_tail),
        )

    def _after_stall(self, pilot: ScoreAdaptivePilot) -> Experiment | None:
        """Return the experiment to run after the adaptive pilot has given up early, or None if there is none.

        Importance sampling is tried first. If it is not chosen, the adaptive pilot resumes, this time without giving up
        early. The estimator is then chosen again from the pilot's new results.
        """
        if (experiment := self._importance_experiment(pilot)) is not None:
            return experiment
        pilot.may_stall = False
        reached = self._run_adaptive_pilot(pilot)
        return self._importance_experiment(pilot) or (self._splitting_experiment(pilot) if reached else None)

    def _importance_experiment(self, pilot: ScoreAdaptivePilot) -> Experiment | None:
        """Choose the estimator, and return the experiment of importance sampling, or None if that was not chosen.

        This method also searches for the design points. That search spends calls, so it must come before the replicates
        are sized to fit the calls that are left.
        """
        assessment = self._choice.choose(self.model, self.goal.level, pilot)
        # Search for the design points only if an estimator was found (`cost_to_target` is not None) and the run is for
        # a probability. For a quantile the goal lies past the quantile, so the points would describe another event.
        if assessment.cost_to_target is not None and self.log_p is None:
            self._design_points = find_design_points(
                self.model, self.goal.level, pilot, assessment.importance_pilot, assessment.cost_to_target
            )
        if (chosen := assessment.chosen_pilot) is None:
            return None
        experiment = chosen.experiment(self._samples_per_replicate, self.log_p)
        if chosen.model is not self.model and isinstance(experiment.model, ImportanceModel):
            # The density was fitted to the standard normals from which a sampler's draws, a subset or a permutation are
            # computed. Attach the user's model, so that the samples are reported as inputs and not as normals.
            experiment = replace(experiment, model=replace(experiment.model, user_model=self.model))
        return experiment

    def _splitting_experiment(self, pilot: ScoreAdaptivePilot) -> Experiment:
        model, scheme = self.algorithm.plan(self.model, self.goal.level, pilot.tuned_stages, pilot.run)
        return Experiment(model, scheme, keep=self._samples_per_replicate)

    def _after_replicates(self, run: Run, replicates: Sequence[Replicate]) -> None:
        """Find the design points from the first replicates' samples of the event, if no adaptive pilot has run.

        No adaptive pilot runs for subset simulation, AMS and the last particle algorithm when the user gives
        `particles`. The search for design points starts from an adaptive pilot's survivors, so an unrun pilot is filled
        with the replicates' samples instead. Plain Monte Carlo gets no design points.
        """
        if self._needs_adaptive_pilot or self.algorithm.name == "monte-carlo":
            return
        first = replicates[:MIN_REPLICATES]
        if not (survivors := weighted_survivors(first)):
            return
        prefix = f"after {len(first)}: "
        pilot = ScoreAdaptivePilot(self.model, run, self.algorithm.p0, False, policy.ADAPTIVE_PILOT_DRAWS, prefix)
        log_tail = float(log_mean([replicate.log_estimates.non_strict for replicate in first]))
        pilot.adopt(survivors.take(slice(None)), self.goal.level, log_tail)
        calls = sum(replicate.work for replicate in first)
        self._design_points = find_design_points(self.model, self.goal.level, pilot, None, calls)

    def _in_user_units(self, result: Result, outcome: Outcome) -> Result:
        """Return the result with its levels and samples in the user's units, and with the details of the event."""
        inputs, sign = self.model.inputs, self._level_sign
        log_failing = max(self._log_failing, self._choice.assessment.log_failing)
        details = {**result.details, **event_details(result, outcome, self.model, log_failing, self._design_points)}
        # Adding 0 turns -0.0 into 0.0.
        levels = tuple(replace(row, level=sign * row.level + 0.0) for row in result.levels)
        if (tail := result.tail) is not None:
            tail = replace(tail, levels=sign * tail.levels + 0.0)
        if (samples := result.samples) is not None:
            inputs.space.require_verified_tails(samples.states, samples.weights)
            scores = deciding_margins(samples.scores)[1] if self.request.system else sign * samples.scores
            samples = replace(samples, states=inputs.to_user(samples.states), scores=scores)
        return replace(result, tail=tail, samples=samples, levels=levels, details=details)


def _keeping_samples_from(level: float, experiment: Experiment) -> Experiment:
    """Return the experiment, changed so that its samples are drawn from all the states that score at least `level`.

    A quantile needs such samples from below the goal. If `level` is infinite, the samples come only from the event.
    """
    if isinstance(model := experiment.model, ImportanceModel):
        model = replace(model, keeps_from=level)
    return replace(experiment, model=model, keeps_from=level)
