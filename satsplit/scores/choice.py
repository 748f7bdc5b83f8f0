"""The choice between splitting and importance sampling, and the doubts that remain about the chosen estimator.

Splitting finds only the parts of the event that the score leads to, and it can be expensive, since each replicate
passes all the levels again. So an importance pilot usually follows the adaptive pilot (`_plan_probe` and
`_run_importance_pilot` say when it does not). The importance pilot fits an importance sampling density ("the density")
to the event, and its probe searches in all directions for parts of the event that the adaptive pilot missed. Splitting
is called *misled* if the importance pilot finds more probability than the adaptive pilot did, by more than a margin for
error (`ImportancePilot.misled`), or if the adaptive pilot never reached the event. The adaptive pilot has *stalled* if
it gave up short of the goal because too few states passed a level.

Importance sampling is chosen if the density passes its checks, and if splitting is either more expensive or misled. It
is also chosen if the user asks for it, or if splitting has no chance of giving a confidence interval. It is not
considered for an event whose estimated probability is 0.3 or more (`LOG_COMMON_EVENT`), or if the keywords call for
another algorithm. If splitting is chosen, the draws of the importance pilot, if one ran, give a lower bound that the
result must not contradict. `docs/internals/importance.md` describes the method.
"""

import logging
import math
from dataclasses import dataclass, field, replace

from satsplit.results.notation import LN10, readable_exp, scientific
from satsplit.runs.findings import Objection
from satsplit.runs.identity import Knowledge
from satsplit.scores import policy
from satsplit.scores.discrete.pilot import DiscreteImportancePilot
from satsplit.scores.importance.evidence import Evidence
from satsplit.scores.importance.item_effects import item_order
from satsplit.scores.importance.normal_pilot import NormalImportancePilot
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.inputs.arrangements import Subset
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import Gibbs
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot, second_adaptive_pilot
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.scores.splitting.ladder import ladder_cost

logger = logging.getLogger(__name__)

