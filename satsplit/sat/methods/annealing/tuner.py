"""The pilots of annealing, which choose its levels, its sweeps, its particles and how often it resamples.

Each pilot measures the thermodynamic length of the path (`schedule.py`), from which follow the sweeps that a given
variance needs. Slower annealing lowers the variance as much as more particles do, and is safer, so a replicate usually
has a single block of particles. It gets more only if the chains are stuck, so that further sweeps have not helped.

The particles are resampled between stages, and only there. Resampling keeps the weights from degenerating, but it takes
time, so the tuner balances the two by the number of stages. A short path may have one, which is Neal's annealed
importance sampling.
"""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from satsplit.pilots import policy as pilot_policy
from satsplit.pilots.ladder import STAGE_OVERHEAD, LadderTuner
from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.profile import replicate_variance
from satsplit.pilots.tuner import TunedEstimator
from satsplit.runs import seeds
from satsplit.runs.pooling import weighted_survivors
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.reverse import RoundTrip, ordered_starts, total_sweeps
from satsplit.sat.methods.annealing.schedule import AnnealingAdaptivePilot, Lengths, stages_to
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.sat.methods.protocol import Job
from satsplit.splitting.context import Context
from satsplit.splitting.population import whole_blocks
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

logger = logging.getLogger(__name__)

# A function that makes the starts for chains that run backwards, from the stages, some survivors and a context.
Starts = Callable[[AnnealingModel, Sequence[Stage], Words, Context], Sequence[Words]]


