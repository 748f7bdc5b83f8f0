"""For an event with too many cut sets to list, each too rare to draw: lower the fault rates by steps within the event.

This is the splitting method of Bravyi and Vargo (2013), as a sequential Monte Carlo sampler. It starts at rates at
which plain draws hit. Each stage moves the hits within the event, and reweighs them to lower rates. It needs only pass
or fail. The few cut sets that carry much of the probability alone are left out of the event here, and are sampled
directly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import CostedModel
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.mixture import CutSets, DiscreteMixture, Tilt
from satsplit.scores.inputs.discrete.law import ProductLaw
from satsplit.scores.inputs.discrete.space import DiscreteSpace, FaultMove
from satsplit.scores.model import ScoreModel, changed_rows
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio

CALL = 1e-6  # the nominal seconds of a call
RELAXATION = 8.0  # calls in which a state forgets its needless faults, for each fault that it needs


def first_mean(law: ProductLaw, log_tail: float, faults: int, highest: float) -> float:
    """Return the mean number of faults to start from, for an event whose cut sets have about so many.

    A lower start has fewer hits, and a higher one has further to fall. Each adds a term to the root of the cost.
    """
    means = np.geomspace(max(law.mean_faults, 0.5), max(highest, law.mean_faults, 0.5), 32)
    log_hit_rates = np.minimum(log_tail + faults * np.log(means / law.mean_faults), 0)
    falls = 2 * (np.sqrt(means) - math.sqrt(law.mean_faults)) * math.sqrt(RELAXATION * faults)
    return float(means[np.argmin(np.exp(np.minimum(-log_hit_rates / 2, 100)) + falls)])


def falling_rates(law: ProductLaw, first_mean: float) -> list[ProductLaw]:
    """Return laws from this mean number of faults down to the inputs' own.

    The faults that the event does not need are about Poisson, so even steps in the mean's root keep the weights even.
    """
    roots = np.arange(math.sqrt(first_mean), math.sqrt(law.mean_faults), -policy.ROOT_STEP)
    return [*(law.tilted(root * root) for root in roots.tolist()), law]


@dataclass(frozen=True, eq=False)
class FallingRates(CostedModel):
    """Level j says that a state is in the event, and has the j-th of the `laws` given that."""

    scored: ScoreModel
    space: DiscreteSpace
    goal: float
    laws: Sequence[ProductLaw]
    apart: CutSets | None  # the sets that are left out
    step_size: float

    @property
    def most_particles(self) -> int:
        return 64 * self.scored.inputs.capacity  # only the first stage has so many, and it keeps just its hits

    def cost(self, level: Level) -> float:
        return CALL * level.draws * (level.stage.sweeps if level.stage.floor >= 0 else 1)

    def ladder(self) -> Ladder:
        particles, sweeps = policy.ANNEALED_PARTICLES, policy.ANNEALED_SWEEPS
        later = (Stage(level, level + 1, particles, sweeps=sweeps) for level in range(len(self.laws) - 1))
        return Ladder((Stage(-math.inf, 0, 200 * particles), *later))

    def check_particles(self, population: Population) -> None:
        self.scored.check_particles(population)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return just the hits among so many draws."""
        hits = []
        for first in range(0, count, piece := self.scored.inputs.piece):
            codes = self.laws[0].draw(min(piece, count - first), context.rng)
            states = self.space.joined(codes, np.empty((len(codes), 0)))
            hits.append(states[self._inside(states, context)])
        return Population(np.concatenate(hits), np.zeros(sum(map(len, hits))))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        move, states = FaultMove(self.space, self.laws[int(stage.floor)]), parents.states.copy()
        for _ in range(stage.sweeps):
            proposals = move.propose(states, self.step_size, context.rng)
            rows = np.flatnonzero(changed_rows(proposals, states))
            accepted = rows[self._inside(proposals[rows], context)]
            states[accepted] = proposals[accepted]
        return Population(states, parents.scores)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        if pool is None:
            hits = self.sample(draws := stage.particles * stage.sweeps, stage, context)
            return Crossing(0, agreed(log_ratio(len(hits), draws)), hits, draws)
        count, level, parents = stage.particles, int(stage.floor), pool.systematic(stage.particles, context.rng)
        states = self.move(pool.take(parents), stage, context).states
        logs = Tilt(self.laws[level], self.laws[level + 1]).log_ratios(self.space.split(states))
        survivors = Population(states, np.full(count, stage.goal), np.maximum(np.exp(logs - logs.max()), 1e-300))
        log_pass = float(np.logaddexp.reduce(logs)) - math.log(count)
        return Crossing(stage.goal, agreed(log_pass), survivors, count, parents=parents)

    def _inside(self, states: States, context: Context) -> NDArray[np.bool_]:
        inside = self.scored.scores(states, context) >= self.goal
        return inside if self.apart is None else inside & ~self.apart.explains(self.space.split(states))


@dataclass(frozen=True, eq=False)
class AnnealedModel(Model):
    """One stage for the engine, which adds the estimates of the falling rates and of the sets that they leave out."""

    rates: FallingRates
    ladder: Ladder
    keep: int

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self.rates.scored.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.rates.scored.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.rates.check_particles(population)

    def trial(self, threshold: float) -> Callable[["AnnealedModel"], Floats]:
        return partial(_of_scored, self.rates.scored.trial(threshold))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        rates, inner = self.rates, Experiment(self.rates, self.ladder, self.keep)
        outcome = inner.step(PartialReplicate(), context)
        while isinstance(outcome, PartialReplicate):
            outcome = inner.step(outcome, context)
        states = rates.scored.inputs.example[:0] if outcome.survivors is None else outcome.survivors.states
        parts = [Population(states, rates.scored.scores(states, context))]
        logs = np.full(len(states), outcome.log_estimates.non_strict - math.log(max(len(states), 1)))
        if rates.apart is not None:
            mixture = DiscreteMixture(rates.space, [(1.0, rates.apart)])
            states = mixture.draw(stage.particles, context.rng)
            drawn = Population(states, rates.scored.scores(states, context))
            parts.append(drawn.take((drawn.scores >= stage.goal) & rates.apart.explains(rates.space.split(states))))
            logs = np.append(logs, mixture.log_weights(parts[1].states) - math.log(stage.particles))
        log_pass, hits = float(np.logaddexp.reduce(logs)), join(parts)
        survivors = Population(hits.states, hits.scores, np.maximum(np.exp(logs - log_pass), 1e-300))
        return Crossing(stage.goal, agreed(log_pass), survivors, outcome.first_draws)


def _of_scored(trial: Callable[[ScoreModel], Floats], model: AnnealedModel) -> Floats:
    return trial(model.rates.scored)
