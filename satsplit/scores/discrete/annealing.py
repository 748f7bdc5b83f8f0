"""Annealing of the fault rates, for an event whose cut sets are too many to list and each too rare to draw.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about.

This is the splitting method of Bravyi and Vargo (2013), run as a sequential Monte Carlo sampler. It starts at fault
rates so high that independent draws hit the event. Each stage moves the hits within the event, and reweights them to
slightly lower rates, until the inputs' own rates are reached. The score need only say pass or fail. A few cut sets may
carry much of the probability although draws at the high rates seldom contain them. Such sets are *excluded*: the
annealing treats a state that contains one as outside the event. Their probability is estimated separately, by *direct*
draws that force their faults.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.ladder import CostedModel, LadderTuner
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import TunedEstimator
from satsplit.runs.run import Run
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import KnownSets
from satsplit.scores.discrete.mixture import CutSets, DiscreteMixture, Tilt
from satsplit.scores.inputs.discrete.distribution import FaultDistribution
from satsplit.scores.inputs.discrete.space import DiscreteSpace, FaultMove
from satsplit.scores.model import ScoreModel, changed_rows
from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population, join
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio

# The nominal cost of one call of the score, in work units. The conversion is needed because `LadderTuner`, which tunes
# the annealing, measures costs in work units and not in calls.
WORK_PER_CALL = 1e-6
# A rough guess at the cost of mixing: the Markov moves are assumed to need `MIXING_CALLS_PER_FAULT * k` calls to
# decorrelate a state whose cut set has k faults. `_first_mean` uses it to estimate the cost of the stages when it
# chooses the first fault rates.
MIXING_CALLS_PER_FAULT = 8.0
# In the first pilot of annealing, the first stage makes `FIRST_DRAWS_PER_PARTICLE` times as many independent draws as
# each later stage has particles. The factor is large because only a small share of those draws hit the event.
FIRST_DRAWS_PER_PARTICLE = 200
# The smallest probability that a fault must have, at the first and highest rates, for annealing to be trusted to draw
# it. Annealing would miss the cut sets that contain a rarer fault.
RAREST_ANNEALED_FAULT = 1e-4
# A known cut set with a fault that is too rare for annealing to draw (see `RAREST_ANNEALED_FAULT`) is sampled directly
# if it has more than this share of the event's probability. The share is tiny because nothing else would count that
# set.
UNREACHED_SET_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class FallingRates(CostedModel):
    """The annealing as a model for the engine, whose levels are the fault rates and not values of the score.

    A particle at level j is in the event, and has the distribution `laws[j]` conditioned on the event.
    """

    scored: ScoreModel
    space: DiscreteSpace
    goal: float
    # The distribution of the faults at each level, from the highest rates (level 0) down to the inputs' own.
    laws: Sequence[FaultDistribution]
    # The cut sets whose probability is estimated separately, or None if there are none. A state that contains one of
    # them counts as outside the event here.
    excluded: CutSets | None
    step_size: float

    @property
    def most_particles(self) -> int:
        """The largest number of particles that a stage may have.

        The limit is 64 times the number of states that fit in memory. Only the first stage needs so many, and that
        stage draws them in pieces and keeps just the hits.
        """
        return 64 * self.scored.inputs.capacity

    def cost(self, level: Level) -> float:
        """Return the work units that one stage took, from the engine's record `level` of that stage."""
        return WORK_PER_CALL * level.draws * (level.stage.sweeps if level.stage.floor >= 0 else 1)

    def ladder(self) -> Ladder:
        """Return the first pilot's stages: independent draws at the highest rates, then a stage per lower rate."""
        particles, sweeps = policy.ANNEALING_PARTICLES, policy.ANNEALING_SWEEPS
        later = (Stage(level, level + 1, particles, sweeps=sweeps) for level in range(len(self.laws) - 1))
        return Ladder((Stage(-math.inf, 0, FIRST_DRAWS_PER_PARTICLE * particles), *later))

    def check_particles(self, population: Population) -> None:
        self.scored.check_particles(population)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Draw `count` states at the highest rates, and return only those that are in the event."""
        hits = []
        piece = self.scored.inputs.piece
        for first in range(0, count, piece):
            codes = self.laws[0].draw(min(piece, count - first), context.rng)
            states = self.space.joined(codes, np.empty((len(codes), 0)))
            hits.append(states[self._in_event(states, context)])
        return Population(np.concatenate(hits), np.zeros(sum(map(len, hits))))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Move the particles at the rates of the stage's floor, and refuse every proposal that leaves the event."""
        move = FaultMove(self.space, self.laws[int(stage.floor)])
        states = parents.states.copy()
        for _ in range(stage.sweeps):
            proposals = move.propose(states, self.step_size, context.rng)
            rows = np.flatnonzero(changed_rows(proposals, states))
            accepted = rows[self._in_event(proposals[rows], context)]
            states[accepted] = proposals[accepted]
        return Population(states, parents.scores)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one stage of the annealing.

        The first stage counts the hits among independent draws at the highest rates. Each later stage resamples the
        particles, moves them, and reweights them to the next lower rates.
        """
        if pool is None:
            draws = stage.particles * stage.sweeps
            hits = self.sample(draws, stage, context)
            return Crossing(0, for_all_estimators(log_ratio(len(hits), draws)), hits, draws)
        count, level = stage.particles, int(stage.floor)
        parents = pool.systematic(count, context.rng)
        states = self.move(pool.take(parents), stage, context).states
        log_weights = Tilt(self.laws[level], self.laws[level + 1]).log_ratios(self.space.split(states))
        weights = np.maximum(np.exp(log_weights - log_weights.max()), 1e-300)
        log_pass = float(np.logaddexp.reduce(log_weights)) - math.log(count)
        survivors = Population(states, np.full(count, stage.goal), weights)
        return Crossing(stage.goal, for_all_estimators(log_pass), survivors, count, parents=parents)

    def _in_event(self, states: States, context: Context) -> NDArray[np.bool_]:
        """Call the score, and return which states reach the goal without containing an excluded cut set."""
        inside = self.scored.scores(states, context) >= self.goal
        return inside if self.excluded is None else inside & ~self.excluded.explains(self.space.split(states))


@dataclass(frozen=True, eq=False)
class AnnealedModel(Model):
    """A model whose one stage runs a whole annealing, and adds the probability of the cut sets that it excludes."""

    rates: FallingRates
    # The tuned stages of the annealing.
    ladder: Ladder
    # The number of its final particles that the annealing hands back as samples.
    keep: int

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Draw from the inputs' own distribution, as the user's model does."""
        return self.rates.scored.sample(count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Move the particles as the user's model does."""
        return self.rates.scored.move(parents, stage, context)

    def check_particles(self, population: Population) -> None:
        self.rates.check_particles(population)

    def trial(self, threshold: float) -> Callable[["AnnealedModel"], Floats]:
        """Return a function whose results show whether a worker process has a true copy of this model.

        The function tests only `rates.scored`, which is the model that calls the user's score.
        """
        return partial(_trial_of_inner_model, self.rates.scored.trial(threshold))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one replicate, and return its estimate with weighted samples of the event.

        The estimate is the sum of two parts. The annealing gives one, and direct draws of any excluded cut sets give
        the other.
        """
        rates = self.rates
        annealing = Experiment(rates, self.ladder, self.keep)
        outcome = annealing.step(PartialReplicate(), context)
        while isinstance(outcome, PartialReplicate):
            outcome = annealing.step(outcome, context)
        states = rates.scored.inputs.example[:0] if outcome.survivors is None else outcome.survivors.states
        # Score the annealing's final particles again, since their `scores` hold the number of their level and not the
        # user's score.
        hits = Population(states, rates.scored.scores(states, context))
        log_weights = np.full(len(states), outcome.log_estimates.non_strict - math.log(max(len(states), 1)))
        if rates.excluded is not None:
            more_hits, more_logs = self._draw_excluded(rates.excluded, stage, context)
            hits = join([hits, more_hits])
            log_weights = np.append(log_weights, more_logs)
        log_pass = float(np.logaddexp.reduce(log_weights))
        survivors = Population(hits.states, hits.scores, np.maximum(np.exp(log_weights - log_pass), 1e-300))
        return Crossing(stage.goal, for_all_estimators(log_pass), survivors, outcome.first_draws)

    def _draw_excluded(self, sets: CutSets, stage: Stage, context: Context) -> tuple[Population, Floats]:
        """Draw states that contain an excluded set. Return the hits, and the log of the probability each represents."""
        space = self.rates.space
        mixture = DiscreteMixture(space, [(1.0, sets)])
        states = mixture.draw(stage.particles, context.rng)
        drawn = Population(states, self.rates.scored.scores(states, context))
        hits = drawn.take((drawn.scores >= stage.goal) & sets.explains(space.split(states)))
        return hits, mixture.log_weights(hits.states) - math.log(stage.particles)


def tune_annealing(
    model: ScoreModel,
    space: DiscreteSpace,
    goal: float,
    known: KnownSets,
    log_tail: float,
    highest_mean: float,
    run: Run,
) -> TunedEstimator | None:
    """Choose the fault rates, tune the annealing by pilots, and return its estimator, or None if it is not settled.

    `log_tail` is a guess at the event's log probability. `known` has the cut sets that the probe has found, the
    likeliest first. `highest_mean` limits the mean number of faults at the first stage, as `_first_mean` describes. The
    estimator is *settled* if more pilots would not change it, or would cost too much.
    """
    # Guess how many faults the event's cut sets typically have. Annealing is meant for the many unlikely sets, so take
    # the number of faults in the least likely known set, which is the last in `known.sets`.
    set_size = len(known.sets[-1].faults)
    laws = _falling_laws(space.distribution, _first_mean(space.distribution, log_tail, set_size, highest_mean))
    # Choose the step size, which is the probability that a move redraws any given input. With `1.2 / (1 + set_size)`, a
    # move redraws about one of the faults of a state's cut set, at most. A larger step would usually leave the event,
    # and be rejected.
    step_size = min(1.2 / (1 + set_size), 0.5)
    rates = FallingRates(model, space, goal, laws, _sets_to_exclude(known, laws[0], log_tail), step_size)
    tuner = LadderTuner(TuningTask(run=run, name="annealing", log_rest=None), rates, rates.ladder(), 0.0, None)
    tuner.most_rounds = policy.MOST_ANNEALING_PILOTS
    tuner.finish()
    return tuner.tuned if tuner.tuned is not None and tuner.tuned.settled else None


def _first_mean(distribution: FaultDistribution, log_tail: float, set_size: int, highest: float) -> float:
    """Return the cheapest mean number of faults to start from, for an event whose cut sets have `set_size` faults.

    With a lower mean, fewer of the first stage's draws hit, and with a higher mean more stages are needed. The square
    root of the cost is modelled as the sum of a term for each effect, and is minimised over a grid of means. The grid
    runs from m = max(the inputs' own mean, 0.5) to max(`highest`, m). The first term is 1 / sqrt(hit rate), where the
    hit rate grows as the mean to the power `set_size`. The second is proportional to the number of later stages, times
    the square root of the calls needed to mix a state.
    """
    means = np.geomspace(max(distribution.mean_faults, 0.5), max(highest, distribution.mean_faults, 0.5), 32)
    log_hit_rates = np.minimum(log_tail + set_size * np.log(means / distribution.mean_faults), 0)
    for_first_stage = np.exp(np.minimum(-log_hit_rates / 2, 100))
    for_later_stages = (
        2 * (np.sqrt(means) - math.sqrt(distribution.mean_faults)) * math.sqrt(MIXING_CALLS_PER_FAULT * set_size)
    )
    return float(means[np.argmin(for_first_stage + for_later_stages)])


def _falling_laws(distribution: FaultDistribution, first_mean: float) -> list[FaultDistribution]:
    """Return distributions that lead from `first_mean` faults on average down to the inputs' own distribution.

    Each one scales the odds of all the faults by a common factor. A hit's number of faults, apart from those of its
    cut set, has roughly a Poisson distribution. Equal steps in the square root of the mean therefore give every stage's
    weights about the same variance.
    """
    roots = np.arange(math.sqrt(first_mean), math.sqrt(distribution.mean_faults), -policy.ROOT_MEAN_STEP)
    return [*(distribution.tilted(root * root) for root in roots.tolist()), distribution]


def _sets_to_exclude(known: KnownSets, first_law: FaultDistribution, log_tail: float) -> CutSets | None:
    """Return the cut sets to sample directly and exclude from the annealing, or None if there are none.

    Annealing cannot be trusted with a set that has more than `UNKNOWN_SETS_SHARE` of the event's probability,
    exp(`log_tail`). That limit falls to `UNREACHED_SET_SHARE` if the set has a fault which even the highest rates
    (`first_law`) seldom draw. The result holds the known sets from the likeliest down to the last such set.
    """
    log_rarest = np.array([first_law.log_probabilities[cut.faults].min(initial=0) for cut in known.sets])
    unreached = log_rarest < math.log(RAREST_ANNEALED_FAULT)
    least_shares = np.where(unreached, UNREACHED_SET_SHARE, policy.UNKNOWN_SETS_SHARE)
    places = np.flatnonzero(known.log_probabilities > log_tail + np.log(least_shares))
    return known.component(int(places.max()) + 1) if len(places) else None


def _trial_of_inner_model(trial: Callable[[ScoreModel], Floats], model: AnnealedModel) -> Floats:
    return trial(model.rates.scored)
