"""Published formulas for the variance of a single run of splitting, and the confidence intervals that they give.

With exact conditional draws and n particles, the logarithm of the estimate of adaptive multilevel splitting (AMS) is
asymptotically normal with the variance -log(p) / n (Bréhier, Lelièvre and Rousset). The number of particles that the
last particle algorithm replaces is Poisson (Guyader, Hengartner and Matzner-Løber). These distributions, called limit
laws here, give a confidence interval from a single run of either algorithm. Under Markov moves the formulas understate
the variance, so intervals come from independent replicates instead.
"""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from satsplit.results.notation import LN10
from satsplit.results.result import Result, from_log10
from satsplit.runs.settings import Settings
from satsplit.splitting.record import Replicate


def limit_law_variance(replicate: Replicate, log_tail: float) -> float:
    """Return the variance of the replicate's log estimate, at the level whose log probability is `log_tail`.

    The replicate must come from AMS or the last particle algorithm, with exact conditional draws. With n particles, the
    variance is -log(p) / n if the score is continuous and each round replaces a vanishing share of the particles. The
    result adds corrections for AMS, which replaces a fixed share in each round, and for ties.
    """
    stage, curve = replicate.levels[0].stage, replicate.curve
    # A round of AMS that keeps a share s of the particles adds `(1 / s - 1) / n` to the variance, in place of
    # `-log(s) / n`. Likewise, a tie at which the log tail curve drops by j adds `(exp(j) - 1) / n` in place of `j / n`.
    # A tie shows in the curve as two levels that are adjacent floats, and counts only if the curve is still at least
    # `log_tail` after the drop.
    inflation = 1.0
    if stage.rule == "replacement":
        inflation = (1 / stage.survival - 1) / -math.log(stage.survival)
    at_tie = (curve.levels[1:] == np.nextafter(curve.levels[:-1], np.inf)) & (curve.log_tail[1:] >= log_tail)
    jumps = curve.log_tail[:-1][at_tie] - curve.log_tail[1:][at_tie]
    return (-log_tail * inflation + float(np.sum(np.expm1(jumps) - jumps))) / stage.particles


def limit_law_band(replicate: Replicate, log_tail: float, confidence: float) -> tuple[float, float]:
    """Return the ends of the confidence interval for a log probability that the replicate estimates as `log_tail`."""
    stage = replicate.levels[0].stage
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    # The last particle algorithm replaces a Poisson number of particles, whose variance depends on its mean. So each
    # end of the interval uses the variance at that end, and not at the estimate, which shifts the interval's centre.
    shift = z**2 / (2 * stage.particles) if stage.rule == "last-particle" else 0.0
    spread = math.sqrt(z**2 * limit_law_variance(replicate, log_tail) + shift**2)
    return log_tail - shift - spread, min(log_tail - shift + spread, 0.0)


def with_limit_law(result: Result, replicate: Replicate, settings: Settings) -> Result:
    """Return the result of a single replicate with the interval from its limit law.

    The status becomes "converged" if that interval meets `rel_error`, and otherwise "budget".
    """
    low, high = limit_law_band(replicate, result.log10 * LN10, settings.confidence)
    # An interval of +-h around a logarithm has the relative half-width sinh(h), which overflows soon after h = 700.
    if math.sinh(min((high - low) / 2, 700)) <= settings.rel_error:
        result = replace(result, status="converged", message="")
    else:
        result = replace(result, status="budget", message="The error asked for needs more particles.")
    low, high = low / LN10, high / LN10
    return replace(result, log10_interval=(low, high), interval=(from_log10(low), from_log10(high)))


def chain_variance(result: Result) -> float:
    """Return the variance of one replicate's log estimate, by the formula of subset simulation.

    A stage with n draws, the pass rate p and the autocorrelation time t contributes (1 - p) * t / (n * p). The formula
    adds up these variances, and so ignores the dependence between them.
    """
    return sum(
        (1 - row.pass_rate) * row.autocorrelation / (row.draws * row.pass_rate)
        for row in result.levels
        if 0 < row.pass_rate < 1 and math.isfinite(row.autocorrelation)
    )
