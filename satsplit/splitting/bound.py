"""A sure lower bound from importance weights, which can miss regions but are never negative."""

import math

import numpy as np

from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

STAKES = np.geomspace(1e-4, 0.5, 8)


def lower_bound(log_weights: Floats, risk: float) -> float:
    """The logarithm of a bound that exceeds the mean of independent weights with a chance of at most `risk`.

    At the true mean m, the product of 1 - s + s w / m has mean 1 for any stake s, and so has its average over
    stakes. By Markov's inequality, an m at which that average exceeds 1 / risk is too small.
    """
    logs = log_weights[np.isfinite(log_weights)]
    if not len(logs):
        return -math.inf
    log_estimate = float(log_mean(log_weights))
    odds = np.outer(STAKES / (1 - STAKES), np.exp(logs - log_estimate))
    refuted, step = -math.inf, 8.0
    guess = -step
    for _ in range(12):
        gains = np.log1p(odds * math.exp(-guess)).sum(axis=1) + len(log_weights) * np.log1p(-STAKES)
        step /= 2
        if np.logaddexp.reduce(gains) > math.log(len(STAKES) / risk):
            refuted, guess = guess, guess + step
        else:
            guess -= step
    return log_estimate + refuted
