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
from satsplit.sat.methods.annealing import policy, reverse
from satsplit.sat.methods.annealing.model import AnnealingModel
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
    """The tuner of annealing. With soft clauses, it settles only once chains run backwards have shown no missed mode."""

    model: AnnealingModel
    task: Job

    def __init__(self, job: Job, model: AnnealingModel) -> None:
        scheme = AnnealingAdaptivePilot.of(model)
        # The first stage's share of the path suggests the number of stages.
        stages = policy.STAGES_PER_FIRST / scheme.first_goal
        cost = stages * (STAGE_OVERHEAD + BLOCK * (scheme.sweeps * model.sweep_cost + model.stage_cost))
        super().__init__(job, model, scheme, cost, job.run.settings.sweeps)
        self.long_replicate = policy.LONG_REPLICATE
        # The fewest sweeps that a replicate may have in all. It rises each time that chains run backwards show hysteresis.
        self._least_sweeps = 0.0
        # The squared length of the path in the last pilot that measured it well.
        self._last_squared_length = math.inf

    @property
    def saw_hysteresis(self) -> bool:
        """Whether chains that ran backwards have shown that some pilot may have missed a mode."""
        return self._least_sweeps > 0

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        self._charge(statistics)
        variance = self._cautious_variance(statistics)
        lengths = Lengths.of(statistics, variance, self.model)
        particles = statistics.stages[0].particles
        sweeps = sum(stage.sweeps for stage in statistics.stages)
        settled = variance <= pilot_policy.SETTLED_VARIANCE or self._must_settle(statistics)
        goal = replicate_variance(
            lengths.total**2 * self.model.sweep_cost, self.long_replicate, self.task.variance_goal
        )
        final, predicted = self._sized_for(lengths, policy.VARIANCE_FACTOR * goal, particles)
        tuned = TunedEstimator(self._experiment(Ladder(final)), predicted, self._cost(final), statistics, settled)
        if settled and self.model.has_soft and self.may_miss(tuned, reverse.ordered_starts):
            logger.info("%s: chains that run backwards show hysteresis, so annealing slows down", self.task.label)
            self._least_sweeps = policy.SLOWING * max(sum(stage.sweeps for stage in final), sweeps)
            self.tuned, settled = None, False
        elif settled or not self.saw_hysteresis:
            self.tuned = tuned
        if settled:
            return None
        # If the path looks longer the more slowly it is taken, the chains are stuck, and only more particles help.
        goal = max(min(variance, 1) / 3, pilot_policy.SETTLED_VARIANCE / 2)
        if variance > policy.MEASURABLE_VARIANCE:
            particles *= 1 + (self.rounds > 1)
        elif lengths.total**2 > policy.STUCK_GROWTH * self._last_squared_length:
            particles = round(particles * variance / goal)
        self._last_squared_length = lengths.total**2 if variance <= policy.MEASURABLE_VARIANCE else math.inf
        larger, _ = self._sized_for(lengths, goal, particles)
        return self._pilot(Ladder(larger), pilot_policy.PILOT_REPLICATES * self._cost(larger))

    def may_miss(self, tuned: TunedEstimator, starts: Starts) -> bool:
        """Run chains backwards from some starts, and return whether the estimator may miss the mode of any."""
        model, run, scheme = self.model, self.task.run, tuned.experiment.scheme
        pool = weighted_survivors(tuned.statistics.replicates)
        assert isinstance(scheme, Ladder) and pool is not None
        context = Context(seeds.stream(run.seed, f"{self.task.name} backwards", self.rounds), run.check)
        survivors = pool.states[context.rng.permutation(pool.systematic(BLOCK, context.rng))]
        chosen = starts(model, scheme.stages, survivors, context)
        verdict = reverse.may_miss(model, scheme.stages, survivors, chosen, context)
        self.spent += context.work / len(model.program.energy.widths) * model.sweep_cost
        return verdict

    def _sized_for(self, lengths: Lengths, variance: float, particles: int) -> tuple[tuple[Stage, ...], float]:
        """Return stages for about this relative variance with at least these particles, and the variance to expect."""
        model = self.model
        particles = max(particles, math.ceil(2 * lengths.last_variance / variance))
        particles = whole_blocks(self.particles or min(particles, model.most_particles), BLOCK)
        budget = max(variance * particles - lengths.last_variance, variance * particles / 2)
        options = []
        # Try numbers of stages around the one at which each would have a variance of 1, or else just one sweep.
        for count in {math.ceil(factor * min(budget, lengths.total)) for factor in policy.STAGE_FACTORS}:
            goals, squares = lengths.divided(count)
            # Stages whose log weights have the variance v add `count * expm1(v)` to the budget.
            needed = max(squares.mean() / math.log1p(budget / count), squares.max() / policy.MOST_STAGE_VARIANCE)
            sweeps = self.sweeps or math.ceil(max(needed, self._least_sweeps / count))
            predicted = (float(np.expm1(np.minimum(squares / sweeps, 50)).sum()) + lengths.last_variance) / particles
            cost = (count + model.has_hard) * (sweeps + model.overhead(particles)) * max(predicted / variance, 1)
            options.append((cost, count, sweeps, predicted))
        _, count, sweeps, predicted = min(options)
        return stages_to(lengths.divided(count)[0], model.threshold, particles, sweeps), predicted

    def _cost(self, stages: Sequence[Stage]) -> float:
        """Return the work units of one replicate."""
        model = self.model
        return sum(STAGE_OVERHEAD + s.particles * (s.sweeps * model.sweep_cost + model.stage_cost) for s in stages)
