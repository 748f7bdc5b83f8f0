"""Tunes a ladder, which is a scheme with fixed levels, by choosing the particles and sweeps of each stage.

The first pilot is usually an adaptive one, which finds the levels as it goes. Every pilot here records the genealogy of
its survivors, which shows how much of the variance arises at each stage (see `splitting/ancestry.py`). That amount is
the stage's *traced* variance. A stage's *unit variance* is its variance times its number of particles. The next pilot
gives more particles to the stages that need them, and doubles the sweeps where the chains mix poorly. Once a pilot's
variance is low enough to be measured reliably (`policy.SETTLED_VARIANCE`), its ladder is resized for the variance that
the task asks for. The tuner is then *settled*, and runs no more pilots. It may also settle on a noisy pilot, once the
pilots have cost more than `policy.EXPENSIVE_PILOTS`. Variances here are those of one replicate, divided by the square
of its mean.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.pilots import policy
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.profile import Profile, replicate_variance, smoothed
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

# The fixed cost of one stage, in work units. It covers the Python code around the stage, whatever the stage's size.
STAGE_OVERHEAD = 100e-6
# The rules under which a stage runs a set number of Markov chains for a set number of sweeps.
FIXED_EFFORT = ("chains", "reweighting")


class CostedModel(Model):
    """A model that knows what its draws cost and how many particles it can hold, as a `LadderTuner` needs."""

    # The number of Markov chains that the model runs at once. The tuner rounds each stage's number of chains to a
    # multiple of `block`.
    block = 1

    @property
    @abstractmethod
    def most_particles(self) -> int:
        """The largest number of particles that a stage can have and still fit in memory."""

    @abstractmethod
    def cost(self, level: Level) -> float:
        """Return the cost in work units of the draws that a stage made, given its record."""


class ReweightedModel(CostedModel):
    """A model that has a distribution for each level, such as a temperature, and no score. Its rule is "reweighting".

    A particle's score is simply the level that it has reached.
    """

    @abstractmethod
    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]: ...

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        raise NotImplementedError(f"{type(self).__name__} has no score, so it cannot run the rule {stage.rule}")

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.sample(len(parents), stage, context)


@dataclass(frozen=True)
class AdaptivePilot(ABC):
    """A scheme for the first pilot, which chooses the level of each stage from the outcome of the stage before."""

    # The level that defines the event, and the goal of the first stage.
    threshold: float
    first_goal: float
    # The number of particles and of sweeps in each stage. If no particle of the pilot reaches the event, the tuner
    # doubles both numbers, as far as memory allows, and tries again.
    particles: int
    sweeps: int

    @abstractmethod
    def stage_after(self, last: Level | None) -> Stage:
        """Return the stage to follow the one whose record is `last`, or the first stage if `last` is None."""

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        last = crossed[-1] if crossed else None
        return None if last and last.goal >= self.threshold else self.stage_after(last)


class LadderTuner(Tuner):
    """The tuner of a ladder. After every pilot that reaches the event, it has a new estimator in `tuned`.

    The first pilot is one replicate of `scheme`, and `cost` is a guess at its cost in work units. If `sweeps` is given,
    it fixes the number of sweeps in every stage of the tuned ladder. If it is None, the tuner chooses them.

    Subclasses adapt the tuner to their models by overriding the methods whose names start with an underscore.
    """

    # The largest number of pilots to run. Each pilot is usually larger than the last, so a tuner that has not settled
    # after `most_rounds` pilots is unlikely ever to settle.
    most_rounds = 24

    def __init__(self, task: TuningTask, model: CostedModel, scheme: Scheme, cost: float, sweeps: int | None) -> None:
        super().__init__(task)
        self.model = model
        # The numbers of particles and of sweeps that every stage of the tuned ladder must have. None leaves the choice
        # to the tuner. An adaptive first pilot has its own numbers.
        self.particles = task.run.settings.particles
        self.sweeps = sweeps
        # The cost of one replicate, in work units, above which the tuner accepts a higher variance to make it cheaper.
        self.long_replicate = policy.LONG_REPLICATE
        self.pilot = self._pilot(scheme, cost, 1)
        # The `Profile.variance_times_cost` of the pilot after which sweeps were last doubled. A later pilot with a
        # lower value shows that the doubling helped. The value is infinite if sweeps have not been doubled yet, or if
        # that pilot was too noisy for the comparison.
        self._last_variance_times_cost = math.inf
        # The logarithm of the highest estimate by any pilot so far.
        self._log_highest = -math.inf

    def enlarged(self, statistics: PilotStatistics) -> Pilot | None:
        """Return a retry of a pilot in which no particle reached the event, with twice the particles and sweeps.

        The particles are capped at `model.most_particles`. In a ladder, a number that `self.particles` or `self.sweeps`
        fixes is not doubled.
        """
        scheme = statistics.experiment.scheme
        # Doubling both the particles and the sweeps makes the pilot about four times as expensive.
        cost = 4 * self._charge(statistics)
        if isinstance(scheme, Ladder):
            return self._pilot(Ladder(tuple(map(self._doubled, scheme.stages))), cost)
        assert isinstance(scheme, AdaptivePilot)
        particles = min(2 * scheme.particles, self.model.most_particles)
        return self._pilot(replace(scheme, particles=particles, sweeps=2 * scheme.sweeps), cost, 1)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Store a new estimator in `tuned`. Return a larger pilot, or None if that estimator is settled."""
        self._charge(statistics)
        stages = [replace(stage, sweeps=self.sweeps or stage.sweeps) for stage in statistics.stages]
        traced = statistics.by_stage(lambda level: level.variance) * _particles(stages)
        profile = Profile(
            self._unit_variances(statistics, traced), statistics.by_stage(self.model.cost) / _particles(stages)
        )

        variance = self._cautious_variance(statistics)
        # The variances that the genealogy assigns to the stages sum to `statistics.coalescence`, which may be less than
        # the more cautious `variance`. Assume that every stage's variance is understated by the same factor,
        # `inflation`.
        inflation = variance / statistics.coalescence

        share = self._variance_share(statistics)
        settled = share * variance <= policy.SETTLED_VARIANCE or self._must_settle(statistics)
        final = self._sized(stages, profile.sizes(self._final_variance(profile, inflation, share) / inflation))
        predicted = inflation * float((traced / _particles(final)).sum())
        experiment = self._experiment(Ladder(final))
        self.tuned = TunedEstimator(experiment, predicted, _cost(final, profile), statistics, settled, share)
        return None if settled else self._larger_pilot(stages, profile, variance, inflation)

    def _cautious_variance(self, statistics: PilotStatistics) -> float:
        """Note a pilot's estimate, and return its relative variance, which is at least 1 if the estimate is too low.

        If an earlier pilot's estimate was over `policy.MISSED_RATIO` times as high, this pilot has probably missed a
        part of the event, however low its measured variance is.
        """
        has_missed = self._log_highest > statistics.log_estimate + math.log(policy.MISSED_RATIO)
        self._log_highest = max(self._log_highest, statistics.log_estimate)
        return max(statistics.variance, 1.0) if has_missed else statistics.variance

    def _final_variance(self, profile: Profile, inflation: float, share: float) -> float:
        """Return the relative variance that one replicate of the tuned estimator should be sized for.

        This is `task.variance_goal`, raised by `replicate_variance` if a replicate would cost more than
        `long_replicate`. `inflation` is the factor by which `profile` understates the variances.

        `share` is the fraction of this estimator's relative variance that carries over to the run's result. If it is
        below 1, the estimator may be noisier, so the variance is divided by `share`. That division never raises the
        variance above `policy.NOISIEST_PART`.
        """
        goal = replicate_variance(profile.variance_times_cost * inflation, self.long_replicate, self.task.variance_goal)
        return max(min(goal / share, policy.NOISIEST_PART), goal)

    def _larger_pilot(self, stages: list[Stage], profile: Profile, variance: float, inflation: float) -> Pilot:
        """Return the next, larger pilot, given the stages of a pilot whose `variance` was too high to settle on.

        `profile` has that pilot's unit variance and cost for each stage, and `inflation` is the factor by which
        `profile` understates the variances.
        """
        # Size the next pilot for a relative variance of `min(variance, 1) / 3`. Never aim below `SETTLED_VARIANCE / 2`,
        # which is already low enough for the tuner to settle.
        goal = max(min(variance, 1) / 3, policy.SETTLED_VARIANCE / 2)
        larger = self._sized(stages, profile.sizes(goal / inflation))
        # Double the sweeps of the stages that mix poorly, but only if the product of variance and cost has fallen below
        # the value that was stored at the last doubling. Otherwise the chains are probably stuck, and more sweeps would
        # only add work.
        if profile.variance_times_cost < self._last_variance_times_cost:
            # Remember `variance_times_cost` for the next comparison. A pilot with a variance of `3 * SETTLED_VARIANCE`
            # or more is too noisy to measure it, so store infinity instead, which lets the sweeps be doubled again.
            self._last_variance_times_cost = (
                profile.variance_times_cost if variance < 3 * policy.SETTLED_VARIANCE else math.inf
            )
            larger = tuple(map(self._with_more_sweeps, larger, profile.unit_variances))
        return self._pilot(Ladder(larger), policy.PILOT_REPLICATES * _cost(larger, profile))

    def _variance_share(self, statistics: PilotStatistics) -> float:
        """Return the fraction of this estimator's relative variance that carries over to the run's result.

        The default is 1. A subclass returns less if the estimator supplies only a part of the total.
        """
        return 1.0

    def _unit_variances(self, statistics: PilotStatistics, traced: Floats) -> Floats:
        """Return the unit variance to assume for each stage, given the pilot's noisy measurements of it in `traced`.

        Each measurement is averaged with those of the neighbouring stages, and raised to `policy.LEAST_UNIT_VARIANCE`
        if it is lower.
        """
        return np.maximum(smoothed(traced), policy.LEAST_UNIT_VARIANCE)

    def _must_settle(self, statistics: PilotStatistics) -> bool:
        """Return whether to settle in spite of a high variance, because further pilots would be too expensive.

        The pilots so far must have cost more than `policy.EXPENSIVE_PILOTS`. The last pilot must also be informative:
        at least two of its replicates reached the event, and the probability that two survivors share an ancestor is
        below `policy.ONE_LINEAGE`.
        """
        return (
            self.spent > policy.EXPENSIVE_PILOTS
            and len(statistics.reached) > 1
            and statistics.coalescence < policy.ONE_LINEAGE
        )

    def _sized(self, stages: Iterable[Stage], sizes: Floats) -> tuple[Stage, ...]:
        """Return the stages with about `sizes[i]` particles in stage i, unless `self.particles` fixes the number.

        Sizes are first capped at `model.most_particles`. Under a rule in `FIXED_EFFORT`, a size is then rounded to a
        positive multiple of `model.block`. Under any other, such as "walks", a stage never shrinks, and grows by at
        most the factor `policy.MOST_WALK_GROWTH`.
        """

        def sized(stage: Stage, wanted: float) -> Stage:
            chains = max(round(wanted / self.model.block), 1) * self.model.block
            walks = min(max(math.ceil(wanted), stage.particles), policy.MOST_WALK_GROWTH * stage.particles)
            return replace(stage, particles=self.particles or (chains if stage.rule in FIXED_EFFORT else walks))

        return tuple(map(sized, stages, np.minimum(sizes, self.model.most_particles).tolist()))

    def _doubled(self, stage: Stage) -> Stage:
        """Return the stage with twice the particles, as far as memory allows, and twice the sweeps.

        If `self.particles` or `self.sweeps` fixes one of those numbers, the fixed value is used instead.
        """
        particles = self.particles or min(2 * stage.particles, self.model.most_particles)
        return replace(stage, particles=particles, sweeps=self.sweeps or 2 * stage.sweeps)

    def _with_more_sweeps(self, stage: Stage, unit_variance: float) -> Stage:
        """Return the stage with twice the sweeps if it runs Markov chains that mix poorly.

        The chains mix poorly if `unit_variance` is at least `policy.POOR_MIXING_VARIANCE`. Any other stage is returned
        as it is. If `self.sweeps` fixes the number of sweeps, that number is used in place of the doubled one.
        """
        mixes_poorly = unit_variance >= policy.POOR_MIXING_VARIANCE and stage.rule in FIXED_EFFORT
        return replace(stage, sweeps=self.sweeps or 2 * stage.sweeps) if mixes_poorly else stage

    def _experiment(self, scheme: Scheme, trace: bool = False) -> Experiment:
        return Experiment(self.model, scheme, trace=trace, log_scale=self.task.log_scale)

    def _pilot(self, scheme: Scheme, cost: float, replicates: int | None = None) -> Pilot:
        """Return a pilot that runs `scheme` and records its genealogy. `cost` is its predicted cost in work units."""
        return Pilot(self._experiment(scheme, trace=True), replicates or policy.PILOT_REPLICATES, cost)

    def _charge(self, statistics: PilotStatistics) -> float:
        """Add the cost of a pilot that has been run to `spent`, and return that cost."""
        cost = self._pilot_cost(statistics)
        self.spent += cost
        return cost

    def _pilot_cost(self, statistics: PilotStatistics) -> float:
        levels = (level for replicate in statistics.replicates for level in replicate.levels)
        return sum(STAGE_OVERHEAD + self.model.cost(level) for level in levels)


def _particles(stages: Sequence[Stage]) -> Floats:
    return np.array([stage.particles for stage in stages], float)


def _cost(stages: Sequence[Stage], profile: Profile) -> float:
    """Return the predicted cost in work units of one replicate with these stages."""
    return float(profile.costs @ _particles(stages)) + STAGE_OVERHEAD * len(stages)
