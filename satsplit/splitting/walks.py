"""Non-strict increasing random walks across one stage.

Given the pool, draws are independent. Cut their stream after each draw that reaches the goal: within a piece,
the draws that equal or beat all earlier ones are exactly an increasing random walk, sampled by rejection. So
the three estimators are unbiased for the law that the draws really have, and the survivors are independent of
the counts. With levels fixed beforehand, the product over stages is unbiased however badly the moves mix.
A score repeated by a rejected move is a tie like any other.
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
from satsplit.splitting.stage import Crossing, Stage, agreed

# Bounds on one request to the model, in draws.
SMALLEST_BATCH = 16
LARGEST_BATCH = 1 << 17


def cross_by_walks(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    draw = model.stream(pool, stage, context)
    walks = _Walks(stage)
    while walks.ended < stage.particles and walks.draws < stage.max_draws:
        walks.extend(draw(walks.next_batch()))
    survivors = join(walks.survivors)
    parents = np.concatenate(walks.parents) if walks.parents else None
    if walks.ended < stage.particles:
        # Cut off at a fixed number of draws, the plain share is still unbiased (curtailed sampling).
        log_share = math.log(walks.ended / walks.draws) if walks.ended else -math.inf
        return Crossing(stage.goal, agreed(log_share), survivors, walks.draws, parents=parents)
    visits = walks.visits(context.rng)
    counts = (int(visits.stays.sum()), int(visits.states.sum()), visits.poisson)
    curve = curves.stepped(visits.values, non_strict_factors(visits))
    return Crossing(stage.goal, log_estimates(visits), survivors, walks.draws, curve, counts, parents=parents)


class _Walks:
    """Consumes the stream, and keeps only the walks' own states."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.draws = 0
        self.ended = 0
        self.survivors: list[Population] = []
        self.parents: list[Indices] = []
        self._stays = Stays()

    def next_batch(self) -> int:
        """Aim just short of the draws still needed, since those after the last walk's end are wasted."""
        missing = self.stage.particles - self.ended
        expected = (missing - math.sqrt(missing) / 2) * (self.draws + 1) / (self.ended + 1)
        wanted = min(max(expected, missing, SMALLEST_BATCH), LARGEST_BATCH)
        return min(int(wanted), self.stage.max_draws - self.draws)

    def extend(self, batch: Draws) -> None:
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
        poisson = self._stays.running_maxima(rng.bit_generator.random_raw())
        return Visits(self.ended, *self._stays.by_score(), poisson)
