"""The base class of the importance pilots, which run after the adaptive pilot has climbed towards the event.

An importance pilot fits a density to the event, and runs the probe to look for parts of the event that the score leads
away from. `scores/choice.py` then asks the pilot what replicates from that density would cost, and whether the density
can be trusted. If splitting makes the estimate after all, the pilot's draws serve as a check on that estimate. There is
one subclass for standard normal space, and one for discrete inputs. In both, `goal` is the score at which the event
begins.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from satsplit.pilots.task import TuningTask
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.evidence import Evidence, evidence
from satsplit.scores.importance.rounds import RoundTuner
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.experiment import Experiment

# The reasons that `doubt` gives in both subclasses. Users read them in `details["importance"]` and in messages.
NOT_SETTLED = "the fit did not settle"
FAR_BELOW_SPLITTING = "the density gives a far lower probability than the splitting pilot did"
MISSES_SURVIVORS = "the density seldom draws some of the states that the splitting pilot reached"
MISSES_QUANTILE = "the quantile lies in other modes than those that were fitted"


class ImportancePilot(ABC):
    """The rounds of the cross-entropy method and the probe for one event, with their budget and their findings."""

    tuner: RoundTuner
    # The name under which a result reports the algorithm, if this pilot's `experiment` makes the estimate.
    algorithm = "importance"

    def __init__(
        self,
        model: ScoreModel,
        goal: float,
        adaptive_pilot: ScoreAdaptivePilot,
        splitting_pilot: ScoreAdaptivePilot,
        splitting_cost: float,
        calls: float,
    ) -> None:
        """Prepare the pilot, without calling the score.

        `adaptive_pilot` has climbed in the space of `model`, and its survivors start the fit. `splitting_pilot` is the
        adaptive pilot that splitting would be planned from. The two differ only if the inputs come from a sampler and
        the states of `model` are the standard normals that the sampler consumes. `splitting_cost` is the number of
        calls that splitting would take, of which this pilot may spend a share. `calls` is the number of calls that
        `max_calls` allows this pilot. It caps the budget (`work_limit`) from which the rounds and the probe are sized,
        but is not checked at each call.
        """
        self.model = model
        self.goal = goal
        self.adaptive_pilot = adaptive_pilot
        self.splitting_pilot = splitting_pilot
        self.splitting_cost = splitting_cost
        self.run = adaptive_pilot.run
        self.task = TuningTask(run=self.run, name=f"{adaptive_pilot.prefix}importance")
        self._work_at_start = self.run.work
        self._most_calls = calls

    @abstractmethod
    def fit(self, probing: bool) -> None:
        """Fit the density within the budget, and run the probe too if `probing` is true."""

    @property
    @abstractmethod
    def unfinished(self) -> bool:
        """Whether the calls ran out while the probe still had reason to go on."""

    @abstractmethod
    def doubt(self, log_p: float | None) -> str:
        """Return a reason why the density may not cover the event, or an empty string if there is none.

        If `log_p` is given, the density must also cover the quantile that is exceeded with probability exp(`log_p`).
        """

    @abstractmethod
    def weigh_failures(self, log_event: float) -> float:
        """Return the log probability of the inputs at which the score fails, as far as the probe has met any.

        Under `on_error="raise"`, raise `InputError` unless those inputs are known to have at most
        `min(NEGLIGIBLE_FAILURES, rel_error / 10)` times the event's probability, exp(`log_event`).
        """

    @property
    @abstractmethod
    def cost_to_target(self) -> float:
        """The calls that replicates of `experiment` would take to reach the default error."""

    @property
    @abstractmethod
    def mode_count(self) -> int:
        """The number of the event's separate parts (or cut sets) with over `SIGNIFICANT_SHARE` of its probability."""

    @abstractmethod
    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        """Return the experiment to replicate, which hands back `keep` samples of the event from each replicate.

        `log_p` is the log probability of the quantile, if one is wanted. The quantile lies below the score `self.goal`
        to which the density was fitted.
        """

    @abstractmethod
    def design_points(self, calls: float) -> States:
        """Return the design points that can be confirmed within `calls` further calls."""

    @property
    def log_estimate(self) -> float:
        """The logarithm of this pilot's best estimate of the event's probability."""
        return self.tuner.log_tail

    @property
    def misled(self) -> bool:
        """Whether splitting's adaptive pilot never reached the event, or found far less probability than this pilot.

        Far less means that its log probability is below `log_estimate` by more than `_log_margin`. Splitting's
        replicates would then miss the event in the same way.
        """
        return (
            self.splitting_pilot.level < self.goal
            or self.log_estimate > self.splitting_pilot.log_tail + self._log_margin
        )

    @property
    def work_limit(self) -> float:
        """The value of the run's count of calls at which this pilot must stop.

        The pilot's budget is `PILOT_SHARE` of splitting's cost, and at least `LEAST_PILOT_CALLS`. It is multiplied by
        `MISLED_FACTOR` once splitting is known to miss most of the event. It never exceeds what `max_calls` allows.
        """
        wanted = max(policy.PILOT_SHARE * self.splitting_cost, policy.LEAST_PILOT_CALLS)
        return self._work_at_start + min(wanted * (score_policy.MISLED_FACTOR if self.misled else 1), self._most_calls)

    @property
    def limited_by_max_calls(self) -> bool:
        """Whether `max_calls` has left this pilot fewer calls than it would otherwise take."""
        return self.work_limit >= self._work_at_start + self._most_calls

    def sharpen_bound(self) -> None:
        """Run one more cross-entropy round, to tighten the lower confidence bound against which splitting is checked.

        The round makes `BOUND_SHARE * splitting_cost` draws, clipped to between `FEWEST_BOUND_DRAWS` and
        `MOST_BOUND_DRAWS`. It may go past `work_limit`, but is cut to fit in memory and in the calls that `max_calls`
        allows this pilot. It is skipped if that leaves fewer than `FEWEST_PER_BATCH` draws.
        """
        wanted = min(max(policy.BOUND_SHARE * self.splitting_cost, policy.FEWEST_BOUND_DRAWS), policy.MOST_BOUND_DRAWS)
        left = self._work_at_start + self._most_calls - self.run.work
        if (draws := int(min(wanted, left, self.model.inputs.capacity))) >= score_policy.FEWEST_PER_BATCH:
            self.tuner.run_extra_round(draws)

    def evidence(self) -> Evidence:
        """Return the rounds' lower confidence bound on the event's probability, with an example of a hit."""
        return evidence(
            self.tuner.round_statistics, self.adaptive_pilot.pool, self.run.settings.confidence, self.model.inputs
        )

    @property
    def _log_margin(self) -> float:
        """A generous limit on the sampling error of `splitting_pilot.log_tail`: three standard deviations, plus 1."""
        return 1 + 3 * self.splitting_pilot.log_deviation

    def _far_below_splitting(self) -> bool:
        """Return whether `splitting_pilot` reached the event, and the rounds' `log_tail` is far below that pilot's.

        Far below means by more than `2 * _log_margin`.
        """
        reached = self.splitting_pilot.level >= self.goal
        return reached and self.tuner.log_tail < self.splitting_pilot.log_tail - 2 * self._log_margin

    def _misses_survivors(self, density: Density, survivors: States, log_reached: float) -> bool:
        """Return whether `density` seldom draws a significant part of the event that the adaptive pilot reached.

        A survivor of that pilot counts as seldom drawn if its importance weight exceeds
        `UNCOVERED_WEIGHT * p * (1 + v)`, where p is the event's probability and v is the relative variance of one draw.
        The `survivors` together represent the probability exp(`log_reached`), which may be only a part of the event's.
        The result is true if the seldom drawn ones represent more than `SIGNIFICANT_SHARE` of the event's probability.
        """
        relative_logs = density.log_weights(survivors) - self.tuner.log_tail
        missed = float(np.mean(relative_logs > math.log(policy.UNCOVERED_WEIGHT * (1 + self.tuner.variance))))
        return missed * math.exp(min(log_reached - self.tuner.log_tail, 0)) > policy.SIGNIFICANT_SHARE
