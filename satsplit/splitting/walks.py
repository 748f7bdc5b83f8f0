"""The rule that crosses a stage by Walter's non-strict increasing random walks.

A non-strict increasing walk draws each state from the distribution conditioned on scoring at least as much as its last
state, and ends when it reaches the stage's goal. This module gets such walks by rejection sampling. Given the pool (the
survivors of the previous stage), the model's draws are independent. Cut the sequence of draws after each draw that
reaches the goal. Within one piece, the draws that equal or beat all the earlier ones form one walk.

These are exact increasing walks for the distribution of the draws given the pool, even if poor mixing makes that
distribution differ from the intended one. So the three estimators of `estimators.py` are unbiased for the probability
that a draw reaches the goal, and the survivors are independent of the estimates. With levels fixed beforehand, the
product over the stages is then unbiased however badly the moves mix. A score that repeats because a Markov move was
rejected is a tie like any other.
"""

from __future__ import annotations

import math

import numpy as np

from satsplit.splitting import curves
from satsplit.splitting._stays import Stays
from satsplit.splitting.context import Context
from satsplit.splitting.estimators import Visits, log_estimates, non_strict_factors
from satsplit.splitting.model import Draws, Model
from satsplit.splitting.population import Indices, Population, join
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators

# The smallest number of draws to request from the model in one call, since each call has a fixed cost.
SMALLEST_BATCH = 16
# The largest number of draws to request from the model in one call, which bounds the memory that those draws take.
LARGEST_BATCH = 1 << 17


def cross_by_walks(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Draw until `stage.particles` walks have reached the goal, or until `stage.max_draws` draws have been made."""
    draw = model.stream(pool, stage, context)
    walks = _Walks(stage)
    while walks.ended < stage.particles and walks.draws < stage.max_draws:
        walks.extend(draw(walks.next_batch()))
    survivors = join(walks.survivors)
    parents = np.concatenate(walks.parents) if walks.parents else None
    if walks.ended < stage.particles:
        # `stage.max_draws` was reached before all the walks had ended. Estimate the pass rate by the share of the draws
        # that reached the goal, which is the unbiased estimator when sampling ends at its limit on the number of draws
        # (curtailed sampling).
        log_share = math.log(walks.ended / walks.draws) if walks.ended else -math.inf
        return Crossing(stage.goal, for_all_estimators(log_share), survivors, walks.draws, parents=parents)
    visits = walks.visits(context.rng)
    counts = (int(visits.stays.sum()), int(visits.states.sum()), visits.poisson)
    curve = curves.stepped(visits.values, non_strict_factors(visits))
    return Crossing(stage.goal, log_estimates(visits), survivors, walks.draws, curve, counts, parents=parents)


class _Walks:
    """The walks of one stage, built from the model's draws. A draw that scores below its walk's best is skipped."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.draws = 0
        # The number of walks that have reached the goal.
        self.ended = 0
        self.survivors: list[Population] = []
        self.parents: list[Indices] = []
        self._stays = Stays()

    def next_batch(self) -> int:
        """Return how many draws to request next.

        Draws after the end of the last walk are wasted, so the request is a little less than the unfinished walks are
        expected to need. With m unfinished walks, it is the number of draws that should end m - sqrt(m) / 2 of them at
        the pass rate seen so far.

        The request is raised to at least m, since each walk needs a draw, and to `SMALLEST_BATCH`. The upper limits
        take priority: `LARGEST_BATCH` bounds the memory, and `stage.max_draws` bounds the stage's total of draws.
        """
        missing = self.stage.particles - self.ended
        expected = (missing - math.sqrt(missing) / 2) * (self.draws + 1) / (self.ended + 1)
        wanted = min(max(expected, missing, SMALLEST_BATCH), LARGEST_BATCH)
        return min(int(wanted), self.stage.max_draws - self.draws)

    def extend(self, batch: Draws) -> None:
        """Extend the walks with `batch`, the draws from one request to the model.

        The remaining draws are ignored once `stage.particles` walks have ended or `stage.max_draws` draws are used.
        """
        missing = self.stage.particles - self.ended
        used = min(batch.count, self.stage.max_draws - self.draws)
        ends = batch.positions[: min(missing, int(np.searchsorted(batch.positions, used)))]
        if len(ends) == missing:
            used = int(ends[-1]) + 1
        if batch.scores is None:
            self._stays.read_ties(self.stage.floor, ends, used)
        else:
            self._stays.read(np.asarray(batch.scores[:used], float), self.stage.goal)
        if batch.parents is not None:
            self.parents.append(batch.parents[: len(ends)])
        self.survivors.append(batch.passed.take(slice(len(ends))))
        self.draws += used
        self.ended += len(ends)

    def visits(self, rng: np.random.Generator) -> Visits:
        """Return the counts of visited states by score, from which Walter's three estimates are computed."""
        poisson = self._stays.running_maxima(rng.bit_generator.random_raw())
        return Visits(self.ended, *self._stays.by_score(), poisson)
