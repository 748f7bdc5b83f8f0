"""A rigorous confidence interval for the mean of independent draws in [0, 1], valid under any stopping rule.

To test a candidate for the mean, a gambler bets on each draw that it falls above the candidate, or below it. If the
candidate is the true mean, the gambler's capital is a martingale. By Ville's inequality, the probability that it ever
grows by a factor 1 / alpha is then at most alpha. So the candidates at which it has not grown that much form an
interval (Waudby-Smith and Ramdas, 2024). The capital is divided evenly among several stakes, since the best stake
depends on the unknown variance. An inequality of Fan, Grama and Liu (2015) bounds the capital from below in terms of
the draws' mean and sum of squares, which are all that a replicate keeps.
"""

import math
from collections.abc import Callable

import numpy as np

# The stakes to try, each of which is the fraction of the capital that is bet on every draw. The best stake falls as the
# number of draws grows, and the smallest of these suits about 10^10 draws.
STAKES = 0.9 / 2 ** np.arange(16)
# For each stake, the coefficient of the sum of squares in the inequality of Fan, Grama and Liu.
PENALTIES = -np.log1p(-STAKES) - STAKES


def bounds(draws: float, mean: float, squares: float, confidence: float) -> tuple[float, float]:
    """Return the two ends of the interval, given the number of draws and their mean.

    `squares` is the sum of the draws' squared deviations from that mean.
    """
    # A candidate is rejected once the capitals of all the stakes, each starting at 1, sum to exp(log_goal). The factor
    # 2 gives each end of the interval half of the error probability.
    log_goal = math.log(2 * len(STAKES) / (1 - confidence))

    def is_rejected(tested: float) -> bool:
        """Return whether betting against the candidate mean `tested` has won enough to rule it out."""
        gap = abs(mean - tested)
        # Divide each bet by the farthest that a draw can lie from `tested` on the losing side, so that no bet can lose
        # more than its stake.
        scale = tested if tested < mean else 1 - tested
        gains = STAKES * draws * gap / scale - PENALTIES * (squares + draws * gap**2) / scale**2
        return bool(np.logaddexp.reduce(gains) >= log_goal)

    def end(at: Callable[[float], float], outermost: float) -> float:
        """Return one end of the interval, or `outermost` if no candidate on that side is rejected.

        `at` maps a distance from the sample mean to a candidate. The distance is doubled until a candidate is rejected,
        and then refined by bisection. `is_rejected` uses only a lower bound on the capital, but the true capital grows
        with the distance, so rejecting one candidate also rules out all those beyond it.
        """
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
