"""The protocol through which formulas, scores and processes reach the engine.

A front end subclasses `Model` to say how states are drawn, scored and moved. Every call handles a whole population, so
that the work can be vectorised or compiled. A stage starts from a *pool*, which holds the survivors of the stage
before, and estimates the probability of climbing from its lower level (the *floor*) to its upper level (the *goal*).
This module also has the functions that turn scored particles into the outcome of a stage, a `Crossing`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.splitting import curves
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population, join
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio
from satsplit.structs import struct


@struct
class Draws:
    """The draws from one call of the function that `Model.stream` returns. Only states that reach the goal are kept."""

    count: int
    # The positions, among all `count` draws, of those that reached the stage's goal, in increasing order.
    positions: Indices
    # The draws that reached the goal, in the same order.
    passed: Population
    # The score of every draw. None means that all the draws short of the goal score exactly the stage's floor.
    scores: Floats | None
    # For each draw that reached the goal, the position of its parent in the pool.
    parents: Indices | None = None


class Model(ABC):
    """A distribution of states, a score for each state, and a Markov move among the states above a level.

    A subclass must define `sample` and `move`. The methods `stream`, `explore`, `explore_ahead` and `reweight` are
    built from those two, and a subclass may override them. Their argument `pool` holds the survivors of the previous
    stage. `pool` is None in the first stage, which draws from the unconditional distribution.
    """

    # Whether the model's work is added to `Replicate.work`, and so to the total that the result reports. The result of
    # a count reports that total as a number of Gibbs updates. A counting method that measures its work in another unit
    # must therefore set `reports_work` to False.
    reports_work = True
    # Whether a replicate is a single stage that averages independent draws in [0, 1]. If so, the run can report a
    # rigorous confidence interval (see `betting.py`) in place of one that rests on a normal approximation.
    bounded = False

    @property
    def exact(self) -> bool:
        """Whether `move` returns an exact draw from the distribution given score >= floor, whatever the parent.

        With such moves, the rules "replacement" and "last-particle" are unbiased even though they choose their levels
        from the particles.
        """
        return False

    @abstractmethod
    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return `count` independent draws from the distribution, with their scores."""

    @abstractmethod
    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return a child of each parent, made by `stage.sweeps` Markov moves.

        Each move must leave invariant the distribution given score >= `stage.floor`. The children must be independent
        given their parents, and the parents must not be altered. Here and in `sample`, a model may stop work on a
        particle once its score reaches `stage.goal`.
        """

    def check_particles(self, population: Population) -> None:  # noqa: B027
        """Raise `ValueError` unless these particles, which were read from a checkpoint, are safe to move."""

    def trial(self, threshold: float) -> Callable[[Any], Floats] | None:
        """Return a function that checks a worker's copy of this model, or None if the model runs no user code.

        The function maps a model to some numbers, such as its scores at fixed states. A faithful copy gives the same
        numbers as this model, and a copy that runs outdated code most likely does not.
        """
        return None

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        """Return a function that makes more draws for this stage each time that it is called.

        Each draw is a random particle of `pool` after `stage.sweeps` moves, so the draws are independent given the
        pool. If `pool` is None, they come from `sample`. The function takes the number of draws that are wanted, but a
        subclass's version may return more or fewer.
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
        """Cross a stage by running `stage.particles` Markov chains for `stage.sweeps` moves each.

        The estimate is the share of all the visited states that reach the goal. In the first stage, the same number of
        independent draws takes the place of the chains.
        """
        visited, parents = self.chains(pool, stage, context)
        return cut_chains(visited, parents, stage.goal)

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        """Cross the first of `stages`, or the first few, as `explore` does, and yield the outcome of each.

        This default crosses only the first stage. A subclass may cross several in one call if that is quicker, under
        three conditions. The number of stages crossed must depend only on `stages`, so that the same seed gives the
        same result. Each stage's work must be added to `context` just before its outcome is yielded. And every outcome
        must carry the survivors of the last stage crossed, with `parents` giving their ancestors in `pool`.
        """
        yield self.explore(pool, next(iter(stages)), context)

    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]:
        """Take particles from the distribution of the stage's floor to that of its goal, for the rule "reweighting".

        Return a child of each parent, and the logarithm of its importance weight. If `parents` is None,
        return `stage.particles` independent draws instead. By default the weight is 1 if the child's score reaches the
        goal, and otherwise 0.
        """
        drawn = self.sample(stage.particles, stage, context) if parents is None else self.move(parents, stage, context)
        return drawn, np.where(drawn.scores >= stage.goal, 0.0, -math.inf)

    def chains(self, pool: Population | None, stage: Stage, context: Context) -> tuple[Population, Indices | None]:
        """Run the stage's chains, and return all the states that they visit and the parent of each chain in `pool`.

        With n = `stage.particles` chains, state `m * n + c` is that of chain c after m + 1 moves, and entry c of the
        parents is the position in `pool` at which chain c started. In the first stage the states are independent draws
        instead, and the parents are None.
        """
        if pool is None:
            return self.sample(stage.particles * stage.sweeps, stage, context), None
        parents = pool.systematic(stage.particles, context.rng)
        one_move = replace(stage, sweeps=1)
        states = [pool.take(parents)]
        for _ in range(stage.sweeps):
            states.append(self.move(states[-1], one_move, context))
        return join(states[1:]), parents


def cut(population: Population, goal: float) -> Crossing:
    """Return the outcome of a stage that drew `population`, estimating the pass rate by the share that reach `goal`."""
    passing = population.scores >= goal
    survivors = population.take(passing)
    total = len(population)
    curve = curves.empirical(population.scores[~passing], total)
    lost = total - len(survivors)
    drawn = population, log_ratio(1, max(total, 1))
    return Crossing(
        goal, for_all_estimators(log_ratio(len(survivors), total)), survivors, total, curve, (lost,) * 3, drawn=drawn
    )


def cut_chains(visited: Population, parents: Indices | None, goal: float) -> Crossing:
    """Return the outcome of a stage from its chains, with the survivors' parents and the autocorrelation time.

    `visited` and `parents` come from `Model.chains`. With n chains, state `m * n + c` of `visited` belongs to chain c,
    which started from particle `parents[c]` of the pool. `parents` is None in the first stage, whose states are
    independent, so that their autocorrelation time is 1.
    """
    crossing = cut(visited, goal)
    if parents is None:
        return replace(crossing, autocorrelation=1.0)
    passing = (visited.scores >= goal).reshape(-1, len(parents))
    return replace(crossing, autocorrelation=_autocorrelation_time(passing), parents=parents[np.nonzero(passing)[1]])


def _autocorrelation_time(passing: NDArray[np.bool_]) -> float:
    """Estimate the integrated autocorrelation time of reaching the goal, or return NaN if all or no states reach it.

    `passing` says which states reached the goal, with a row for each move and a column for each chain. The estimate is
    the variance of a chain's pass rate, divided by the variance that independent states would give.
    """
    share = float(passing.mean())
    if share in (0.0, 1.0):
        return math.nan
    return len(passing) * float(passing.mean(axis=0).var()) / (share * (1 - share))
