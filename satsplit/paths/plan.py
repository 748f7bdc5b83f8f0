"""From the user's choices, and pilots for the rest, to the experiment that the replicates repeat."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.avoiding import SelfAvoidingWalk
from satsplit.paths.brownian import BrownianMotion
from satsplit.paths.choices import Choices
from satsplit.paths.ensemble.probe import PathProbe
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.queue import BirthDeathQueue
from satsplit.paths.tuner import PathTuner, ladder
from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.policy import DRAWS_MARGIN, VARIANCE_GOAL
from satsplit.results.notation import LN10, scientific
from satsplit.results.result import Result
from satsplit.runs.identity import Knowledge
from satsplit.runs.report import withdrawn
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage

# Each replicate hands back at most this many samples of the event, and fewer where states are large.
SAMPLES = 200
SAMPLE_BYTES = 1 << 18
UNGUARDED = "a jump or a detour to the threshold would go unseen"


class PathPlanner:
    """Runs the scout and then the probe, and chooses between splitting at levels and the weighted ensemble."""

    def __init__(self, choices: Choices, model: PathModel) -> None:
        self.details = {"algorithm": choices.algorithm, "probe": "not run, as the pilot did not finish"}
        self._choices, self._model = choices, model
        self._log_bound = -math.inf
        self._doubt = ""

    def plan(self, run: Run) -> Experiment | None:
        """Return None if the pilots found no way to the threshold."""
        choices, model, particles = self._choices, self._model, run.settings.particles
        keep = min(max(SAMPLE_BYTES // max(model.example.nbytes, 1), 1), SAMPLES)
        self._log_bound = run.stored_bound
        run.knowledge = Knowledge(log_bound=self._log_bound)
        if particles and (scheme := _given_scheme(choices, particles)):
            self.details["probe"] = f"not run, as there was no pilot (particles is given); {UNGUARDED}"
            return Experiment(model, scheme, keep)
        entrances = EntranceModel(model.process, model.limits)
        tuner = PathTuner(TuningTask(run=run, name="paths"), choices, entrances)
        tuner.advance()
        if (probe := self._probed(tuner, run)) is not None:
            self.details["algorithm"] = "ensemble"
            run.knowledge = Knowledge(1, self._log_bound)
            return probe.experiment(keep)
        run.knowledge = Knowledge(log_bound=self._log_bound)
        tuner.finish()
        if tuner.tuned is None or choices.algorithm == "ensemble":
            return None
        stages = [replace(stage, particles=particles or stage.particles) for stage in tuner.ladder.stages]
        return Experiment(model, _tuned_scheme(choices, stages, tuner.rates, particles, entrances.most_particles), keep)

    def doubted(self, result: Result) -> Result:
        """Withdraw an interval that the probe has shown to be too low, or that no probe could check."""
        highest = result.log10 if result.status == "unreliable" else result.log10_interval[1]
        if (bound := self._log_bound / LN10) > highest:
            message = (
                "The replicates missed a jump or a detour to the threshold: a search that does not follow the score "
                f"shows a probability of at least {scientific(bound, 2)}. Use algorithm='ensemble'."
            )
            return replace(withdrawn(result, message), log10_lower_bound=bound)
        return withdrawn(result, self._doubt) if self._doubt and result.status in ("converged", "budget") else result

    def _probed(self, tuner: PathTuner, run: Run) -> PathProbe | None:
        """Run the probe if it is of use, and return it if the ensemble is to make the estimate."""
        choices, adaptive_pilot = self._choices, tuner.statistics.replicates[0]
        guess, insisting = math.exp(adaptive_pilot.log_estimates.non_strict), choices.algorithm == "ensemble"
        if not insisting and (reason := self._why_no_probe(guess)):
            self.details["probe"] = reason
            return None
        self.details["probe"] = f"not run to its end; {UNGUARDED}"
        levels = [level.goal for level in adaptive_pilot.levels if level.goal < choices.threshold]
        arrived = None if adaptive_pilot.survivors is None else tuner.model.last_states(adaptive_pilot.survivors.states)
        cost_to_target = 0.0 if tuner.tuned is None else tuner.tuned.cost_to_target(VARIANCE_GOAL) / policy.STEP
        probe = PathProbe(run, self._model, [*levels, choices.threshold], guess, arrived)
        probe.explore(cost_to_target)
        if probe.explored or not run.settings.max_calls:
            self.details["probe"] = "ran"
        else:
            self.details["probe"] = f"not run to its end, as max_calls is too small; {UNGUARDED}"
            self._doubt = "max_calls left too few steps to search for jumps and detours; raise it, or pass probe=False."
        if probe.cannot_stretch and not insisting:
            self.details["probe"] = f"not run to its end, as the step's draws cannot be stretched; {UNGUARDED}"
            self._doubt = (
                "The probe could not search for jumps, as the step makes no draw by a method of rng that it knows. "
                "Draw by those methods, or pass probe=False."
            )
        if not probe.chains:
            return None
        misled = insisting or tuner.tuned is None or probe.misleads(tuner.ladder)
        cost_to_target *= math.sqrt(
            probe.unevenness
        )  # the scout's few families understate the variance of a poor score
        if not misled and not (choices.automatic and cost_to_target > policy.DEAR_SPLITTING):
            return None
        probe.tune()
        self._log_bound = max(self._log_bound, probe.log_bound)
        # The scout's price is too low if it was misled, and means nothing if the probe has refuted its estimate.
        refuted = (
            tuner.tuned is None
            or probe.log_bound > adaptive_pilot.log_estimates.non_strict
            or (misled and run.settings.max_calls)
        )
        refuted = refuted or (misled and probe.least_chain_probability > policy.REFUTING * guess)
        cheaper = policy.ENSEMBLE_STEP * probe.cost_to_target < cost_to_target * (policy.DEAR_ENSEMBLE if misled else 1)
        if not insisting and not (choices.automatic and (refuted or cheaper)):
            return None
        if not probe.settled and run.settings.max_calls:
            self._doubt = (
                "Levels of the score would mislead, and max_calls left too few steps to learn better; raise it."
            )
        return probe

    def _why_no_probe(self, guess: float) -> str:
        kind, horizon = type(self._model.process), self._model.limits.horizon
        if kind is SelfAvoidingWalk or (kind in (BirthDeathQueue, BrownianMotion) and horizon is None):
            return "not run, as this process cannot jump and its score is a sure guide"
        if guess >= policy.PROBE_BELOW:
            return "not run, as plain paths see all of so likely an event"
        return "" if self._choices.probe else f"not run, as probe=False; {UNGUARDED}"


def _given_scheme(choices: Choices, particles: int) -> Scheme | None:
    """The scheme, if the user's choices leave nothing to a pilot."""
    if choices.algorithm == "ams":
        return _ams(choices, particles)
    if choices.goals and (choices.algorithm != "branching" or choices.branching):
        stages = ladder(choices.goals, particles).stages
        return _tuned_scheme(choices, stages, np.ones(len(stages)), particles, particles)
    return None


