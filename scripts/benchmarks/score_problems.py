"""Score problems with known answers: name -> (a function of the shared keywords, the true log10)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import satsplit
from satsplit.results.result import Result


def first(x):
    return x[:, 0]


def total(x):
    return x.sum(axis=1)


def four_branches(x):
    along, across = np.abs(x[:, 0] + x[:, 1]), np.abs(x[:, 0] - x[:, 1])
    return np.minimum(3 + 0.1 * across**2 - along / math.sqrt(2), 7 / math.sqrt(2) - across)


def floored(x):
    return np.floor(x[:, 0])


def positives(x):
    return (x > 0).sum(axis=1)


def product(x):
    return np.abs(x[:, 0] * x[:, 1])


def _four_branches_truth() -> float:
    """Turned by 45 degrees, the inputs are safe when |v| < 3.5 and |u| < 3 + 0.2 v^2."""
    inner = integrate.quad(lambda v: stats.norm.pdf(v) * 2 * stats.norm.sf(3 + 0.2 * v**2), -3.5, 3.5)[0]
    return math.log(inner + 2 * stats.norm.sf(3.5))


def _problem(log_truth: float, *arguments, **keywords) -> tuple[partial[Result], float]:
    return partial(satsplit.probability, *arguments, **keywords), float(log_truth) / math.log(10)


PROBLEMS: dict[str, tuple[Callable[..., Result], float]] = {
    "normal >= 16.5": _problem(stats.norm.logsf(16.5), first, 16.5, inputs=1),
    "sum of 100 normals >= 60": _problem(stats.norm.logsf(6), total, 60, inputs=100),
    "four branches <= 0": _problem(_four_branches_truth(), four_branches, 0, inputs=2, event="<="),
    "floor(normal) >= 5": _problem(stats.norm.logsf(5), floored, 5, inputs=1),
    "45 of 50 normals positive": _problem(stats.binom.logsf(44, 50, 0.5), positives, 45, inputs=50),
    # The product of two normals has density K0(|z|) / pi.
    "abs(x y) >= 12.5": _problem(
        math.log(2 / math.pi * integrate.quad(special.k0, 12.5, 60)[0]), product, 12.5, inputs=2
    ),
    "Exp(1) >= 50": _problem(-50, first, 50, inputs=[stats.expon()]),
    "Poisson(3) >= 15": _problem(stats.poisson.logsf(14, 3), first, 15, inputs=[stats.poisson(3)]),
    "normal >= 40": _problem(stats.norm.logsf(40), first, 40, inputs=1),
}
