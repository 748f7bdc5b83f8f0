"""Path problems with exact answers: ties, continuous scores, and a poor score."""

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist

from satsplit import Result, hitting_probability
from satsplit.paths import BirthDeathQueue, BrownianMotion

PROBLEMS: dict[str, tuple[Callable[..., Result], float]] = {
    "queue reaches 12": (partial(hitting_probability, BirthDeathQueue(1, 4), 12), math.log10(3 / (4**12 - 1))),
    "Brownian motion reaches 4 before 0": (
        partial(hitting_probability, BrownianMotion(-1.5, dt=0.2), 4),
        math.log10(math.expm1(3) / math.expm1(12)),
    ),
    # The score does not know how much time is left.
    "Brownian motion reaches 4 by time 1": (
        partial(hitting_probability, BrownianMotion(0, start=0, lower=None), 4, horizon=10),
        math.log10(2 * NormalDist().cdf(-4)),
    ),
}