# The warning that ends the text of `details["probe"]` if the probe was needed but did not run, or did not finish.
UNCHECKED = "a part of the event that the score leads away from would go unseen"
# The value of `details["probe"]` from the moment when the probe is due until it has ended.
PROBE_DUE = f"not run to its end; {UNCHECKED}"
# The advice that ends a result's message if the probe has found a part of the event that splitting missed.
ADVICE = "Use a score that rises towards every part of the event, or estimate the parts separately."
# The message of a result that has no confidence interval because `max_calls` left too few calls for the probe.
TOO_FEW_CALLS = "max_calls left too few calls to search for what the score misses; raise it, or pass probe=False."
# The message of a result that has no confidence interval because the probe cannot control the user's sampler.
OPAQUE_SAMPLER = (
    "The probe could not search for what the score misses, as the sampler makes no draw by a method of rng that it "
    "knows. Draw by those methods, or pass probe=False."
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """What is known so far about splitting and importance sampling as estimators for this problem.

    `EstimatorChoice.choose` replaces the assessment each time that it learns more.
    """

    # The name of the algorithm that makes the estimate, as `details["algorithm"]` gives it.
    algorithm: str
    # The value of `details["probe"]`, which is "ran" or says why the probe did not run or did not finish.
    probe: str = "not run, as the pilot did not finish"
    # The importance pilot, once one has run.
    importance_pilot: ImportancePilot | None = None
    # The importance pilot if its density was chosen to make the estimate, and otherwise None.
    chosen_pilot: ImportancePilot | None = None
    # The reason why splitting was chosen over a density that was a candidate for the estimate, or else "".
    why_not_used: str = ""
    # The calls that the chosen estimator's replicates are expected to take. It is None while there is no estimator.
    cost_to_target: float | None = None
    # The best lower bound on the probability. It is the higher of the importance pilot's bound and the bound that an
    # earlier run stored in the checkpoint.
    evidence: Evidence = field(default_factory=lambda: Evidence(-math.inf))
    # The logarithm of the importance pilot's own estimate of the probability. It is set only if splitting makes the
    # estimate although the importance pilot shows splitting to be misled.
    log_suspected: float = -math.inf
    # A reason to withhold the confidence interval whatever the estimate is, worded as the result's message. It is "" if
    # there is no such reason.
    doubt: str = ""
    # The probe's estimate of the log probability that the score fails (gives NaN or raises) at a random input.
    log_failing: float = -math.inf

    def details(self) -> dict[str, str]:
        """Return the entries of the result's `details` that say what ran."""
        details = {"algorithm": self.algorithm, "probe": self.probe}
        if self.why_not_used:
            details["importance"] = f"not used, as {self.why_not_used}"
        return details

    def objections(self) -> list[Objection]:
        """Return the reasons for which the result's confidence interval may be withheld, the strongest first."""
        objections = []
        if self.evidence.log_bound > -math.inf:
            objections.append(Objection(self._bound_message(), self.evidence.log_bound, is_lower_bound=True))
        if self.log_suspected > -math.inf:
            estimate = scientific(self.log_suspected / LN10, 2)
            message = f"A search in all directions suggests a probability of about {estimate}. {ADVICE}"
            objections.append(Objection(message, self.log_suspected - math.log(policy.SUSPECT_FACTOR)))
        if self.doubt:
            objections.append(Objection(self.doubt))
        return objections

    def _bound_message(self) -> str:
        """Return the message of a result whose estimate is refuted by the lower bound."""
        example = f"; see the input {self.evidence.example_input}" if self.evidence.example_input else ""
        return (
            "The replicates missed part of the event: a search in all directions shows a probability of at least "
            f"{scientific(self.evidence.log_bound / LN10, 2)}{example}. {ADVICE}"
        )


@dataclass(frozen=True, eq=False)
class _Situation:
    """The facts that decide the choice of estimator: the problem, its adaptive pilot, and what that pilot implies."""

    model: ScoreModel
    goal: float
    adaptive_pilot: ScoreAdaptivePilot
    # Whether the adaptive pilot has given up short of the goal.
    stalled: bool
    # The calls that the replicates of splitting are expected to take to reach the default error. It is
    # `COST_IF_STALLED` if the adaptive pilot has stalled, and 0 if no adaptive pilot has run.
    splitting_cost: float
    # The reason why a density is not wanted for the estimate. It is empty if one is wanted.
    why_no_density: str
    # Whether the user has asked for importance sampling, and the event is rare enough for it.
    requires_density: bool
    # The largest number of calls that the importance pilot may spend, which is a share of those left under `max_calls`.
    # It is infinite without `max_calls`.
    calls: float

    @property
    def wants_density(self) -> bool:
        return not self.why_no_density


class EstimatorChoice:
    """The procedure that chooses between splitting and importance sampling for one run.

    `probe` is false if the user has forbidden the probe. For a quantile, `log_p` is the logarithm of its probability,
    and otherwise it is None. The attribute `assessment` is updated after each step, so it is valid even if a limit ends
    the run midway.
    """

    def __init__(self, algorithm: Algorithm, probe: bool, log_p: float | None) -> None:
        self.assessment = Assessment(algorithm.name)
        self._algorithm = algorithm
        self._may_probe = probe
        self._log_p = log_p

    def choose(self, model: ScoreModel, goal: float, adaptive_pilot: ScoreAdaptivePilot) -> Assessment:
        """Run the importance pilot if it is of use, choose the estimator, and return the assessment.

        If the adaptive pilot had stalled and has since been resumed, this method may be called a second time. The
        estimators are then compared again, but the importance pilot runs only once.
        """
        situation = self._situation(model, goal, adaptive_pilot)
        if self.assessment.importance_pilot is None:
            self.assessment = self._plan_probe(situation)
            self.assessment = self._run_importance_pilot(self.assessment, situation)
        self.assessment = self._compare(self.assessment, situation)
        self.assessment = self._check(self.assessment, situation)
        # Record in the run the lower bound on the probability. If importance sampling was chosen, record the density's
        # number of modes too. A run that resumes a checkpoint compares both with the stored values, and discards stored
        # replicates that missed a part of the event.
        chosen = self.assessment.chosen_pilot
        modes = None if chosen is None else chosen.mode_count
        adaptive_pilot.run.knowledge = Knowledge(modes, self.assessment.evidence.log_bound)
        return self.assessment

    def _situation(self, model: ScoreModel, goal: float, adaptive_pilot: ScoreAdaptivePilot) -> _Situation:
        """Work out from the adaptive pilot what splitting would cost, and whether a density is wanted."""
        run = adaptive_pilot.run
        stalled = adaptive_pilot.failed_stage is not None and adaptive_pilot.level < goal
        if stalled:
            splitting_cost = policy.COST_IF_STALLED
        else:
            splitting_cost = (
                ladder_cost(model, adaptive_pilot.tuned_stages, run) if adaptive_pilot.tuned_stages else 0.0
            )
        why_no_density, required = "", False
        if not self._algorithm.may_fit_density(model, run.settings):
            why_no_density = "the keywords call for another algorithm"
        elif not stalled and adaptive_pilot.log_tail >= policy.LOG_COMMON_EVENT:
            why_no_density = "plain draws are as good for so likely an event"
        elif self._algorithm.name == "importance":
            required = True
        elif splitting_cost < policy.COST_WORTH_A_DENSITY:
            why_no_density = "splitting costs too little for a density to save calls"
        calls = (policy.PROBE_ONLY_SHARE if why_no_density else policy.DENSITY_PILOT_SHARE) * run.draws_left
        return _Situation(model, goal, adaptive_pilot, stalled, splitting_cost, why_no_density, required, calls)

    def _plan_probe(self, situation: _Situation) -> Assessment:
        """Return a first assessment, whose `probe` field says either that the probe is due or why it will not run.

        If `max_calls` leaves the probe a budget below `FEWEST_PROBE_CALLS`, the assessment also gets a `doubt`. The
        exception is an event so likely (`LOG_PROBE_BELOW`) that it needs no probe, if the adaptive pilot has not
        failed.
        """
        adaptive_pilot, name = situation.adaptive_pilot, self._algorithm.name
        is_likely = adaptive_pilot.log_tail >= policy.LOG_PROBE_BELOW
        has_failed = adaptive_pilot.failed_stage is not None
        doubt = ""
        if situation.model.exact or name == "monte-carlo":
            reason = "exact draws miss no region"
        elif adaptive_pilot.pool is not None and is_likely and not situation.wants_density:
            reason = "plain draws see all of so likely an event"
        elif not self._may_probe:
            reason = f"probe=False; {UNCHECKED}"
        elif adaptive_pilot.pool is None and not has_failed:
            reason = f"there was no pilot (particles is given); {UNCHECKED}"
        elif situation.calls < policy.FEWEST_PROBE_CALLS:
            reason = f"max_calls is too small; {UNCHECKED}"
            doubt = TOO_FEW_CALLS if has_failed or not is_likely else ""
        else:
            return Assessment(name, PROBE_DUE)
        logger.info("the probe does not run, as %s", reason)
        return Assessment(name, f"not run, as {reason}", doubt=doubt)

    def _run_importance_pilot(self, assessment: Assessment, situation: _Situation) -> Assessment:
        """Run the importance pilot if it is needed, and return the assessment with that pilot added.

        The pilot is needed in three cases: the probe is due, a density is wanted and the budget is at least
        `FEWEST_FIT_CALLS`, or the user has asked for importance sampling. If the user's sampler cannot be probed, no
        pilot runs, and the assessment records the reason.
        """
        probing = assessment.probe == PROBE_DUE
        can_fit = situation.wants_density and situation.calls >= policy.FEWEST_FIT_CALLS
        if not (probing or can_fit or situation.requires_density):
            logger.info("no importance pilot runs, as %s", situation.why_no_density or "max_calls is too small")
            return assessment
        if situation.wants_density:
            logger.info("the importance pilot starts, to fit a density that may make the estimate")
        else:
            logger.info("the importance pilot starts, to search for parts of the event that splitting would miss")
        run = situation.adaptive_pilot.run
        work_before = run.work
        if (pilot := _new_importance_pilot(situation)) is None:
            reason = f"the sampler's draws cannot be widened; {UNCHECKED}"
            logger.info("the importance pilot gives up, as %s", reason)
            return replace(assessment, probe=f"not run, as {reason}", doubt=OPAQUE_SAMPLER if probing else "")
        pilot.fit(probing)
        if probing:
            log_event = pilot.tuner.log_tail if self._log_p is None else self._log_p
            assessment = replace(assessment, probe="ran", log_failing=pilot.weigh_failures(log_event))
        _log_importance_pilot(pilot, probing, run.work - work_before)
        return replace(assessment, importance_pilot=pilot)

    def _compare(self, assessment: Assessment, situation: _Situation) -> Assessment:
        """Choose between the importance pilot's density and splitting, and return the assessment with that choice."""
        pilot = assessment.importance_pilot
        reason = situation.why_no_density or "no density was fitted"
        if pilot is not None and (situation.wants_density or self._may_replace_users_move(pilot, situation)):
            flaw = pilot.doubt(self._log_p)
            if why_chosen := _why_density_wins(pilot, flaw, situation):
                method = "importance sampling" if pilot.algorithm == "importance" else pilot.algorithm
                logger.info("chose %s, expected to take %.0f calls, as %s", method, pilot.cost_to_target, why_chosen)
                return replace(
                    assessment,
                    algorithm=pilot.algorithm,
                    chosen_pilot=pilot,
                    why_not_used="",
                    cost_to_target=pilot.cost_to_target,
                    doubt=_flawed_density_message(flaw, situation) if flaw else assessment.doubt,
                )
            reason = flaw or "splitting is cheaper"
            assessment = replace(assessment, why_not_used=reason)
        # If the user asked for "importance" but the event is too likely for a density, splitting runs as under "auto".
        name = "auto" if self._algorithm.name == "importance" else self._algorithm.name
        _log_density_not_chosen(name, reason, situation)
        cost = None if situation.stalled else situation.splitting_cost
        return replace(assessment, algorithm=name, cost_to_target=cost)

    def _may_replace_users_move(self, pilot: ImportancePilot, situation: _Situation) -> bool:
        """Return whether a density may make the estimate although the user gave a sampler and a move for splitting.

        The algorithm must be "auto", with no keyword that tunes splitting. A density may then do so in two cases:
        splitting with the user's move is misled, or the move is `Gibbs`. `Gibbs` takes its new coordinates from
        ordinary draws of the sampler, so it seldom reaches their far tails.
        """
        inputs = situation.model.inputs
        if not (inputs.space.runs_user_code and self._algorithm.is_automatic(pilot.run.settings)):
            return False
        return pilot.misled or isinstance(inputs.move, Gibbs)

    def _check(self, assessment: Assessment, situation: _Situation) -> Assessment:
        """Return the assessment with the highest known lower bound, and with any doubts that the probe raises.

        If the probe has run and splitting makes the estimate, this method may spend some more calls to tighten the
        bound.

        If the result relies on the importance pilot, for its density or for that check of splitting, one more doubt is
        possible unless `probe=False`. It is raised if a discrete input has a rare value that lies between likelier
        ones, where the probe cannot reach it (`Space.unreachable_input`).
        """
        bounds = [assessment.evidence, Evidence(situation.adaptive_pilot.run.stored_bound)]
        if (pilot := assessment.importance_pilot) is not None:
            checks_splitting = assessment.chosen_pilot is None and assessment.probe == "ran" and not situation.stalled
            if checks_splitting:
                assessment = _check_splitting(assessment, pilot)
            is_relied_on = checks_splitting or assessment.chosen_pilot is not None
            if is_relied_on and self._may_probe and (name := pilot.model.inputs.space.unreachable_input):
                assessment = replace(assessment, doubt=_unreachable_value_message(name))
            bounds.insert(0, pilot.evidence())
        return replace(assessment, evidence=max(bounds, key=lambda evidence: evidence.log_bound))


def _new_importance_pilot(situation: _Situation) -> ImportancePilot | None:
    """Return an importance pilot that has not run yet, or None if the inputs' draws cannot be probed.

    A user's sampler, a subset or a permutation is probed as a function of standard normals, from which its random draws
    are computed. The importance pilot then needs a second adaptive pilot in the space of those normals, which this
    function runs.
    """
    model, goal, first_pilot = situation.model, situation.goal, situation.adaptive_pilot
    run, own_space, calls = first_pilot.run, model.inputs.space, situation.calls
    cost = max(situation.splitting_cost, policy.COST_IF_DENSITY_REQUIRED if situation.requires_density else 0)
    if (space := own_space.probed()) is own_space:
        kind = DiscreteImportancePilot if isinstance(space, DiscreteSpace) else NormalImportancePilot
        return kind(model, goal, first_pilot, first_pilot, cost, calls)
    # Two steps prepare for the importance pilot. Sorting a subset's items by their effect on the score may spend
    # `calls / 4`, and the second adaptive pilot may spend about `calls / 2`. That leaves the importance pilot about
    # `calls / 4` or more.
    work_before = run.work
    if isinstance(own_space, Subset):
        space = own_space.probed(item_order(model, own_space, run, min(policy.SECOND_PILOT_SHARE * cost, calls / 4)))
    if not isinstance(space, NormalSpace) or not space.dimension:
        return None
    model = replace(model, inputs=Inputs(space, space.move(), default_move=True))
    pilot_calls = min(max(policy.SECOND_PILOT_SHARE * cost, policy.FEWEST_SECOND_PILOT_CALLS), calls / 2)
    second_pilot = second_adaptive_pilot(model, goal, run, pilot_calls)
    return NormalImportancePilot(model, goal, second_pilot, first_pilot, cost, calls - (run.work - work_before))


def _why_density_wins(pilot: ImportancePilot, flaw: str, situation: _Situation) -> str:
    """Return the reason to prefer the pilot's density to splitting, or "" if there is none.

    `flaw` describes a check that the density has failed, and is empty if it has passed them all.
    """
    if situation.requires_density:
        return "the keywords ask for it"
    if not flaw:
        if pilot.misled:
            return "splitting would miss most of the event"
        is_cheaper = pilot.cost_to_target < situation.splitting_cost
        return f"splitting would take {situation.splitting_cost:.0f}" if is_cheaper else ""
    # The density has failed a check, so it can give no confidence interval. Choose it all the same if splitting could
    # give none either, because the density then gives the better estimate. This needs at least one finished round of
    # the cross-entropy method. Splitting could give no interval if `max_calls` leaves it under `HOPELESS_SHARE` of the
    # calls that it needs, or if the adaptive pilot failed to reach the goal. A pilot with `may_stall` set has not yet
    # failed: it gave up early, and can be resumed.
    if not pilot.tuner.round_statistics:
        return ""
    if pilot.run.draws_left < policy.HOPELESS_SHARE * situation.splitting_cost:
        return f"max_calls leaves splitting no chance, although {flaw}"
    if situation.adaptive_pilot.level < situation.goal and not situation.adaptive_pilot.may_stall:
        return f"splitting found no way to the event, although {flaw}"
    return ""


def _check_splitting(assessment: Assessment, pilot: ImportancePilot) -> Assessment:
    """Spend some more calls on the lower bound, and return the assessment with the probe's doubts about splitting.

    Two doubts are possible: splitting is misled, or `max_calls` stopped the probe before it had finished.
    """
    work_before = pilot.run.work
    pilot.sharpen_bound()
    logger.info("a lower bound to check the estimate against took %d more calls", pilot.run.work - work_before)
    if pilot.misled:
        assessment = replace(assessment, log_suspected=pilot.log_estimate)
    if pilot.unfinished and pilot.limited_by_max_calls:
        probe = f"not run to its end, as max_calls is too small; {UNCHECKED}"
        assessment = replace(assessment, probe=probe, doubt=TOO_FEW_CALLS)
    return assessment


def _flawed_density_message(flaw: str, situation: _Situation) -> str:
    if situation.requires_density:
        remedy = "try algorithm='auto'"
    elif situation.adaptive_pilot.run.settings.max_calls:
        remedy = "raise max_calls"
    else:
        remedy = "give a score that rises towards the event"
    return f"The importance density is in doubt: {flaw}; {remedy}."


def _unreachable_value_message(input_name: str) -> str:
    return (
        f"{input_name} has a rare value between likelier ones, which the probe cannot reach in an input that is "
        "correlated or has thousands of values. List the rare values first or last, or pass probe=False."
    )


def _log_importance_pilot(pilot: ImportancePilot, probed: bool, calls: int) -> None:
    if not logger.isEnabledFor(logging.INFO):
        return
    if pilot.log_estimate == -math.inf:
        remarks = ["it found no part of the event"]
    else:
        remarks = [f"it estimates {readable_exp(pilot.log_estimate)}", f"main modes found: {pilot.mode_count}"]
        if pilot.misled:
            remarks.append("splitting would miss most of the event")
    if pilot.unfinished:
        remarks.append("the probe was still finding more")
    probe = "with" if probed else "without"
    logger.info("the importance pilot took %d calls, %s the probe; %s", calls, probe, "; ".join(remarks))


def _log_density_not_chosen(algorithm: str, reason: str, situation: _Situation) -> None:
    if situation.stalled:
        logger.info("importance sampling is not used, as %s", reason)
    elif algorithm == "auto":
        message = "chose splitting, expected to take %.0f calls; importance sampling is not used, as %s"
        logger.info(message, situation.splitting_cost, reason)
    else:
        logger.info("chose algorithm=%r; importance sampling is not used, as %s", algorithm, reason)
