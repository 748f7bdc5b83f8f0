"""Rounds of the cross-entropy method, in the form that continuous and discrete inputs share.

A round draws from the current density and keeps the hits. The density is then fitted again to the hits of all the
rounds so far. The adaptive pilot or the probe has usually reached the event already, so no round needs the intermediate
levels that the method usually has (Rubinstein and Kroese, 2004). A subclass of `RoundTuner` supplies the family of
densities and its fit.
"""

import logging
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.errors import require
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import Tuner
from satsplit.results.notation import readable_exp
from satsplit.runs.run import Run
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.multiple import PooledHits
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats, Population

logger = logging.getLogger(__name__)

# The fit counts as settled only if a refit changes (1 + the relative variance of one draw) by less than this factor, up
# or down. A larger change shows that the fit is still moving. Much smaller changes are within the noise of one round.
SETTLED_FACTOR = 3


@dataclass(frozen=True, eq=False)
class RoundStatistics:
    """The outcome of one round."""

    density: Density
    draws: int
    # The draws that are in the event.
    reached: Population

    @property
    def log_weights(self) -> Floats:
        """The log weights of the hits, followed by minus infinity for each other draw."""
        hits = self.density.log_weights(self.reached.states) if self.reached else np.empty(0)
        return np.append(hits, np.full(self.draws - len(hits), -math.inf))


@dataclass(frozen=True, eq=False)
class RoundPilot:
    """A round that has been planned, in the form of a pilot that a `Tuner` can run."""

    model: ScoreModel
    goal: float
    density: Density
    draws: int

    def execute(self, task: TuningTask, name: str) -> RoundStatistics:
        """Run the round, or recall its hits from the checkpoint entry `name`, and return the outcome."""
        stored = task.run.once(name, partial(self._draw_hits, task.run, name), self._check)
        hits = stored[0] if stored else Population(self.model.inputs.example[:0], np.empty(0))
        return RoundStatistics(self.density, self.draws, hits)

    def _draw_hits(self, run: Run, name: str) -> tuple[Population, ...]:
        """Draw and score the round's points. Return a tuple that holds the hits, or is empty if there are none."""
        with run.context(name) as context:
            hits = ImportanceModel(self.model, self.density).draw_weighted(self.draws, self.goal, context)[0]
        return (hits,) if hits else ()

    def _check(self, *stored: Population) -> None:
        """Raise `ValueError` unless hits from a checkpoint could be those of this round."""
        for hits in stored:
            require(len(hits) <= self.draws and hits.scores.min() >= self.goal, "a round's hits are impossible")
            self.model.check_particles(hits)


class RoundTuner(Tuner):
    """A tuner that improves an importance density by rounds of the cross-entropy method."""

    def __init__(self, task: TuningTask, model: ScoreModel, goal: float, log_tail: float, trimmed_share: float) -> None:
        """Start from `log_tail` as a guess at the event's log probability.

        Estimates of the variance leave out the hits with the largest weights, up to `trimmed_share` of the event's
        probability.
        """
        super().__init__(task)
        self.model = model
        self.goal = goal
        # The current estimate of the event's log probability.
        self.log_tail = log_tail
        self.pooled = PooledHits(model.inputs.example, trimmed_share)
        # The outcomes of the rounds that had hits.
        self.round_statistics: list[RoundStatistics] = []
        # The relative variance of one draw from the density of the latest round.
        self.variance = math.inf
        # Whether the latest round measured that variance well, and the refit after it changed little.
        self.settled = False
        # The count of calls, or of scored states for discrete inputs, at which the rounds must stop.
        self._work_limit = 0.0

    @abstractmethod
    def density(self) -> Density:
        """Return the density for the next round."""

    @abstractmethod
    def _describe_fit(self) -> str:
        """Return a phrase for the debug messages that says how many modes or cut sets the density has."""

    def advance(self) -> None:
        """Run one round, refit the density if the round had hits, and write a debug message."""
        work_before = self.task.run.work
        super().advance()
        if logger.isEnabledFor(logging.DEBUG):
            logger.debug(
                "cross-entropy round %d: %d draws, %d calls, %d hits; estimate %s, relative variance %.3g; %s; %s",
                self.rounds,
                self.statistics.draws,
                self.task.run.work - work_before,
                len(self.statistics.reached),
                readable_exp(self.log_tail),
                self.variance,
                self._describe_fit(),
                "settled" if self.settled else "not settled",
            )

    def run_extra_round(self, draws: int) -> None:
        """Run exactly one more round of `draws` draws, whose weights tighten the lower bound on the probability."""
        self.pilot = RoundPilot(self.model, self.goal, self.density(), draws)
        self._work_limit = 0
        self.finish()

    def _confirms_fit(self, statistics: RoundStatistics, predicted_variance: float, fewest_effective: float) -> bool:
        """Return whether a round measured `variance` reliably, and the refitted density has about the same variance.

        `predicted_variance` is the refitted density's variance. Three tests must pass:

        - The round's effective sample size, draws / (1 + variance), is at least `fewest_effective`.
        - The two values of (1 + variance) differ by less than the factor `SETTLED_FACTOR`.
        - The weights show no heavy tail: the variance is below `LOW_VARIANCE`, or the effective number of hits that
          contribute to it exceeds `FEWEST_HITS_IN_VARIANCE`.
        """
        return (
            statistics.draws / (1 + self.variance) >= fewest_effective
            and 1 / SETTLED_FACTOR < (1 + self.variance) / (1 + predicted_variance) < SETTLED_FACTOR
            and (
                self.variance < policy.LOW_VARIANCE
                or self.pooled.hits_in_variance(statistics.density) > policy.FEWEST_HITS_IN_VARIANCE
            )
        )
