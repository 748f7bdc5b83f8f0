"""Tempering of the weights, as a model for the engine.

Where a formula needs rare literals, its models are common once the weights are even. So particles are drawn there, and
then follow the weights by steps to the true ones, always moving among the models (Bravyi and Vargo, 2013). That needs
no score, only a solver's yes or no, so it takes projections and circuits with a single output.

A particle's level is beta, the share of the way along a path of laws. A class of models is lost if its share becomes
tiny anywhere on the way. The straight path from even weights keeps classes of many light models, such as long cut sets
of likely events, and can lose those that rest on a few very rare literals. The capped path does the opposite.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import require_rows
from satsplit.sat.solver.chains import NANOSECOND, NO_SET, Law, ModelChains, Models
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, agreed


@dataclass(frozen=True, eq=False)
class Straight:
    """A path on which the log odds, by variable from 0, move in a straight line."""

    first: Floats
    last: Floats

    def at(self, beta: float) -> Floats:
        return self.first + beta * (self.last - self.first)


@dataclass(frozen=True, eq=False)
class Capped:
    """A path on which a cap on the log odds rises (balanced failure biasing: Shahabuddin, 1994)."""

    last: Floats

    def at(self, beta: float) -> Floats:
        return np.sign(self.last) * np.minimum(np.abs(self.last), beta * np.abs(self.last).max())


Path = Straight | Capped


class TemperingModel(CostedModel):
    """It estimates the chance that shown values, drawn by weight, extend to a model."""

    reports_work = False
    block = 48  # with fewer particles at some stage, one family soon has them all

    def __init__(self, chains: ModelChains, path: Path, proposal: Floats) -> None:
        """The first stage draws the inputs by the log odds of the `proposal`."""
        self.solver, self.path, self._proposal = chains, path, proposal

    @property
    def most_particles(self) -> int:
        return max(self.solver.most_models, self.block)

    def cost(self, level: Level) -> float:
        return level.work * NANOSECOND

    def law(self, beta: float) -> Law:
        return self.solver.law(self.path.at(beta))

    def check_particles(self, population: Population) -> None:
        require_rows(population.states, self.solver.formula.variables)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Draws at the stage's goal. The score of each is the logarithm of its weight."""
        chains = self.solver.copy(context.check)
        rows, log_weights = weighted_draws(chains, self.path.at(stage.goal), self._proposal, count, context.key())
        context.spend(int(chains.spent / NANOSECOND))
        return Population(rows, log_weights)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """The last sweep goes from the floor to the goal. The score of each child is the logarithm of its weight."""
        chains, rows, before = self.solver.copy(context.check), parents.states.copy(), self.law(stage.floor)
        for _ in range(stage.sweeps - 1):
            chains.sweep(rows, before, before, context.key())
        log_weights = chains.sweep(rows, before, self.law(stage.goal), context.key())
        context.spend(int(chains.spent / NANOSECOND))
        context.note_moves(*chains.moves)
        return Population(rows, log_weights)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        if pool is None:
            return _weighed(self.sample(stage.particles, stage, context), None, stage)
        parents = pool.systematic(stage.particles, context.rng)
        return _weighed(self.move(pool.take(parents), stage, context), parents, stage)


def weighted_draws(
    chains: ModelChains, log_odds: Floats, proposal: Floats, count: int, key: int
) -> tuple[Models, Floats]:
    """Draws by the proposal's log odds, and the logarithms of their importance weights for the law of the others."""
    law, wanted = chains.law(proposal), chains.law(log_odds)
    rows, log_weights = chains.draw(law, NO_SET, np.zeros(count, np.int64), key)
    changed = np.flatnonzero(proposal != log_odds)
    true, false = (wanted - law)[changed].T
    return rows, log_weights + np.where(rows[:, changed - 1], true, false).sum(axis=1)


def effective_size(log_weights: Floats) -> float:
    """How many equally weighted particles these are worth, by Kish's formula."""
    if not np.isfinite(top := log_weights.max(initial=-math.inf)):
        return 0.0
    weights = np.exp(log_weights - top)
    return float(weights.sum() ** 2 / (weights @ weights))


def _weighed(drawn: Population, parents: Indices | None, stage: Stage) -> Crossing:
    """The particles that uneven weights cost are counted as lost."""
    alive = np.flatnonzero(drawn.scores > -math.inf)
    logs, lost = drawn.scores[alive], len(drawn) - round(effective_size(drawn.scores))
    log_mean = float(np.logaddexp.reduce(drawn.scores)) - math.log(len(drawn))
    weights = np.exp(np.maximum(logs - logs.max(initial=-math.inf), -700))
    survivors = Population(drawn.states[alive], np.full(len(alive), stage.goal), weights)
    return Crossing(stage.goal, agreed(log_mean), survivors, len(drawn), counts=(lost,) * 3, parents=parents)
