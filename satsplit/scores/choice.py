"""Decides whether to survey, whether its density or splitting makes the estimate, and whether that is in doubt."""

import math
from dataclasses import replace

from satsplit.results.notation import LN10, scientific
from satsplit.results.result import Result
from satsplit.runs.identity import Knowledge
from satsplit.runs.report import withdrawn
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.discrete.pilot import DiscreteImportancePilot
from satsplit.scores.importance.evidence import Evidence
from satsplit.scores.importance.item_effects import item_order
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.normal_pilot import NormalImportancePilot
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.inputs.arrangements import Subset
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.inputs import Inputs
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import Gibbs, States
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.scores.splitting.ladder import ladder_cost
from satsplit.splitting.experiment import Experiment

UNGUARDED = "a part of the event that the score leads away from would go unseen"
MEND = "Use a score that rises towards every part of the event, or estimate the parts separately."
FINER = "give a score that rises towards the event"
STARVED = "max_calls left too few calls to search for what the score misses; raise it, or pass probe=False."
UNREACHABLE = (
    "The probe could not search for what the score misses, as the sampler makes no draw by a method of rng that it "
    "knows. Draw by those methods, or pass probe=False."
)
# The tuning steps whose states are in another space than the inputs' own have names that start with this.
DRIVEN = "driven "


