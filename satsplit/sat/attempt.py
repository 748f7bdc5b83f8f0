"""What a round of pilots has learnt about one way to estimate a formula's count."""

import math
from dataclasses import dataclass

from satsplit.splitting.experiment import Experiment

# The relative variance that tuning aims at for one replicate: the least number of replicates then gives +-10%.
VARIANCE_GOAL = 0.035


@dataclass(frozen=True)
class Attempt:
    """Tuners are generators of these. Each round costs a few times the last, so they can take turns.

    Costs are nominal seconds: work counted, times a constant. They never come from the clock.
    """

    spent: float  # on this tuner's pilots so far
    experiment: Experiment | None = None  # None while no pilot has found a model
    log_scale: float = 0.0  # the count is the experiment's estimate times exp(log_scale)
    variance: float = math.inf  # expected, relative, of one replicate
    cost: float = math.inf  # of one replicate
    log_count: float = -math.inf  # as the pilots estimate it
    settled: bool = False  # more pilots would not change the plan; the generator ends here
    next_cost: float | None = None  # of the next round, where the tuner can tell
