"""Plans a run of `hitting_probability`: chooses the estimator, running pilots for whatever the keywords leave open.

Splitting at levels can miss two kinds of way to the threshold: a jump, which is a rare single step that gets much
closer to it, and a detour, which is a route whose score stays low at first. The weighted ensemble handles both. Unless
the keywords leave nothing to choose, the planner usually works in this order:

1. The adaptive pilot places the levels of the score, and gives a first estimate (`tuner.py`).
2. The probe explores the process without following the score. It looks for a jump or a detour to the threshold, which
   splitting at levels would miss (`ensemble/probe.py`).
3. If splitting may miss part of the probability or looks expensive, the probe tunes a weighted ensemble, and the two
   estimators are compared (`comparison.py`).
4. If splitting is chosen, further pilots choose the number of paths for each stage (`tuner.py` and `schemes.py`).

If the user gives `levels`, the first pilot uses those. The probe is skipped if `probe` is False. Unless the user asks
for the ensemble, it is also skipped if the first estimate is at least `policy.PROBE_BELOW`, or if the process is a
built-in one that has no jump or detour.
"""

import logging
import math
from dataclasses import replace

from satsplit.paths import policy
from satsplit.paths.avoiding import SelfAvoidingWalk
from satsplit.paths.brownian import BrownianMotion
from satsplit.paths.choices import Choices
from satsplit.paths.comparison import Comparison, Decision
from satsplit.paths.ensemble.probe import PathProbe
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.queue import BirthDeathQueue
from satsplit.paths.schemes import given_scheme, tuned_scheme
from satsplit.paths.tuner import PathTuner, SplittingForecast
from satsplit.pilots.task import TuningTask
from satsplit.results.notation import LN10, scientific
from satsplit.runs.findings import Findings, Objection
from satsplit.runs.identity import Knowledge
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment

logger = logging.getLogger(__name__)

# The largest number of successful paths that one replicate returns as samples of the event. The paths of a replicate
# share ancestors, so more of them would add little information.
SAMPLES = 200
# The limit, in bytes, on the states that one replicate returns as samples. The samples of every replicate stay in
# memory, so a process with large states returns fewer than `SAMPLES`.
SAMPLE_BYTES = 1 << 18

# The warning at the end of `details["probe"]` if a probe would have been useful, but was skipped or did not finish.
UNCHECKED = "a jump or a detour to the threshold would go unseen"
# The next three messages each give a reason why a result has no confidence interval. In order: the probe ran out of
# steps while exploring, it ran out of steps while tuning the ensemble, or it could not steer the process's random draws
# towards their rare values.
TOO_FEW_STEPS_TO_EXPLORE = (
    "max_calls left too few steps to search for jumps and detours; raise it, or pass probe=False."
)
TOO_FEW_STEPS_TO_TUNE = (
    "Splitting at levels may miss part of the probability, and max_calls left too few steps to tune the weighted "
    "ensemble; raise it."
)
UNKNOWN_DRAWS = (
    "The probe could not search for jumps, as the step makes no draw by a method of rng that it knows. "
    "Draw by those methods, or pass probe=False to an algorithm that splits at levels."
)


