"""What `probability` and `quantile` share: from the user's keywords to a result in the user's own units."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.identity import Identity
from satsplit.runs.report import LN10, Outcome, withdrawn
from satsplit.runs.run import Run, StandIn
from satsplit.runs.settings import Options, Settings
from satsplit.scores import policy
from satsplit.scores.algorithms import Algorithm
from satsplit.scores.evaluation import Compiled, Pointwise, read_score
from satsplit.scores.inputs import Conditional, read_inputs
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves import CrankNicolson, FunctionMove, Gibbs, RandomWalk
from satsplit.scores.probe import Effort, Evidence, probe
from satsplit.scores.scout import ScoreScout
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.notation import scientific
from satsplit.splitting.record import Replicate
from satsplit.splitting.result import Result
from satsplit.splitting.schemes import Adaptive
from satsplit.splitting.stage import Stage

SAMPLES_PER_REPLICATE = 100
FINGERPRINT_POINTS = 8
MOVE_NAMES = {
    CrankNicolson: "crank-nicolson",
    Gibbs: "gibbs",
    RandomWalk: "random-walk",
    FunctionMove: "function",
    type(None): None,
}
UNGUARDED = "a part of the event that the score leads away from would go unseen"
ADVICE = "try more particles or sweeps, or a score that rises steadily towards the event"


def read_model(
    score: Any,
    inputs: Any,
    sign: float,
    correlation: ArrayLike | None,
    move: Any,
    conditional: Conditional | None,
    vectorized: bool,
    options: Options,
) -> tuple[ScoreModel, Settings]:
    settings = Settings(**options)
    evaluator = read_score(score, vectorized, settings.executor)
    if isinstance(evaluator, Pointwise):
        # The executor takes the points of each batch, which spreads the pilot too.
        settings = replace(settings, executor=None)
    if not isinstance(evaluator, Compiled) and settings.executor is None:
        # A Python score may not be safe to call from two threads.
        settings = replace(settings, workers=settings.workers or 1)
    return ScoreModel(evaluator, read_inputs(inputs, correlation, move, conditional), sign), settings


class Study:
    """Estimates P(score >= goal). Subclasses may choose the goal as the pilot climbs."""

    def __init__(self, model: ScoreModel, algorithm: Algorithm, settings: Settings, goal: float) -> None:
        self.model, self.algorithm, self.settings, self.goal = model, algorithm, settings, goal
        self._evidence: Evidence | None = None
        self._details = {"algorithm": algorithm.name, "probe": "not run, as the pilot did not finish"}

    @property
    def has_limit_law(self) -> bool:
        """Whether the papers' interval from a single run applies."""
        return self.model.exact and self.settings.replicates == 1 and self.algorithm.name in ("ams", "last-particle")

    def run(self, enough: Callable[[Sequence[Replicate]], bool] | None = None) -> tuple[Result, Outcome]:
        problem = Problem("probability", self._plan, self.identity, ADVICE, self.model.sign, self._details, enough)
        result, outcome = estimate(problem, self.settings)
        return self._in_user_units(result), outcome

    def identity(self) -> Identity:
        return Identity(self.facts(), self.model.check_particles, self.model.inputs.corrected, unseen=True)

    def facts(self) -> dict[str, Any]:
        """The score and the inputs are known by what they give at a few fixed points."""
        inputs, algorithm, rng = self.model.inputs, self.algorithm, np.random.default_rng(0)
        points = inputs.to_user(inputs.sample(FINGERPRINT_POINTS, rng))
        return {
            "threshold": repr(self.model.sign * self.goal),
            "event": ">=" if self.model.sign > 0 else "<=",
            "algorithm": algorithm.name,
            **{keyword: getattr(algorithm, keyword) for keyword in ("levels", "branching", "p0", "k", "pilot")},
            "inputs": _digest(points),
            "move": MOVE_NAMES.get(type(inputs.move), f"own {type(inputs.move).__name__}"),
            "score": _digest(self.model.score(points, Context(rng))),
        }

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
        """Withdraw an interval that the probe has shown to be too low."""
        evidence = self._evidence
        highest = result.log10 if result.status == "unreliable" else result.log10_interval[1]
        if evidence is None or not evidence.log_bound / LN10 > highest:
            return result
        message = (
            f"Splitting missed part of the event: a search in all directions shows a probability of at least "
            f"{scientific(evidence.log_bound / LN10, 2)}; see the input {np.round(evidence.point, 3).tolist()}. "
            "Use a score that rises towards every part of the event, or estimate the parts separately."
        )
        return replace(withdrawn(result, message), log10_lower_bound=evidence.log_bound / LN10)

    def _plan(self, run: Run) -> Experiment | None:
        scout = ScoreScout(
            self.model, run, self.algorithm.p0, self.model.inputs.default_move and self.algorithm.on_a_ladder
        )
        if self.needs_scout():
            try:
                if not self.explore(scout, run):
                    return None
            finally:
                whole = Experiment(self.model, Adaptive(Stage(-math.inf, self.goal, 1, "quantile")))
                run.stand_ins.append(StandIn(whole, [scout.stand_in(self.goal)]))
        self._details["probe"] = self._probe(scout, run)
        model, scheme = self.algorithm.plan(self.model, self.goal, scout.rungs, run)
        return Experiment(model, scheme, keep=SAMPLES_PER_REPLICATE)

    def _probe(self, scout: ScoreScout, run: Run) -> str:
        """Returns `details["probe"]`."""
        if self.model.exact or self.algorithm.name == "monte-carlo":
            return "not run, as exact draws miss no region"
        if scout.pool is not None and scout.log_tail >= policy.PROBE_BELOW:
            return "not run, as plain draws see all of so likely an event"
        if not self.model.inputs.dimension:
            return f"not run, as the inputs have their own sampler; {UNGUARDED}"
        if scout.pool is None:
            return f"not run, as there was no pilot (particles is given); {UNGUARDED}"
        if (effort := Effort.within(run.allowance, self.model.inputs, scout.log_tail)) is None:
            return f"not run, as max_calls is too small; {UNGUARDED}"
        self._details["probe"] = f"not run to its end; {UNGUARDED}"
        self._evidence = probe(self.model, self.goal, scout.log_tail, scout.pool.states, effort, run)
        return "ran"

    def _in_user_units(self, result: Result) -> Result:
        sign, tail, samples = self.model.sign, result.tail, result.samples
        # Adding 0 turns -0.0 into 0.0.
        if tail is not None:
            tail = replace(tail, levels=sign * tail.levels + 0.0)
        if samples is not None:
            self.model.inputs.require_known_tails(samples.states, samples.weights)
            samples = replace(samples, states=self.model.inputs.to_user(samples.states), scores=sign * samples.scores)
        levels = tuple(replace(row, level=sign * row.level + 0.0) for row in result.levels)
        return replace(result, tail=tail, samples=samples, levels=levels)


def _digest(values: np.ndarray) -> str:
    # Ten digits forgive the rounding of another machine.
    plain = [f"{value:.10g}" for value in values.ravel()] if values.dtype.kind == "f" else values.tolist()
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:16]
