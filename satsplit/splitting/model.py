"""The protocol through which formulas, scores and processes reach the engine. Calls take whole populations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population, join
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio


@dataclass(frozen=True, eq=False)
class Draws:
    """A stretch of a stream of independent draws."""

    count: int
    positions: Indices  # of the draws that reached the goal, in order
    passed: Population
    scores: Floats | None  # of every draw; None says that all the others are exactly at the floor
    parents: Indices | None = None  # of the draws that reached the goal


class Model(ABC):
    """A law, a score, and a way to move within a level set.

    `sample` and `move` are all that a model must give. `stream` and `explore` are built from them, and a
    model overrides those when it can do the same faster. A `pool` of None stands for the law itself.
    """

    reports_work = True  # False where the work is in other units than the result's, and so stays out of its total
    # True for a single stage of independent draws, each of which counts for between 0 and 1. Its interval is proved.
    bounded = False

    @property
    def exact(self) -> bool:
        """Whether a move is a fresh draw above its floor, so that levels may depend on the particles without bias."""
        return False

    @abstractmethod
    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Independent draws from the law."""

    @abstractmethod
    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """A child of each parent, by `stage.sweeps` moves that keep the law given score >= `stage.floor`.

        Children are independent given their parents, and the parents are left unchanged. Here and in
        `sample`, a model may stop work on a particle once its score reaches `stage.goal`.
        """

    def check_particles(self, population: Population) -> None:  # noqa: B027
        """Raise `ValueError` unless these particles, read from a file, are safe to move."""

    def trial(self, threshold: float) -> Callable[[Any], Floats] | None:
        """If the model runs a user's code: a function of a model, to which only a true copy gives the same numbers."""
        return None

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        """A source of draws, independent given the pool: each is a random parent, moved.

        The source is asked for a number of draws, and may return more or fewer.
        """

        def draw(count: int) -> Draws:
            if pool is None:
                parents, drawn = None, self.sample(count, stage, context)
            else:
                parents = pool.independent(count, context.rng)
                drawn = self.move(pool.take(parents), stage, context)
            positions = np.flatnonzero(drawn.scores >= stage.goal)
            passed_parents = None if parents is None else parents[positions]
            return Draws(count, positions, drawn.take(positions), drawn.scores, passed_parents)

        return draw

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run `stage.particles` chains for `stage.sweeps` moves, and use every state that they visit."""
        visited, parents = self.chains(pool, stage, context)
        return cut_chains(visited, parents, stage.goal)

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        """`explore` the first of these stages, or several where that is quicker. How many must follow from the stages.

        It books each one's work just before its crossing. All share the last one's survivors, with parents in `pool`.
        """
        yield self.explore(pool, next(iter(stages)), context)

    def chains(self, pool: Population | None, stage: Stage, context: Context) -> tuple[Population, Indices | None]:
        """Every state of the chains, move after move, and the parent of each chain."""
        if pool is None:
            return self.sample(stage.particles * stage.sweeps, stage, context), None
        parents = pool.systematic(stage.particles, context.rng)
        one_move = replace(stage, sweeps=1)
        states = [pool.take(parents)]
        for _ in range(stage.sweeps):
            states.append(self.move(states[-1], one_move, context))
        return join(states[1:]), parents


def cut(population: Population, goal: float) -> Crossing:
    """Keep the particles that reach the goal. Their share is the estimate, whatever the ties."""
    passing = population.scores >= goal
    survivors = population.take(passing)
    total = len(population)
    curve = curves.empirical(population.scores[~passing], total)
    lost, drawn = total - len(survivors), (population, log_ratio(1, max(total, 1)))
    return Crossing(goal, agreed(log_ratio(len(survivors), total)), survivors, total, curve, (lost,) * 3, drawn=drawn)


def cut_chains(visited: Population, parents: Indices | None, goal: float) -> Crossing:
    """`cut` for the output of `Model.chains`, with the chains' diagnostics."""
    crossing = cut(visited, goal)
    if parents is None:
        return replace(crossing, autocorrelation=1.0)
    passing = (visited.scores >= goal).reshape(-1, len(parents))
    return replace(crossing, autocorrelation=_autocorrelation_time(passing), parents=parents[np.nonzero(passing)[1]])


def _autocorrelation_time(passing: NDArray[np.bool_]) -> float:
    """The variance of a chain's mean, over what independent states would give."""
    share = float(passing.mean())
    if share in (0.0, 1.0):
        return math.nan
    return len(passing) * float(passing.mean(axis=0).var()) / (share * (1 - share))
