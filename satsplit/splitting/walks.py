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
from satsplit.splitting.context import Context
from satsplit.splitting.estimators import Visits, log_estimates, non_strict_factors
from satsplit.splitting.model import Draws, Model
from satsplit.splitting.population import Floats, Indices, Population, join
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
        self._ends: list[Indices] = []
        self._states: list[tuple[Indices, Floats]] = []  # walk numbers and scores
        self._open_walk_best = -math.inf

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
        if batch.scores is not None:
            self._keep_states(batch.scores[:used])
        if batch.parents is not None:
            self.parents.append(batch.parents[: len(ends)])
        self.survivors.append(batch.passed.take(slice(len(ends))))
        self._ends.append(self.draws + ends)
        self.draws += used
        self.ended += len(ends)

    def _keep_states(self, scores: Floats) -> None:
        passing = scores >= self.stage.goal
        # The open walk's best so far goes first, so that it competes with the new draws.
        walk = np.concatenate(([0], np.cumsum(passing)[~passing]))
        lost = np.concatenate(([self._open_walk_best], scores[~passing]))
        # NumPy orders complex numbers by their real parts first, so this running maximum restarts at each walk.
        keys = walk.astype(complex)
        keys.imag = lost
        is_state = keys == np.maximum.accumulate(keys)
        walk, lost = walk[is_state], lost[is_state]
        self._open_walk_best = lost[-1] if walk[-1] == passing.sum() else -math.inf
        self._states.append((self.ended + walk[1:], lost[1:]))

    def visits(self, rng: np.random.Generator) -> Visits:
        if self._states:
            walk, scores = (np.concatenate(column) for column in zip(*self._states, strict=True))
            opens_stay = np.ones(len(walk), dtype=bool)
            opens_stay[1:] = (walk[1:] != walk[:-1]) | (scores[1:] != scores[:-1])
            lengths = np.diff(np.flatnonzero(opens_stay), append=len(walk))
            values, states = curves.tally(scores)
            stays = states if len(lengths) == len(scores) else curves.tally(scores[opens_stay])[1]
        else:
            lengths = np.diff(np.concatenate(self._ends), prepend=-1) - 1
            values = np.array([self.stage.floor])
            states, stays = np.array([self.draws - self.ended]), np.array([np.count_nonzero(lengths)])
        return Visits(self.ended, values, states, stays, _running_maxima(lengths, rng))


def _running_maxima(lengths: Indices, rng: np.random.Generator) -> int:
    """How many uniforms beat all earlier ones of their stay: the i-th does so with chance 1/i, independently."""
    at_least = np.cumsum(np.bincount(lengths)[:0:-1])[::-1]
    return int(rng.binomial(at_least, 1 / np.arange(1, len(at_least) + 1)).sum())
