"""A lower confidence bound on a probability from importance weights, which holds whatever their distribution.

An importance sample may miss a region of the event altogether, so its usual interval can be wrong. But its weights are
never negative, and that alone bounds their mean from below. The argument is one of betting, as in `betting.py`. If m is
the true mean of the weights w, then the product of 1 - s + s w / m over the sample has mean 1 for any stake s, and so
has its average over several stakes. By Markov's inequality, an m at which that average is very large is too small.
"""

import math

import numpy as np

from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

# Shares of the capital to stake on each draw. Small stakes suit a sample in which few weights are positive, and large
# ones suit nearly equal weights.
STAKES = np.geomspace(1e-4, 0.5, 8)
# A natural logarithm. The bound is sought down to this far below the sample's mean, as a lower one would be of no use.
SEARCH_DEPTH = 16.0
# Steps of bisection. They find the bound to within 0.4%.
BISECTIONS = 12


def lower_bound(log_weights: Floats, risk: float) -> float:
    """Return the logarithm of a lower bound on the true mean of independent weights, or -inf if none is found.

    The bound is wrong with probability at most `risk`.
    """
    logs = log_weights[np.isfinite(log_weights)]
    if not len(logs):
        return -math.inf
    log_sample_mean = float(log_mean(log_weights))
    odds = np.outer(STAKES / (1 - STAKES), np.exp(logs - log_sample_mean))
    # `guess` and `refuted` are candidates for the true mean, as logarithms of their ratio to the sample's mean.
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