class PathPlanner:
    """The planner of one run. It chooses the estimator, and keeps the probe's findings to report in the result."""

    def __init__(self, run: Run, choices: Choices, model: PathModel) -> None:
        self._run = run
        self._choices = choices
        self._model = model
        self._algorithm = choices.algorithm
        # The text that the result reports as `details["probe"]`. The time limit or `max_calls` can end the run at any
        # moment, so the text is updated before and after the probe runs.
        self._probe_status = "not run, as the pilot did not finish"
        # The logarithm of the probe's lower bound on the probability.
        self._log_bound = -math.inf
        # The reason to withhold the result's confidence interval because the probe could not finish its work, or "".
        self._doubt = ""

    def plan(self) -> Experiment | None:
        """Return the experiment that the replicates repeat, or None if the pilots found no way to the threshold."""
        run, choices = self._run, self._choices
        self._keep_bound(run.stored_bound)
        if run.settings.particles and (scheme := given_scheme(choices, run.settings.particles)):
            self._set_probe_status(f"not run, as there was no pilot (particles is given); {UNCHECKED}")
            self._choose(choices.algorithm, "the keywords leave nothing to choose")
            return Experiment(self._model, scheme, self._samples_per_replicate())

        entrances = EntranceModel(self._model.process, self._model.limits)
        tuner = PathTuner(TuningTask(run=run, name="paths"), choices, entrances)
        forecast = tuner.run_adaptive_pilot()
        if reason := self._why_no_probe(forecast):
            self._set_probe_status(f"not run, as {reason}")
            return self._splitting(tuner, "no probe ran")
        probe = self._explore(forecast)
        use_ensemble = self._compare(forecast, probe)
        if use_ensemble.yes:
            return self._ensemble(probe, use_ensemble.reason)
        return self._splitting(tuner, use_ensemble.reason)

    def findings(self) -> Findings:
        """Return what the result should say besides its estimate: how it was made, and any reason to distrust it."""
        objections = [self._refutation()] if self._log_bound > -math.inf else []
        if self._doubt:
            objections.append(Objection(self._doubt))
        # Prepare the hint for a run that never reaches the threshold. Suggest a horizon only if no pilot or replicate
        # has finished. In that case the time limit or `max_calls` ended the run, perhaps because some path never stops.
        run = self._run
        some_finished = bool(run.pilot_estimates) or (run.latest is not None and run.latest.taken > 0)
        return Findings(
            details={"algorithm": self._algorithm, "probe": self._probe_status},
            objections=objections,
            if_not_reached="" if some_finished else "If paths may never stop, give a horizon.",
        )

    def _refutation(self) -> Objection:
        """Return an objection that marks the result unreliable if its whole interval is below the probe's bound."""
        message = (
            "The replicates missed a jump or a detour to the threshold: a search that does not follow the score "
            f"shows a probability of at least {scientific(self._log_bound / LN10, 2)}. Use algorithm='ensemble'."
        )
        return Objection(message, log_at_least=self._log_bound, is_lower_bound=True)

    def _why_no_probe(self, forecast: SplittingForecast) -> str:
        """Return the reason to skip the probe, or "" if it should run."""
        if self._choices.algorithm == "ensemble":
            return ""
        # Skip the probe for the built-in processes that are known to have no jump or detour: the self-avoiding walk,
        # and the queue and Brownian motion if there is no horizon. The exact type is tested, since a subclass may
        # override `step` with one that jumps.
        kind, horizon = type(self._model.process), self._model.limits.horizon
        if kind is SelfAvoidingWalk or (kind in (BirthDeathQueue, BrownianMotion) and horizon is None):
            return "this process has no jump or detour to the threshold"
        if forecast.estimate >= policy.PROBE_BELOW:
            return "plain paths see every way to so likely an event"
        return "" if self._choices.probe else f"probe=False; {UNCHECKED}"

    def _explore(self, forecast: SplittingForecast) -> PathProbe:
        """Run the probe's search for jumps and detours, and return the probe.

        The search works by steering the process's random draws towards their rare values. If that is impossible for
        this process, or if `max_calls` is set and the search did not finish, record a reason to withhold the confidence
        interval.
        """
        logger.info("the probe searches for jumps and detours to the threshold, which levels could miss")
        self._probe_status = f"not run to its end; {UNCHECKED}"
        levels = [*forecast.levels, self._choices.threshold]
        probe = PathProbe(self._run, self._model, levels, forecast.estimate, forecast.arrivals)
        probe.explore(forecast.cost_to_target)
        self._probe_status = "ran"
        if not probe.explored and self._run.settings.max_calls:
            self._set_probe_status(f"not run to its end, as max_calls is too small; {UNCHECKED}")
            self._doubt = TOO_FEW_STEPS_TO_EXPLORE
        if not probe.controls_draws:
            self._set_probe_status(f"not run to its end, as it cannot control the step's draws; {UNCHECKED}")
            self._doubt = UNKNOWN_DRAWS
        return probe

    def _compare(self, forecast: SplittingForecast, probe: PathProbe) -> Decision:
        """Tune the ensemble if that is worthwhile, and decide whether it makes the estimate."""
        if not probe.reached:
            return Decision(False, "the probe found no way to the threshold")
        comparison = Comparison(self._choices, forecast, probe, capped=bool(self._run.settings.max_calls))
        worth_tuning = comparison.should_tune()
        if not worth_tuning.yes:
            return worth_tuning
        logger.info("tuning the weighted ensemble, as %s", worth_tuning.reason)
        probe.tune()
        self._keep_bound(probe.tuner.log_bound)
        return comparison.should_use_ensemble()

    def _ensemble(self, probe: PathProbe, reason: str) -> Experiment:
        """Record that the weighted ensemble was chosen, log the `reason`, and return the ensemble's experiment.

        If `max_calls` is set and the tuning did not settle, also record a reason to withhold the confidence interval.
        """
        self._choose("ensemble", reason)
        if not probe.tuner.settled and self._run.settings.max_calls:
            self._doubt = TOO_FEW_STEPS_TO_TUNE
        # Have the checkpoint discard the stored replicates if their whole confidence interval lies below the probe's
        # lower bound (`Entry.is_refuted_by` in `runs/checkpoint/entries.py`), since averaging them with the new
        # replicates would bias the result. The checkpoint applies that test only if the first argument,
        # `Knowledge.modes` in `runs/identity.py`, is not None. The value 1 has no other meaning for the ensemble.
        self._run.knowledge = Knowledge(1, self._log_bound)
        return probe.experiment(self._samples_per_replicate())

    def _splitting(self, tuner: PathTuner, reason: str) -> Experiment | None:
        """Finish tuning splitting at levels, log the `reason` for choosing it, and return its experiment.

        Return None if no pilot reached the threshold. Also return None if the user asked for the ensemble. This method
        is then called only because the probe found no way to the threshold, and splitting must not take the ensemble's
        place.
        """
        choices, particles = self._choices, self._run.settings.particles
        tuner.finish()
        if tuner.tuned is None or choices.algorithm == "ensemble":
            logger.info("there is no estimator, as its pilots did not reach the threshold")
            return None
        self._choose(choices.algorithm, reason if choices.automatic else "the keywords ask for splitting at levels")
        stages = [replace(stage, particles=particles or stage.particles) for stage in tuner.ladder.stages]
        scheme = tuned_scheme(choices, stages, tuner.pass_rates, particles, tuner.model.most_particles)
        return Experiment(self._model, scheme, self._samples_per_replicate())

    def _choose(self, algorithm: str, reason: str) -> None:
        """Record and log the algorithm that makes the estimate."""
        self._algorithm = algorithm
        logger.info("the algorithm %r makes the estimate, as %s", algorithm, reason)

    def _set_probe_status(self, status: str) -> None:
        """Record and log why the probe did not run, or did not run to its end."""
        self._probe_status = status
        logger.info("the probe was %s", status)

    def _keep_bound(self, log_bound: float) -> None:
        """Keep `log_bound` if it beats the best lower bound so far, and pass the best bound on to the checkpoint.

        Both are logarithms of lower bounds on the event's probability.
        """
        self._log_bound = max(self._log_bound, log_bound)
        self._run.knowledge = Knowledge(log_bound=self._log_bound)

    def _samples_per_replicate(self) -> int:
        return min(max(SAMPLE_BYTES // max(self._model.example.nbytes, 1), 1), SAMPLES)