class EstimatorChoice:
    """`log_p` is that of a quantile, and `keep` the samples that each replicate hands back."""

    def __init__(self, algorithm: Algorithm, probe: bool, log_p: float | None, keep: int) -> None:
        self.details = {"algorithm": algorithm.name, "probe": "not run, as the pilot did not finish"}
        self.log_failing = -math.inf  # the probability of an input whose call fails, by the probe
        self.design_points: States | None = None
        self._algorithm, self._probe, self._log_p, self._keep = algorithm, probe, log_p, keep
        self._evidence = Evidence(-math.inf)
        self._log_suspected = -math.inf  # the survey's own estimate, where it is far above the scout's
        self._doubt = ""  # the message, if the result is to have no interval
        self._importance_pilot: ImportancePilot | None = None

    def choose(self, model: ScoreModel, goal: float, adaptive_pilot: ScoreAdaptivePilot, run: Run) -> Experiment | None:
        """Probe, if that is of use, and return the survey's experiment if that is to make the estimate.

        If the scout has stalled, this may be called again once it has gone on or given up.
        """
        stalled = bool(adaptive_pilot.failure) and adaptive_pilot.level < goal
        cost_to_target = (
            policy.STALLED_PRICE
            if stalled
            else ladder_cost(model, adaptive_pilot.rungs, run)
            if adaptive_pilot.rungs
            else 0.0
        )
        # Where most plain draws are hits, the inputs' own law is the best density, and the ladder has just that stage.
        fitting = self._algorithm.may_fit_density(model, run.settings) and (
            stalled or adaptive_pilot.log_tail < policy.COMMON
        )
        insisting = fitting and self._algorithm.name == "importance"
        fitting = insisting or (fitting and cost_to_target >= policy.WORTH_A_SURVEY)
        calls = (policy.SURVEY_ALLOWANCE if fitting else policy.PROBE_SHARE) * run.draws_left
        self._doubt, chosen = "", None
        if self._importance_pilot is None:
            self.details["probe"] = unprobed = self._why_no_probe(model, adaptive_pilot, fitting, calls)
            if not unprobed or insisting or (fitting and calls >= policy.FEWEST_SURVEY_CALLS / 2):
                self._fit(
                    model,
                    goal,
                    adaptive_pilot,
                    max(cost_to_target, policy.INSISTING_PRICE * insisting),
                    calls,
                    not unprobed,
                )
        if (importance_pilot := self._importance_pilot) is not None:
            if self._prefers(importance_pilot, model, cost_to_target, fitting, insisting):
                chosen, cost_to_target = importance_pilot, importance_pilot.cost_to_target
            elif self.details["probe"] == "ran" and not stalled:
                importance_pilot.sharpen_bound()
                self._note_doubts(importance_pilot)
            self._evidence = max(importance_pilot.evidence(), self._evidence, key=lambda evidence: evidence.log_bound)
        self._evidence = max(self._evidence, Evidence(run.stored_bound), key=lambda evidence: evidence.log_bound)
        run.knowledge = Knowledge(None if chosen is None else chosen.mode_count, self._evidence.log_bound)
        if chosen or not stalled:
            self.find_design_points(model, goal, adaptive_pilot, cost_to_target)
        if chosen is None:
            # An event that is too likely for a density gets the default ladder.
            self.details["algorithm"] = self._algorithm.name.replace("importance", "auto")
            return None
        self.details["algorithm"], experiment = chosen.algorithm, chosen.experiment(self._keep, self._log_p)
        self.details.pop("importance", None)
        if chosen.model is not model and isinstance(experiment.model, ImportanceModel):
            experiment = replace(experiment, model=replace(experiment.model, home=model))
        return experiment

    def doubted(self, result: Result) -> Result:
        """Withdraw an interval that the survey has shown to be too low, or that nothing could check."""
        log_bound, shown_input = self._evidence.log_bound, self._evidence.shown_input
        highest = result.log10 if result.status == "unreliable" else result.log10_interval[1]
        if log_bound / LN10 > highest:
            message = (
                f"The replicates missed part of the event: a search in all directions shows a probability of at least "
                f"{scientific(log_bound / LN10, 2)}{f'; see the input {shown_input}' if shown_input else ''}. {MEND}"
            )
            return replace(withdrawn(result, message), log10_lower_bound=log_bound / LN10)
        if self._log_suspected / LN10 > highest + math.log10(policy.SUSPECT):
            chance = scientific(self._log_suspected / LN10, 2)
            return withdrawn(result, f"A search in all directions suggests a probability of about {chance}. {MEND}")
        return withdrawn(result, self._doubt) if self._doubt and result.status != "not-reached" else result

    def _why_no_probe(self, model: ScoreModel, adaptive_pilot: ScoreAdaptivePilot, fitting: bool, calls: float) -> str:
        if model.exact or self._algorithm.name == "monte-carlo":
            return "not run, as exact draws miss no region"
        if adaptive_pilot.pool is not None and adaptive_pilot.log_tail >= policy.PROBE_BELOW and not fitting:
            return "not run, as plain draws see all of so likely an event"
        if not self._probe:
            return f"not run, as probe=False; {UNGUARDED}"
        if adaptive_pilot.pool is None and not adaptive_pilot.failure:
            return f"not run, as there was no pilot (particles is given); {UNGUARDED}"
        if calls >= policy.FEWEST_SURVEY_CALLS:
            return ""
        if adaptive_pilot.log_tail < policy.PROBE_BELOW or adaptive_pilot.failure:
            self._doubt = STARVED
        return f"not run, as max_calls is too small; {UNGUARDED}"

    def _fit(
        self,
        model: ScoreModel,
        goal: float,
        adaptive_pilot: ScoreAdaptivePilot,
        cost_to_target: float,
        calls: float,
        probing: bool,
    ) -> None:
        run, guide, space, unprobed = (
            adaptive_pilot.run,
            adaptive_pilot,
            model.inputs.space.probed(),
            self.details["probe"],
        )
        self.details["probe"] = unprobed or f"not run to its end; {UNGUARDED}"
        if space is not model.inputs.space:
            before = run.work
            if isinstance(own := model.inputs.space, Subset):
                space = own.probed(item_order(model, own, run, min(policy.DRIVEN_SHARE * cost_to_target, calls / 4)))
            if not isinstance(space, NormalSpace) or not space.dimension:
                self.details["probe"] = f"not run, as the sampler's draws cannot be widened; {UNGUARDED}"
                self._doubt = UNREACHABLE if probing else ""
                return
            model = replace(model, inputs=Inputs(space, space.move(), default_move=True))
            adaptive_pilot = _driven_pilot(
                model, goal, run, min(max(policy.DRIVEN_SHARE * cost_to_target, policy.LEAST_DRIVEN), calls / 2)
            )
            calls -= run.work - before
        kind = DiscreteImportancePilot if isinstance(space, DiscreteSpace) else NormalImportancePilot
        self._importance_pilot = importance_pilot = kind(model, goal, adaptive_pilot, guide, cost_to_target, calls)
        importance_pilot.fit(probing)
        if probing:
            self.log_failing = importance_pilot.weigh_failures(
                importance_pilot.tuner.log_tail if self._log_p is None else self._log_p
            )
        self.details["probe"] = unprobed or "ran"

    def _prefers(
        self,
        importance_pilot: ImportancePilot,
        model: ScoreModel,
        cost_to_target: float,
        fitting: bool,
        insisting: bool,
    ) -> bool:
        """Whether the survey's experiment is to make the estimate. `cost_to_target` is that of splitting."""
        run, guide, own = importance_pilot.run, importance_pilot.guide, model.inputs.space.is_code
        # A user's own move is kept unless it is misled. Redrawing coordinates cannot reach their far tails at all.
        rescuing = own and self._algorithm.is_automatic(run.settings)
        if not (fitting or (rescuing and (importance_pilot.misled or isinstance(model.inputs.move, Gibbs)))):
            return False
        doubt = importance_pilot.doubt(self._log_p)
        # Where splitting could give no interval either, even a density in doubt gives the better estimate.
        hopeless = run.draws_left < policy.HOPELESS * cost_to_target or (
            guide.level < importance_pilot.goal and not guide.may_stall
        )
        if insisting or (
            hopeless and bool(importance_pilot.tuner.round_statistics)
            if doubt
            else importance_pilot.cost_to_target < cost_to_target or importance_pilot.misled
        ):
            mend = "try algorithm='auto'" if insisting else "raise max_calls" if run.settings.max_calls else FINER
            self._doubt = f"The importance density is in doubt: {doubt}; {mend}." if doubt else self._doubt
            self._note_hidden_value(importance_pilot)
            return True
        self.details["importance"] = f"not used, as {doubt or 'splitting is cheaper'}"
        return False

    def _note_doubts(self, importance_pilot: ImportancePilot) -> None:
        """Record what the probe leaves in doubt of an estimate by splitting."""
        if importance_pilot.misled:
            self._log_suspected = importance_pilot.log_estimate
        if importance_pilot.unfinished and importance_pilot.starved:
            self._doubt, self.details["probe"] = STARVED, f"not run to its end, as max_calls is too small; {UNGUARDED}"
        self._note_hidden_value(importance_pilot)

    def _note_hidden_value(self, importance_pilot: ImportancePilot) -> None:
        if self._probe and (name := importance_pilot.model.inputs.space.hidden_value):
            self._doubt = (
                f"{name} has a rare value between likelier ones, which the probe cannot reach in an input that is "
                "correlated or has thousands of values. List the rare values first or last, or pass probe=False."
            )

    def find_design_points(
        self, model: ScoreModel, goal: float, adaptive_pilot: ScoreAdaptivePilot, cost_to_target: float
    ) -> None:
        run, space = adaptive_pilot.run, model.inputs.space
        # A quantile's goal lies past it, where the design points would mislead.
        if self._log_p is not None or not isinstance(space, NormalSpace | DiscreteSpace) or model.exact:
            return
        calls = max(
            policy.DESIGN_SHARE * cost_to_target,
            policy.DESIGN_CALLS_PER_INPUT * (policy.CLOUD + model.inputs.example.size),
        )
        calls = min(calls, policy.CAPPED_DESIGN_SHARE * run.allowance)
        importance_pilot = self._importance_pilot
        if importance_pilot is None and adaptive_pilot.pool is not None:
            importance_pilot = (DiscreteImportancePilot if isinstance(space, DiscreteSpace) else NormalImportancePilot)(
                model, goal, adaptive_pilot, adaptive_pilot, cost_to_target, calls
            )
        self.design_points = (
            model.inputs.example[:0] if importance_pilot is None else importance_pilot.design_points(calls)
        )


def _driven_pilot(model: ScoreModel, goal: float, run: Run, calls: float) -> ScoreAdaptivePilot:
    """Climb again, among the normals behind the inputs, for about so many calls at most."""
    draws = min(
        policy.SHORT_ADAPTIVE_PILOT_DRAWS + 2 * model.inputs.example.size,
        policy.ADAPTIVE_PILOT_DRAWS,
        model.inputs.most_visited,
    )
    adaptive_pilot, limit = (
        ScoreAdaptivePilot(model, run, policy.SURVIVAL, True, draws, prefix=DRIVEN),
        run.work + calls,
    )
    adaptive_pilot.may_stall = True
    while adaptive_pilot.ascend(goal) and adaptive_pilot.level < goal and run.work < limit:
        pass
    return adaptive_pilot
