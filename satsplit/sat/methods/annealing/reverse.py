"""Checks for a mode that annealing misses, by running chains forwards and backwards along its path.

Annealing can miss the far side of a first-order transition. Its particles stay in one phase although another has come
to weigh more, and all the replicates then agree on too low an estimate. Chains that start in that other phase and run
backwards stay in it for a while too, and their mean log importance weight measures how its weight changes along the
path (Grosse, Ghahramani and Adams, 2015). No chains are resampled here, since that would hide what a typical one does.

There are three tests, and each is made on every stretch of the path that ends at its last level.

- *Another mode.* Chains from some start are compared with the chains that came forwards and turned round. The
  difference is the logarithm of the factor by which the start's share of the weight grows over the stretch. Once its
  chains have melted into the others, that share is one which the particles do reach. So if the factor is small, either
  they reach the mode all the way, or it is too light to matter.
- *Hysteresis.* If the chains stay near equilibrium, the mean log weight of their round trip is minus the variance of
  the log weight one way (the fluctuation-dissipation relation). If they change phase late in each direction, it is far
  lower.
- *A heavy tail.* Reversed in time, the chains that go backwards are the paths that carry the estimate (Crooks, 2000;
  Jarzynski, 2006). One that loses far more log weight than the rest, by staying in the ordered phase, thus stands for a
  rare particle that enters that phase early and has a huge weight. Replicates that have seen no such particle agree on
  too low an estimate. Near equilibrium the log weights are normal, with a variance equal to the round trip's mean loss.
"""

from collections.abc import Sequence

import numpy as np

from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.clauses import ClauseAnnealing
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.program import Strengths
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats
from satsplit.splitting.stage import Stage
from satsplit.structs import struct


@struct
class RoundTrip:
    """The log importance weights of chains that went forwards through some stages and back, by [stage, chain]."""

    stages: Sequence[Stage]
    forwards: Floats
    # The weights on the way back, of the chains that turned round, and of those that began at each of some starts.
    returning: Floats
    from_starts: list[Floats]

    @classmethod
    def run(
        cls, model: AnnealingModel, stages: Sequence[Stage], starts: Sequence[Words], context: Context
    ) -> "RoundTrip":
        """Take a block of chains through the stages and back. Each start, of one or more particles, gets a share."""
        stages = stages[: len(stages) - model.has_hard]
        forwards, backwards = np.empty((2, len(stages), BLOCK))
        rows: Words | int = BLOCK
        for index, stage in enumerate(stages):
            rows, forwards[index] = model.anneal(rows, *_ends(model, stage), stage.sweeps, context)
        assert not isinstance(rows, int)
        each = BLOCK // (len(starts) + 2)
        replaced = each * len(starts)
        rows[:replaced] = np.concatenate([start[np.arange(each) % len(start)] for start in starts])
        _, end = _ends(model, stages[-1])
        rows, _ = model.anneal(rows, end, end, _share_of_sweeps(stages, policy.BURN_IN_SHARE), context)
        for index, stage in reversed(list(enumerate(stages))):
            floor, goal = _ends(model, stage)
            rows, backwards[index] = model.anneal(rows, goal, floor, stage.sweeps, context)
        return cls(stages, forwards, backwards[:, replaced:], np.split(backwards[:, :replaced], len(starts), axis=1))

    @property
    def excess(self) -> float:
        """The most log weight that another mode or hysteresis shows, less a margin for noise. It should be about 0."""
        there, back, *starts = map(_by_stretch, (self.forwards, self.returning, *self.from_starts))
        excesses = [
            back.mean(axis=1) - start.mean(axis=1) - policy.ERRORS * np.hypot(_error(back), _error(start))
            for start in starts
        ]
        variance = there.var(axis=1)
        error = np.sqrt(_error(there) ** 2 + _error(back) ** 2 + 2 * variance**2 / BLOCK)
        hysteresis = -there.mean(axis=1) - back.mean(axis=1) - variance - policy.ERRORS * error
        return float(max(np.max(excesses), hysteresis.max()))

    @property
    def excess_variance(self) -> float:
        """Twice the lower semivariance of the log weights on the way back, minus their variance near equilibrium.

        This is the largest such difference over the stretches, less a margin for noise. Log weights above the median
        are ignored, since they stand for particles of little weight.
        """
        there, back, *starts = map(_by_stretch, (self.forwards, self.returning, *self.from_starts))
        # The chains of every start help to show a rare tail. The gaps between the starts are left to `excess`.
        below = np.hstack([np.minimum(w - np.median(w, axis=1, keepdims=True), 0) for w in (back, *starts)])
        expected = np.maximum(-there.mean(axis=1) - back.mean(axis=1), 0)
        # For n normal values, twice the semivariance about the median has the relative variance 5 / n. An error that
        # was estimated from the sample would grow with the very tail that is sought.
        error = np.sqrt(5 * expected**2 / BLOCK + _error(there) ** 2 + _error(back) ** 2)
        return float(np.max(2 * np.square(below).mean(axis=1) - expected - policy.ERRORS * error))

    @property
    def dissipation(self) -> Floats:
        """For each stage, the mean log weight that is lost by crossing it both ways, from the start that loses most."""
        lowest = np.min([each.mean(axis=1) for each in (self.returning, *self.from_starts)], axis=0)
        return np.maximum(-self.forwards.mean(axis=1) - lowest, 0)


def _by_stretch(log_weights: Floats) -> Floats:
    """Return each chain's log weight over the last stage, over the last two, and so on."""
    return np.cumsum(log_weights[::-1], axis=0)


def _error(log_weights: Floats) -> Floats:
    """Return the standard error of the mean of each row."""
    return np.sqrt(log_weights.var(axis=1) / log_weights.shape[1])


def ordered_starts(model: AnnealingModel, stages: Sequence[Stage], survivors: Words, context: Context) -> list[Words]:
    """Return some starts that are likely to lie in an ordered phase, if the formula has one.

    In the first three, every variable has its first value, its last, or its likeliest under the base distribution. The
    other two are the survivors, as they are and after cooling beyond the end of the path, where a metastable phase
    gives way.
    """
    assert isinstance(model, ClauseAnnealing)
    program = model.program
    widths, fields = program.energy.widths, program.energy.fields
    ends, is_bit = np.cumsum(widths), np.repeat(widths == 1, widths)
    bits = np.zeros((3, len(fields)), bool)
    bits[0, (ends - widths)[widths > 1]] = bits[1, ends - 1] = True
    bits[2] = is_bit & (fields < 0)
    bits[2, np.lexsort((fields, np.repeat(ends, widths)))[(ends - widths)[widths > 1]]] = True
    end = model.strengths(stages[-1 - model.has_hard].goal)
    colder = Strengths(policy.OVERCOOLING * end.hard, policy.OVERCOOLING * end.soft)
    cooled, _ = model.anneal(survivors, end, colder, _share_of_sweeps(stages, policy.OVERCOOLING_SHARE), context)
    return [*program.packed(bits)[:, np.newaxis], survivors, cooled]


def _ends(model: AnnealingModel, stage: Stage) -> tuple[Strengths, Strengths]:
    return model.strengths(stage.floor), model.strengths(stage.goal)


def _share_of_sweeps(stages: Sequence[Stage], share: float) -> int:
    return max(round(share * total_sweeps(stages)), policy.LEAST_BURN_IN)


def total_sweeps(stages: Sequence[Stage]) -> int:
    return sum(stage.sweeps for stage in stages)