class AnnealingTuner(LadderTuner):
    """The tuner of annealing. With soft clauses, it settles only once a round trip has shown no missed mode."""

    model: AnnealingModel
    task: Job

    def __init__(self, job: Job, model: AnnealingModel) -> None:
        scheme = AnnealingAdaptivePilot.of(model)
        # The first stage's share of the path suggests the number of stages.
        stages = min(policy.STAGES_PER_FIRST / scheme.first_goal, model.most_expected_stages)
        cost = stages * (STAGE_OVERHEAD + BLOCK * (scheme.sweeps * model.sweep_cost + model.stage_cost))
        super().__init__(job, model, scheme, cost, job.run.settings.sweeps)
        # The fewest sweeps that a replicate may have in all. It rises each time that chains run backwards show
        # hysteresis.
        self._least_sweeps = 0.0
        self._failed_trip: RoundTrip | None = None
        # The squared length of the path in the last pilot.
        self._last_squared_length = math.inf

    @property
    def shows_hysteresis(self) -> bool:
        """Whether a round trip showed that a mode may be missed, and no slower schedule has passed since."""
        return self._least_sweeps > 0 and self.tuned is None

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Store a new estimator in `tuned`, or None if it shows hysteresis. Return a larger pilot if one is needed."""
        self._charge(statistics)
        variance = self._cautious_variance(statistics)
        lengths = Lengths.of(statistics, variance, self.model)
        lengths = lengths.at_least(self._failed_trip) if self._failed_trip else lengths
        tuned = self._estimator(
            statistics, lengths, variance <= pilot_policy.SETTLED_VARIANCE or self._must_settle(statistics)
        )
        if tuned.settled and (not self.model.has_soft or self._passes_round_trip(tuned)):
            self.tuned = tuned
            return None
        if tuned.settled:
            assert self._failed_trip is not None
            self.tuned, lengths = None, lengths.at_least(self._failed_trip)
        elif not self.shows_hysteresis:
            self.tuned = tuned
        return self._next_pilot(statistics.stages, lengths, variance)

    def _estimator(self, statistics: PilotStatistics, lengths: Lengths, settled: bool) -> TunedEstimator:
        variance_times_cost = lengths.total**2 * self.model.sweep_cost
        goal = policy.VARIANCE_FACTOR * replicate_variance(
            variance_times_cost, policy.LONG_REPLICATE, self.task.variance_goal
        )
        stages, predicted = self._sized_for(lengths, goal, statistics.stages[0].particles, self._least_sweeps)
        experiment = self._experiment(Ladder(stages))
        return TunedEstimator(experiment, predicted, self._cost(stages), statistics, settled, fewest_particles=BLOCK)

    def _passes_round_trip(self, tuned: TunedEstimator) -> bool:
        """Return whether a round trip shows no hysteresis, and otherwise raise the least number of sweeps."""
        trip = self.round_trip(tuned, ordered_starts)
        cheap_sweeps = policy.CHEAP_REPLICATE / (BLOCK * self.model.sweep_cost)
        sweeps = total_sweeps(trip.stages)
        # The test is stricter if slowing down would cost next to nothing.
        most_excess = policy.MOST_EXCESS if policy.SLOWING * sweeps > cheap_sweeps else policy.MOST_CHEAP_EXCESS
        if trip.excess <= most_excess and trip.excess_variance <= policy.MOST_EXCESS_VARIANCE:
            return True
        logger.info("%s: chains that run backwards show hysteresis, so annealing slows down", self.task.label)
        self._failed_trip, self._least_sweeps = trip, max(policy.SLOWING * sweeps, cheap_sweeps)
        return False

    def _next_pilot(self, stages: Sequence[Stage], lengths: Lengths, variance: float) -> Pilot:
        """Return a larger pilot than the one with these stages, whose relative variance was `variance`."""
        # If the path looks longer the more slowly it is taken, the chains may be stuck, and need more particles.
        is_stuck = lengths.total**2 > policy.STUCK_GROWTH * self._last_squared_length and not self.shows_hysteresis
        self._last_squared_length = lengths.total**2
        goal = max(min(variance, 1) / 3, pilot_policy.SETTLED_VARIANCE / 2)
        particles, sweeps = stages[0].particles * (1 + is_stuck), total_sweeps(stages)
        larger, _ = self._sized_for(
            lengths, goal, particles, max(self._least_sweeps, sweeps), policy.MOST_GROWTH * sweeps
        )
        return self._pilot(Ladder(larger), pilot_policy.PILOT_REPLICATES * self._cost(larger))

    def round_trip(self, tuned: TunedEstimator, starts: Starts) -> RoundTrip:
        """Run chains through the estimator's stages and back, with some going back from what `starts` returns."""
        model, run, scheme = self.model, self.task.run, tuned.experiment.scheme
        pool = weighted_survivors(tuned.statistics.replicates)
        assert isinstance(scheme, Ladder) and pool is not None
        context = Context(seeds.stream(run.seed, f"{self.task.name} backwards", self.rounds), run.check)
        survivors = pool.states[context.rng.permutation(pool.systematic(BLOCK, context.rng))]
        chosen = starts(model, scheme.stages, survivors, context)
        trip = RoundTrip.run(model, scheme.stages, chosen, context)
        self.spent += context.work / model.variables * model.sweep_cost
        return trip

    def _sized_for(
        self, lengths: Lengths, variance: float, particles: int, least_sweeps: float, most_sweeps: float = math.inf
    ) -> tuple[tuple[Stage, ...], float]:
        """Return stages for about this relative variance with at least these particles, and the variance to expect."""
        model = self.model
        particles = max(particles, math.ceil(2 * lengths.last_variance / variance))
        particles = whole_blocks(self.particles or min(particles, model.most_particles), BLOCK)
        budget = max(variance * particles - lengths.last_variance, variance * particles / 2)
        options, share = [], lengths.own_share
        # Try numbers of stages around the one at which each would have a variance of 1, or else just one sweep.
        usual = min(budget, lengths.total, lengths.most_stages)
        for count in {min(math.ceil(factor * usual), lengths.most_stages) for factor in policy.STAGE_FACTORS}:
            _, squares = lengths.divided(count)
            # A stage whose own log weights have the variance v adds `expm1(v) / share` to the budget.
            own = share * squares
            needed = max(own.mean() / math.log1p(share * budget / count), own.max() / policy.MOST_STAGE_VARIANCE)
            sweeps = self.sweeps or math.ceil(max(min(needed, most_sweeps / count), least_sweeps / count))
            unit_variance = float(np.expm1(np.minimum(own / sweeps, 50)).sum()) / share + lengths.last_variance
            predicted = unit_variance / particles
            cost = (count + model.has_hard) * (sweeps + model.overhead(particles)) * max(predicted / variance, 1)
            options.append((cost, count, sweeps, predicted))
        _, count, sweeps, predicted = min(options)
        return stages_to(lengths.divided(count)[0], model.threshold, particles, sweeps), predicted

    def _cost(self, stages: Sequence[Stage]) -> float:
        """Return the work units of one replicate."""
        model = self.model
        return sum(STAGE_OVERHEAD + s.particles * (s.sweeps * model.sweep_cost + model.stage_cost) for s in stages)
