"""Tempering of the weights as a model for the splitting engine, and the paths that the weights can take.

A path gives each variable's log odds as a function of beta, which runs from 0 at the start to 1 at the true weights.
The engine's levels are values of beta, and every particle is a model of the formula. The first stage draws models by
importance sampling. Each later stage resamples the particles, moves them, and gives them importance weights for the
next beta (Bravyi and Vargo, 2013). A step is the change in beta during one stage.

If some class of models has a tiny share of the total weight anywhere on the path, no particle stays in that class, and
the estimate misses it. On the `Straight` path from equal weights, the log odds change linearly. That path keeps classes
that consist of many light models, such as the models of long cut sets of likely events, but it can lose models that
depend on a few very rare literals. The `Capped` path clips the log odds at a rising limit. It keeps the models with a
few very rare literals, and can lose the classes of many light models.
"""

import numpy as np

from satsplit.pilots.ladder import ReweightedModel
from satsplit.sat.formula import require_rows
from satsplit.sat.solver.chains import EMPTY_CUBE, NANOSECOND, Distribution, ModelChains, Models
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage
from satsplit.structs import struct


@struct
class Straight:
    """A path on which the log odds change linearly from `first` to `last`. Both arrays are indexed by variable."""

    first: Floats
    last: Floats

    def at(self, beta: float) -> Floats:
        """Return each variable's log odds of being true at `beta`."""
        return self.first + beta * (self.last - self.first)


@struct
class Capped:
    """A path on which the true log odds, `last`, are clipped by a cap that rises from 0.

    At `beta`, the cap is beta times the largest absolute log odds. All the literals whose log odds are clipped from
    below are then equally likely, as in balanced failure biasing (Shahabuddin, 1994).
    """

    last: Floats

    def at(self, beta: float) -> Floats:
        """Return each variable's log odds of being true at `beta`."""
        return np.sign(self.last) * np.minimum(np.abs(self.last), beta * np.abs(self.last).max())


Path = Straight | Capped


class TemperingModel(ReweightedModel):
    """The engine's `Model` for tempering.

    Its event is that values of the projection variables, drawn by weight, extend to a model of the formula. The first
    stage draws the variables of the independent support by the log odds in `proposal`. `chains` is the solver that
    draws and moves the particles, and every call works on its own copy of it.
    """

    reports_work = False
    # The tuner gives each stage a multiple of `block` particles, so no stage has fewer. A smaller population would soon
    # descend from a single particle.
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
        """Return the variables' distribution at `beta`. Row v has log P(v is true) and log P(v is false).

        The row of an existential variable is all 0.
        """
        return self.solver.distribution(self.path.at(beta))

    def check_particles(self, population: Population) -> None:
        require_rows(population.states, self.solver.formula.variables)

    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]:
        """Draw models for the beta of the stage's goal, or move the parents there, and return their log weights too.

        All the sweeps but the last are at the beta of the stage's floor. The last sweep is at the beta of the goal, and
        returns the importance weights for the change from the floor's beta to the goal's.
        """
        chains = self.solver.copy(context.check)
        if parents is None:
            goal = self.path.at(stage.goal)
            rows, log_weights = weighted_draws(chains, goal, self._proposal, stage.particles, context.key())
        else:
            rows, before = parents.states.copy(), self.distribution(stage.floor)
            for _ in range(stage.sweeps - 1):
                chains.sweep(rows, before, before, context.key())
            log_weights = chains.sweep(rows, before, self.distribution(stage.goal), context.key())
            context.note_moves(*chains.moves)
        context.spend(int(chains.spent / NANOSECOND))
        return Population(rows, np.full(len(rows), stage.goal)), log_weights


def weighted_draws(
    chains: ModelChains, log_odds: Floats, proposal: Floats, count: int, key: int
) -> tuple[Models, Floats]:
    """Make `count` draws with the log odds `proposal`, and return them with their log importance weights.

    The weights are for the target distribution whose log odds are `log_odds`. A draw that is not a model of the formula
    has weight 0, so its log weight is minus infinity.
    """
    drawn_from, target = chains.distribution(proposal), chains.distribution(log_odds)
    rows, log_weights = chains.draw(drawn_from, EMPTY_CUBE, np.zeros(count, np.int64), key)
    changed = np.flatnonzero(proposal != log_odds)
    if_true, if_false = (target - drawn_from)[changed].T
    return rows, log_weights + np.where(rows[:, changed - 1], if_true, if_false).sum(axis=1)
