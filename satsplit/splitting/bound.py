"""A lower confidence bound on a probability from importance weights, which holds whatever their distribution.

An importance sample may miss a region of the event altogether, so its usual interval can be wrong. But its weights are
never negative, and that alone gives a lower bound on their mean. Imagine a gambler who bets a fraction s of the
capital, the *stake*, on each weight w exceeding a candidate mean m. The final capital is the product of 1 - s + s w / m
over the sample. If m is the true mean, this capital has expectation 1, and so has its average over several stakes. By
Markov's inequality, that average then exceeds 1 / risk with probability at most `risk`. A candidate m at which it does
so is rejected as too small, and the bound is the largest rejected candidate.
"""

import math

import numpy as np

from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

# The stakes to average over, each of which is the fraction of the capital that is bet on every draw. Small stakes suit
# a sample in which few weights are positive, and large stakes suit nearly equal weights.
STAKES = np.geomspace(1e-4, 0.5, 8)
# The depth of the search for a bound, which covers the candidates from `exp(-SEARCH_DEPTH)` times the sample's mean up
# to that mean. A still lower bound would be of no use.
SEARCH_DEPTH = 16.0
# The number of bisection steps in the search for the bound. Twelve steps find it to within 0.4%.
BISECTIONS = 12


def lower_bound(log_weights: Floats, risk: float) -> float:
    """Return the logarithm of a lower bound on the true mean of independent weights, or -inf if none is found.

    The bound is wrong with probability at most `risk`.
    """
    logs = log_weights[np.isfinite(log_weights)]
    if not len(logs):
        return -math.inf
    log_sample_mean = float(log_mean(log_weights))
    # Each factor of the capital is written as (1 - s) (1 + odds * sample mean / m). `odds` has a row for each stake s
    # and a column for each positive weight. A weight of 0 contributes only the factor 1 - s.
    odds = np.outer(STAKES / (1 - STAKES), np.exp(logs - log_sample_mean))
    # Bisect for the largest candidate mean that can be rejected as too small. `guess` is the candidate under test, and
    # `refuted` is the largest rejected so far. Both are held as log(candidate / sample mean).
    step = SEARCH_DEPTH / 2
    guess = -step
    refuted = -math.inf
    for _ in range(BISECTIONS):
        gains = np.log1p(odds * math.exp(-guess)).sum(axis=1) + len(log_weights) * np.log1p(-STAKES)
        step /= 2
        if np.logaddexp.reduce(gains) > math.log(len(STAKES) / risk):
            refuted = guess
            guess += step
        else:
            guess -= step
    return log_sample_mean + refuted
