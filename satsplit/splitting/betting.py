"""A proved interval for the mean of independent draws between 0 and 1, which holds whenever the run stops.

To test a mean, bet on each draw that it falls above that mean, or below it. If the mean is the true one, the capital is
a martingale, and by Ville's inequality it ever grows by a factor 1 / alpha with chance alpha at most. So the means at
which it has not grown that much are an interval (Waudby-Smith and Ramdas, 2024). The capital is spread evenly over
several stakes, since the best depends on the variance. An inequality of Fan, Grama and Liu (2015) bounds it from below
by the draws' mean and sum of squares, which are all that a replicate keeps.
"""

import math
from collections.abc import Callable

import numpy as np

# The shares of the capital that are staked on each draw. The least suits about 10^10 draws.
STAKES = 0.9 / 2 ** np.arange(16)
PENALTIES = -np.log1p(-STAKES) - STAKES


def bounds(draws: float, mean: float, squares: float, confidence: float) -> tuple[float, float]:
    """The ends of the interval. `squares` is the sum of the draws' squared deviations from their own mean."""
    log_goal = math.log(2 * len(STAKES) / (1 - confidence))

    def is_rejected(tested: float) -> bool:
        # A bet must never lose more than its stake, so it is scaled by the most that a draw can fall short.
        gap, scale = abs(mean - tested), tested if tested < mean else 1 - tested
        gains = STAKES * draws * gap / scale - PENALTIES * (squares + draws * gap**2) / scale**2
        return bool(np.logaddexp.reduce(gains) >= log_goal)

    def end(at: Callable[[float], float], outermost: float) -> float:
        """The true capital only grows with the distance from the mean, so any rejected value is a bound."""
        steps = (2.0**power for power in range(-40, 6))
        far = next((step for step in steps if 0 < at(step) < 1 and is_rejected(at(step))), None)
        if far is None:
            return outermost
        near = far / 2
        for _ in range(10):
            middle = (near + far) / 2
            near, far = (near, middle) if is_rejected(at(middle)) else (middle, far)
        return at(far)

    return end(lambda step: mean * math.exp(-step), 0.0), end(lambda step: mean * math.exp(step), 1.0)
