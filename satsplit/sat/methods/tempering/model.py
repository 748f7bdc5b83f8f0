"""Tempering of the weights as a model for the splitting engine, and the paths that the weights can take.

A path gives each variable's log odds at each beta, which is the share of the way from the start to the true weights.
The engine's levels are values of beta, and every particle is a model of the formula. The first stage draws models by
importance sampling. Each later stage resamples them, moves them, and weights them for the next beta (Bravyi and Vargo,
2013).

A class of models is lost if its share of the weight becomes tiny anywhere on the way. The straight path from equal
weights keeps classes of many light models, such as long cut sets of likely events. It can lose models that rest on a
few very rare literals. The capped path does the opposite.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import require_rows
from satsplit.sat.solver.chains import EMPTY_CUBE, NANOSECOND, Distribution, ModelChains, Models
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators


@dataclass(frozen=True, eq=False)
class Straight:
    """A path on which the log odds move in a straight line. Both ends have an entry for each variable from 0."""

    first: Floats
    last: Floats

    def at(self, beta: float) -> Floats:
        """Return each variable's log odds of being true at `beta`."""
        return self.first + beta * (self.last - self.first)


@dataclass(frozen=True, eq=False)
class Capped:
    """A path on which the true log odds, `last`, are clipped by a cap that rises from 0.

    All the literals that are rarer than the cap allows are equally likely, as in balanced failure biasing (Shahabuddin,
    1994).
    """

    last: Floats

    def at(self, beta: float) -> Floats:
        """Return each variable's log odds of being true at `beta`."""
        return np.sign(self.last) * np.minimum(np.abs(self.last), beta * np.abs(self.last).max())


Path = Straight | Capped


class TemperingModel(CostedModel):
    """The model whose event is that values of the projection variables, drawn by weight, extend to a model.

    The first stage draws the inputs by the log odds of `proposal`. Every call works on its own copy of `chains`.
    """

    reports_work = False
    # Stages get particles in multiples of this. With fewer at some stage, one lineage would soon take over.
    block = 48

    def __init__(self, chains: ModelChains, path: Path, proposal: Floats) -> None:
        self.solver = chains
        self.path = path
        self._proposal = proposal

    @property
    def most_particles(self) -> int:
        return max(self.solver.most_models, self.block)

    def cost(self, level: Level) -> float:
        return level.work * NANOSECOND

    def distribution(self, beta: float) -> Distribution:
        """Return the distribution of the independent variables at `beta`, in the form that the solver takes."""
        return self.solver.distribution(self.path.at(beta))

    def check_particles(self, population: Population) -> None:
        require_rows(population.states, self.solver.formula.variables)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return draws for the beta of the stage's goal, with the logarithms of their importance weights as scores."""
        chains = self.solver.copy(context.check)
        rows, log_weights = weighted_draws(chains, self.path.at(stage.goal), self._proposal, count, context.key())
        context.spend(int(chains.spent / NANOSECOND))
        return Population(rows, log_weights)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return a child of each parent, with the logarithm of its importance weight as its score.

        All the sweeps but the last are at the beta of the stage's floor. The last one goes from there to the goal, and
        gives the weights.
        """
        chains = self.solver.copy(context.check)
        rows = parents.states.copy()
        before = self.distribution(stage.floor)
        for _ in range(stage.sweeps - 1):
            chains.sweep(rows, before, before, context.key())
        log_weights = chains.sweep(rows, before, self.distribution(stage.goal), context.key())
        context.spend(int(chains.spent / NANOSECOND))
        context.note_moves(*chains.moves)
        return Population(rows, log_weights)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Draw the first stage, or resample and move the pool. The stage's estimate is the mean importance weight."""
        if pool is None:
            return _crossing(self.sample(stage.particles, stage, context), None, stage)
        parents = pool.systematic(stage.particles, context.rng)
        return _crossing(self.move(pool.take(parents), stage, context), parents, stage)


def weighted_draws(
    chains: ModelChains, log_odds: Floats, proposal: Floats, count: int, key: int
) -> tuple[Models, Floats]:
    """Draw by the log odds `proposal`, and return the draws with their log importance weights for `log_odds`.

    A draw that is no model has the weight 0.
    """
    drawn_from, target = chains.distribution(proposal), chains.distribution(log_odds)
    rows, log_weights = chains.draw(drawn_from, EMPTY_CUBE, np.zeros(count, np.int64), key)
    changed = np.flatnonzero(proposal != log_odds)
    if_true, if_false = (target - drawn_from)[changed].T
    return rows, log_weights + np.where(rows[:, changed - 1], if_true, if_false).sum(axis=1)


def effective_size(log_weights: Floats) -> float:
    """Return Kish's effective sample size: the number of equally weighted particles that these are worth."""
    if not np.isfinite(top := log_weights.max(initial=-math.inf)):
        return 0.0
    weights = np.exp(log_weights - top)
    return float(weights.sum() ** 2 / (weights @ weights))


def _crossing(drawn: Population, parents: Indices | None, stage: Stage) -> Crossing:
    """Return the outcome of a stage, from its particles with the logarithms of their weights as scores.

    The engine records how many particles a stage lost. Here that is their number less their effective sample size.
    """
    alive = np.flatnonzero(drawn.scores > -math.inf)
    logs = drawn.scores[alive]
    lost = len(drawn) - round(effective_size(drawn.scores))
    log_mean = float(np.logaddexp.reduce(drawn.scores)) - math.log(len(drawn))
    # The floor on the exponent keeps every weight above 0.
    weights = np.exp(np.maximum(logs - logs.max(initial=-math.inf), -700))
    survivors = Population(drawn.states[alive], np.full(len(alive), stage.goal), weights)
    return Crossing(
        stage.goal, for_all_estimators(log_mean), survivors, len(drawn), counts=(lost,) * 3, parents=parents
    )
