"""What `probability` and `quantile` share: from a request to a result in the user's own units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from satsplit.errors import InputError
from satsplit.results.result import Result
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.findings import Findings
from satsplit.runs.identity import Identity
from satsplit.runs.pilot_estimates import PilotEstimate
from satsplit.runs.pooling import weighted_survivors
from satsplit.runs.report import Outcome
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.choice import EstimatorChoice
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.reliability.details import findings
from satsplit.scores.reliability.system import balanced, deciding_margins
from satsplit.scores.request import Request
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES, log_mean
from satsplit.splitting.record import Replicate
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

# Each replicate hands back at most this many samples of the event, and fewer where they would take more bytes.
SAMPLES_PER_REPLICATE, SAMPLE_BYTES = 100, 1 << 20
ADVICE = "try more particles or sweeps, or a score that rises steadily towards the event"


class Study:
    """Estimates P(score >= goal). Subclasses may choose the goal as the pilot climbs."""

    def __init__(self, request: Request, algorithm: Algorithm, goal: float, log_p: float | None = None) -> None:
        """`log_p` is that of a quantile."""
        self.model, self.settings, self.system, self.probe = self._request = request
        self.algorithm, self.goal, self.log_p = algorithm, goal, log_p
        if algorithm.name == "importance" and self.model.exact:
            raise InputError("algorithm='importance' takes no conditional, whose exact draws need no density")
        self.choice = EstimatorChoice(algorithm, self.probe, log_p, self._kept)
        self._log_failing = -math.inf  # the probability of an input whose call fails, by the scout

    @property
    def has_limit_law(self) -> bool:
        """Whether the papers' interval from a single run applies."""
        return self.model.exact and self.settings.replicates == 1 and self.algorithm.name in ("ams", "last-particle")

    @property
    def _kept(self) -> int:
        return min(max(SAMPLE_BYTES // max(self.model.inputs.example.nbytes, 1), 1), SAMPLES_PER_REPLICATE)

    def run(self, enough: Callable[[Sequence[Replicate]], bool] | None = None) -> tuple[Result, Outcome]:
        sign = 1.0 if self.system else self.model.sign
        problem = Problem(
            "probability",
            self._plan,
            lambda: Findings(self.choice.details),
            ADVICE,
            sign,
            enough,
            afterwards=self._afterwards,
        )
        result, outcome = estimate(problem, Run(self.settings, self.identity))
        return self._in_user_units(result, outcome, sign), outcome

    def identity(self) -> Identity:
        from satsplit.scores.identity import identity

        return identity(self._request, self.algorithm, self.goal, {} if self.log_p is None else {"log p": self.log_p})

    def needs_adaptive_pilot(self) -> bool:
        return self.algorithm.needs_adaptive_pilot(self.settings)

    def explore(self, adaptive_pilot: ScoreAdaptivePilot, run: Run) -> bool:
        """Take the pilot to the goal. False if it found no way."""
        if self.algorithm.levels is not None:
            return all(adaptive_pilot.ascend(level, in_one_stage=True) for level in (*self.algorithm.levels, self.goal))
        while not adaptive_pilot.rungs or adaptive_pilot.level < self.goal:
            if not adaptive_pilot.ascend(self.goal):
                return False
        return True

    def adapted(self, experiment: Experiment, adaptive_pilot: ScoreAdaptivePilot) -> Experiment:
        """Return the experiment as this kind of study needs it."""
        return experiment

    def _plan(self, run: Run) -> Experiment | None:
        if self.system is not None:
            self.model, self.goal = balanced(self.model, self.system == "series", self.goal, run), 0.0
        inputs, fitting = self.model.inputs, self.algorithm.may_fit_density(self.model, self.settings)
        draws = policy.SHORT_ADAPTIVE_PILOT_DRAWS + 2 * inputs.example.size if fitting else policy.ADAPTIVE_PILOT_DRAWS
        tailor = inputs.default_move and self.algorithm.on_a_ladder and isinstance(inputs.space, NormalSpace)
        adaptive_pilot = ScoreAdaptivePilot(
            self.model, run, self.algorithm.p0, tailor, min(draws, policy.ADAPTIVE_PILOT_DRAWS, inputs.most_visited)
        )
        # The survey of discrete inputs needs no levels, so a score that has none need not be climbed at all costs.
        adaptive_pilot.may_stall = (
            fitting and self.probe and self.log_p is None and isinstance(inputs.space, DiscreteSpace)
        )
        reached, hasty = self._scouted(adaptive_pilot, run), adaptive_pilot.may_stall
        if hasty and not reached:
            if (experiment := self.choice.choose(self.model, self.goal, adaptive_pilot, run)) is not None:
                return experiment
            adaptive_pilot.may_stall = False
            reached = self._scouted(adaptive_pilot, run)
        if not reached and not hasty:
            return None
        if (experiment := self.choice.choose(self.model, self.goal, adaptive_pilot, run)) is None and reached:
            model, scheme = self.algorithm.plan(self.model, self.goal, adaptive_pilot.rungs, run)
            experiment = Experiment(model, scheme, keep=self._kept)
        return experiment and self.adapted(experiment, adaptive_pilot)

    def _afterwards(self, run: Run, replicates: Sequence[Replicate]) -> None:
        """Where there was no scout, the search for design points starts from the first replicates' samples."""
        first = replicates[:MIN_REPLICATES]
        if (
            self.needs_adaptive_pilot()
            or self.algorithm.name == "monte-carlo"
            or not (pool := weighted_survivors(first))
        ):
            return
        adaptive_pilot = ScoreAdaptivePilot(
            self.model, run, self.algorithm.p0, False, policy.ADAPTIVE_PILOT_DRAWS, prefix=f"after {len(first)}: "
        )
        adaptive_pilot.adopt(
            pool.take(slice(None)), self.goal, float(log_mean([r.log_estimates.non_strict for r in first]))
        )
        self.choice.find_design_points(self.model, self.goal, adaptive_pilot, sum(r.work for r in first))

    def _scouted(self, adaptive_pilot: ScoreAdaptivePilot, run: Run) -> bool:
        """Run the scout if it is needed, and return False if it found no way to the goal."""
        if not self.needs_adaptive_pilot():
            return True
        try:
            reached = self.explore(adaptive_pilot, run)
        finally:
            whole = Experiment(self.model, Adaptive(Stage(-math.inf, self.goal, 1, "quantile")))
            climb = adaptive_pilot.as_replicate(self.goal)
            run.pilot_estimates.append(PilotEstimate(whole, [climb]))
        self._log_failing = climb.failures.log_probability
        run.reuse = max(adaptive_pilot.draws / max(policy.REUSE_MARGIN * run.work, 1), 1)
        return reached

    def _in_user_units(self, result: Result, outcome: Outcome, sign: float) -> Result:
        inputs, tail, samples = self.model.inputs, result.tail, result.samples
        log_failing = max(self._log_failing, self.choice.log_failing)
        found = findings(result, outcome, self.model, log_failing, self.choice.design_points)
        details = {**result.details, **found}
        # Adding 0 turns -0.0 into 0.0.
        if tail is not None:
            tail = replace(tail, levels=sign * tail.levels + 0.0)
        if samples is not None:
            inputs.space.require_known_tails(samples.states, samples.weights)
            scores = deciding_margins(samples.scores)[1] if self.system else sign * samples.scores
            samples = replace(samples, states=inputs.to_user(samples.states), scores=scores)
        levels = tuple(replace(row, level=sign * row.level + 0.0) for row in result.levels)
        return replace(result, tail=tail, samples=samples, levels=levels, details=details)
