"""A rigorous confidence interval for the mean of independent draws in [0, 1], valid under any stopping rule.

To test a candidate for the mean, a gambler bets on each draw that it falls above the candidate, or below it. If the
candidate is the true mean, the gambler's capital is a martingale. By Ville's inequality, the probability that it ever
grows by a factor 1 / alpha is then at most alpha. So the candidates at which it has not grown that much form an
interval (Waudby-Smith and Ramdas, 2024). The *stake* is the fraction of the capital that is bet on each draw. The best
stake depends on the unknown variance, so the starting capital is divided evenly among several gamblers with different
stakes. An inequality of Fan, Grama and Liu (2015) bounds the capital from below in terms of the draws' mean and sum of
squares, which are all that a replicate keeps.
"""

import math
from collections.abc import Callable

import numpy as np

# The stakes to try, each of which is the fraction of the capital that is bet on every draw. The best stake falls as the
# number of draws grows, and the smallest of these suits about 10^10 draws.
STAKES = 0.9 / 2 ** np.arange(16)
# For each stake s, the coefficient c in the inequality of Fan, Grama and Liu: log(1 + s x) >= s x - c x^2 for all
# x >= -1. With x as the return on one bet, the inequality gives a lower bound on the logarithm of the capital.
PENALTIES = -np.log1p(-STAKES) - STAKES


def bounds(draws: float, mean: float, squares: float, confidence: float) -> tuple[float, float]:
    """Return the two ends of the interval, given the number of draws and their mean.

    `squares` is the sum of the draws' squared deviations from that mean.
    """
    # Each stake has its own capital, which starts at 1. A candidate is rejected if the mean of those capitals reaches
    # 2 / (1 - confidence), where the 2 gives each end of the interval half of the error probability. `log_goal` is the
    # logarithm of the sum of the capitals at that point.
    log_goal = math.log(2 * len(STAKES) / (1 - confidence))

    def is_rejected(tested: float) -> bool:
        """Return whether betting against the candidate mean `tested` has won enough to rule it out."""
        gap = abs(mean - tested)
        # The return on a bet is the draw's distance from `tested` divided by `scale`, and is negative if the draw is on
        # the losing side. `scale` is the largest possible distance on that side, so no bet can lose more than its
        # stake.
        scale = tested if tested < mean else 1 - tested
        # For each stake, this is a lower bound on the logarithm of the final capital.
        gains = STAKES * draws * gap / scale - PENALTIES * (squares + draws * gap**2) / scale**2
        return bool(np.logaddexp.reduce(gains) >= log_goal)

    def end(at: Callable[[float], float], outermost: float) -> float:
        """Return one end of the interval, or `outermost` if no candidate on that side is rejected.

        `at(step)` returns a candidate: `mean * exp(-step)` for the lower end, or `mean * exp(step)` for the upper end.
        The step is doubled until its candidate is rejected, and is then refined by bisection. `is_rejected` uses only a
        lower bound on the capital, but the true capital grows with the step, so rejecting one candidate also rules out
        all those beyond it.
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