def _tuned_scheme(
    choices: Choices, stages: Sequence[Stage], pass_rates: Floats, particles: int | None, most_particles: int
) -> Scheme:
    """Turn the stages of fixed effort into the scheme of the chosen algorithm."""
    paths = np.array([stage.particles for stage in stages])
    if choices.algorithm == "ams":
        # The one size for all stages that gives the same variance, and survives the hardest.
        size = max(np.average(paths, weights=1 / (pass_rates * paths)), policy.FEWEST_SURVIVORS / pass_rates.min())
        return _ams(choices, max(min(math.ceil(size), most_particles), 2 * (choices.k or 1)))
    if choices.algorithm == "walks":
        return _walks(stages, pass_rates, particles)
    if choices.algorithm == "branching":
        given = choices.branching
        children = paths[1:] / (paths * pass_rates)[:-1] if given is None else np.resize(given, len(stages) - 1)
        pairs = zip(stages, (1.0, *children.tolist()), strict=True)
        return Ladder(tuple(replace(stage, rule="branching", branching=number) for stage, number in pairs))
    return Ladder(tuple(stages))


def _ams(choices: Choices, particles: int) -> Adaptive:
    survival = 1 - choices.k / particles if choices.k else policy.AMS_SURVIVAL
    return Adaptive(Stage(-math.inf, choices.threshold, particles, "replacement", survival=survival))


def _walks(stages: Sequence[Stage], rates: Floats, particles: int | None) -> Ladder:
    """Here the size of a stage is the number of paths that must pass it."""
    rungs = []
    for stage, rate in zip(stages, rates, strict=True):
        walks = particles or max(round(stage.particles * rate), 2)
        max_draws = int(max(policy.DRAWS_PER_WALK if particles else 0, DRAWS_MARGIN / rate) * walks)
        rungs.append(replace(stage, rule="walks", particles=walks, max_draws=max_draws))
    return Ladder(tuple(rungs))
