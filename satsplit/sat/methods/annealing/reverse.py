"""Checks for a mode that annealing misses, by running chains backwards along its path.

Annealing can miss the far side of a first-order transition. Its particles stay in one phase, although another has come
to weigh more, and all the replicates then agree on too low an estimate. Chains that start in that other phase and run
backwards stay in it for a while too. Their mean log importance weight measures how its weight changes along the path
(Neal, 2001; Grosse, Ghahramani and Adams, 2015), and so do chains that start from the estimator's own survivors.

The *excess* of a start is the logarithm of the largest factor by which its share of the weight is greater at the end of
the path than anywhere before. Once its chains have melted into the others, the share is one that the particles do
reach. So with a small excess, either they reach the mode all the way, or it is too light to matter. With a large one,
they may have missed it.
"""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.program import Strengths
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.splitting.context import Context
from satsplit.splitting.stage import Stage


def may_miss(
    model: AnnealingModel, stages: Sequence[Stage], survivors: Words, starts: Sequence[Words], context: Context
) -> bool:
    """Return whether annealing through `stages` may miss the mode of any start, each of which has some particles.

    The chains are not resampled, since that would favour those with the least excess.
    """
    each = BLOCK // (len(starts) + 2)
    groups = [rows[np.arange(each) % len(rows)] for rows in starts]
    rows = np.concatenate([*groups, survivors[np.arange(BLOCK - each * len(starts)) % len(survivors)]])
    stages = stages[: len(stages) - model.has_hard]
    end = model.strengths(stages[-1].goal)
    rows, _ = model.anneal(rows, end, end, _share_of_sweeps(stages, policy.BURN_IN_SHARE), context)
    totals = np.zeros(BLOCK)
    for stage in reversed(stages):
        rows, log_weights = model.anneal(
            rows, model.strengths(stage.goal), model.strengths(stage.floor), stage.sweeps, context
        )
        totals += log_weights
        by_start, reference = totals[: each * len(starts)].reshape(-1, each), totals[each * len(starts) :]
        excess = reference.mean() - by_start.mean(axis=1)
        noise = math.sqrt(reference.var() * (1 / each + 1 / len(reference)))
        if excess.max() > policy.MOST_EXCESS + policy.EXCESS_NOISE * noise:
            return True
    return False


def ordered_starts(model: AnnealingModel, stages: Sequence[Stage], survivors: Words, context: Context) -> list[Words]:
    """Return some starts that are likely to lie in an ordered phase, if the formula has one.

    In the first few, every variable has its first value, its last, or its likeliest under the base distribution. The
    last is the survivors after cooling them beyond the end of the path, where a metastable phase gives way.
    """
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
    return [*program.packed(bits)[:, np.newaxis], cooled]


def _share_of_sweeps(stages: Sequence[Stage], share: float) -> int:
    return max(round(share * sum(stage.sweeps for stage in stages)), policy.LEAST_BURN_IN)
