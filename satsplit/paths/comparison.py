"""Decides whether splitting at levels or the weighted ensemble makes the estimate, once the probe has explored.

A step of splitting is faster than a step of the ensemble, and the adaptive pilot has already placed the levels, so
splitting is used unless there is a reason to change. Splitting is called unsafe if it may miss part of the probability:
either the adaptive pilot never reached the threshold, or the probe found a way there that splitting would seldom take.

Tuning the ensemble is expensive, so there are two decisions: whether the ensemble is worth tuning, and whether the
tuned ensemble is the better estimator. Each decision comes with its reason, for the log.
"""

import math
from dataclasses import dataclass

from satsplit.paths import policy
from satsplit.paths.choices import Choices
from satsplit.paths.ensemble.probe import PathProbe
from satsplit.paths.tuner import SplittingForecast


@dataclass(frozen=True)
class Decision:
    """An answer of yes or no, with a reason that is worded to complete a log message of the form "..., as REASON"."""

    yes: bool
    reason: str


class Comparison:
    """A comparison of splitting, as the adaptive pilot forecasts it, with the ensemble that a probe can tune.

    `probe.explore` must have run and found a way to the threshold. `probe.tune` must not have run yet, because it
    replaces the bins from which this class judges splitting. `capped` says whether the user has set `max_calls`.
    """

    def __init__(self, choices: Choices, forecast: SplittingForecast, probe: PathProbe, capped: bool) -> None:
        self._choices = choices
        self._forecast = forecast
        self._probe = probe
        self._capped = capped
        # Whether splitting may miss part of the probability.
        self._unsafe = forecast.ladder is None or probe.splitting_may_miss(forecast.ladder)
        # Estimate the steps that splitting needs, as the adaptive pilot's forecast times the square root of
        # `probe.dispersion`. The dispersion is the factor by which the committor varies among states of similar score,
        # so it is 1 for an ideal score and large for a poor one. The correction is needed because, with a poor score,
        # the pilot has too few surviving lineages to show its true variance, and understates the cost.
        self._splitting_steps = forecast.cost_to_target * math.sqrt(probe.dispersion)

    def should_tune(self) -> Decision:
        """Decide whether to tune the ensemble.

        It is tuned if the user asked for it, if splitting may miss part of the probability, or if splitting is expected
        to take over `policy.EXPENSIVE_SPLITTING` steps and the keywords leave the choice open. The second case holds
        even when the user has asked for splitting, because the ensemble's pilots give a lower bound against which
        splitting's estimate is later checked.
        """
        if self._choices.algorithm == "ensemble":
            return Decision(True, "the keywords ask for the ensemble")
        if self._unsafe:
            return Decision(True, "splitting at levels may miss part of the probability")
        if self._choices.automatic and self._splitting_steps > policy.EXPENSIVE_SPLITTING:
            return Decision(True, f"splitting is expected to take {self._splitting_steps:.2g} steps")
        return Decision(False, "the probe found no jump or detour that levels would miss")

    def should_use_ensemble(self) -> Decision:
        """Decide whether the ensemble, which the probe has now tuned, makes the estimate."""
        if self._choices.algorithm == "ensemble":
            return Decision(True, "the keywords ask for it")
        if not self._choices.automatic:
            return Decision(False, "the keywords ask for splitting at levels")
        if reason := self._why_forecast_is_void():
            return Decision(True, reason)
        ensemble_steps = self._probe.tuner.cost_to_target
        costs = (
            f"the ensemble is expected to take {ensemble_steps:.2g} steps, and splitting {self._splitting_steps:.2g}"
        )
        penalty = policy.UNSAFE_SPLITTING_PENALTY if self._unsafe else 1
        cheaper = policy.ENSEMBLE_STEP_COST * ensemble_steps < self._splitting_steps * penalty
        if cheaper and self._unsafe:
            return Decision(True, f"splitting at levels may miss part of the probability ({costs})")
        return Decision(cheaper, costs)

    def _why_forecast_is_void(self) -> str:
        """Return a reason to distrust the adaptive pilot's forecast for splitting, or "" if there is none.

        If there is such a reason, the ensemble is chosen without a comparison of costs.
        """
        forecast, probe = self._forecast, self._probe
        if forecast.ladder is None:
            return "the adaptive pilot did not reach the threshold"
        if probe.tuner.log_bound > forecast.log_estimate:
            return "the probe's lower bound is above the adaptive pilot's estimate"
        if self._unsafe and self._capped:
            return "splitting at levels may miss part of the probability, and max_calls leaves no room to rule that out"
        if self._unsafe and probe.rough_estimate > policy.REFUTING_FACTOR * forecast.estimate:
            return "the probe found far more probability than the adaptive pilot"
        return ""
