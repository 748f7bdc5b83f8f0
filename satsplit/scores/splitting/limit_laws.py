"""Intervals that need no replicates: the papers' limit laws under exact draws."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from satsplit.results.notation import LN10
from satsplit.results.result import Result, from_log10
from satsplit.runs.settings import Settings
from satsplit.splitting.record import Replicate


def walk_variance(replicate: Replicate, log_tail: float) -> float:
    """Var(log estimate) of AMS or the last particle algorithm under exact draws, down to `log_tail`.

    It is -log(p) / n for a small k and a continuous score. A large k and ties both add to it.
    """
    stage, curve = replicate.levels[0].stage, replicate.curve
    inflation = 1.0
    if stage.rule == "replacement":
        inflation = (1 / stage.survival - 1) / -math.log(stage.survival)
    at_tie = (curve.levels[1:] == np.nextafter(curve.levels[:-1], np.inf)) & (curve.log_tail[1:] >= log_tail)
    jumps = curve.log_tail[:-1][at_tie] - curve.log_tail[1:][at_tie]
    return (-log_tail * inflation + float(np.sum(np.expm1(jumps) - jumps))) / stage.particles


def limit_law_band(replicate: Replicate, log_tail: float, confidence: float) -> tuple[float, float]:
    """Bounds on a log probability that one replicate estimates as `log_tail`."""
    stage, z = replicate.levels[0].stage, NormalDist().inv_cdf((1 + confidence) / 2)
    # The last particle's steps are Poisson, so its variance is taken at the bound and not at the estimate.
    shift = z**2 / (2 * stage.particles) if stage.rule == "last-particle" else 0.0
    spread = math.sqrt(z**2 * walk_variance(replicate, log_tail) + shift**2)
    return log_tail - shift - spread, min(log_tail - shift + spread, 0.0)


def with_limit_law(result: Result, replicate: Replicate, settings: Settings) -> Result:
    low, high = limit_law_band(replicate, result.log10 * LN10, settings.confidence)
    if math.sinh(min((high - low) / 2, 700)) <= settings.rel_error:
        result = replace(result, status="converged", message="")
    else:
        result = replace(result, status="budget", message="The error asked for needs more particles.")
    low, high = low / LN10, high / LN10
    return replace(result, log10_interval=(low, high), interval=(from_log10(low), from_log10(high)))


def chain_variance(result: Result) -> float:
    """Subset simulation's formula for Var(log estimate) of one replicate. It ignores ties between levels."""
    return sum(
        (1 - row.pass_rate) * row.autocorrelation / (row.draws * row.pass_rate)
        for row in result.levels
        if 0 < row.pass_rate < 1 and math.isfinite(row.autocorrelation)
    )
