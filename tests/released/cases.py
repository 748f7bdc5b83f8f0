"""The runs whose checkpoints and results are kept from each release. They use only the public interface."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special, stats

import satsplit
from satsplit.paths import BirthDeathQueue, BrownianMotion, SelfAvoidingWalk
from satsplit.scores import RandomWalk

HERE = Path(__file__).parent
DATA, FORMULAS = HERE.parent.parent / "data", HERE / "formulas"


@dataclass(frozen=True)
class Case:
    """One problem, with its true answer. `solve` takes the shared keywords, and returns the result."""

    solve: Callable[..., satsplit.Result]
    truth: float
    replicates: int = 6
    # The method that counted the largest component when the files were written.
    method: str | None = None
    # Whether release de9237d read this input wrongly, so that its checkpoint must be refused.
    corrected: bool = False


def counting(path, *arguments, **keywords):
    return partial(satsplit.count, path, *arguments, **keywords)


def total(x):
    return x.sum(axis=1)


def exponentials(count, rng):
    return rng.exponential(size=(count, 1))


def exponentials_above(levels, rng):
    return (np.maximum(levels, 0) + rng.exponential(size=len(levels)))[:, np.newaxis]


def faults(down):
    return down["a"] + down["b"] + down["c"]


def two_margins(x):
    return 100 * (3 - x[:, 0]), 3.2 - x[:, 1]


def fragile(x):
    return np.where(x[:, 0] > 3.3, np.nan, x[:, 0])


class LogisticWithoutDensity(stats.rv_continuous):
    def _cdf(self, x):
        return special.expit(x)

    def _sf(self, x):
        return special.expit(-x)

    def _ppf(self, q):
        return special.logit(q)


# A cap on calls keeps the pilots, and so the files, small.
scoring = partial(satsplit.probability, total, max_calls=20_000, particles=40)
capped = partial(satsplit.probability, max_calls=20_000)
hitting = satsplit.hitting_probability
WALK = RandomWalk(lambda x: np.where(x[:, 0] > 0, -x[:, 0], -np.inf))
TWO_FLOCKS = math.perm(20, 9) ** 2
CHAIN = [[1, 2], [-2, 3], [3, 4], [-4, 5], [1, -5]]
CASES = {
    "split": Case(counting(DATA / "random-75.cnf", "split"), 2266),
    "split-walks": Case(counting(DATA / "weighted-50.cnf", "split", estimator="pure-poisson"), 4.8713501246013e-12),
    "split-strict-walks": Case(counting(CHAIN, "split", algorithm="strict-walks", particles=200), 8),
    "split-pooled": Case(counting(CHAIN, "split"), 8, replicates=400),
    "auto-exact": Case(counting(DATA / "random-75.cnf"), 2266, method="search"),
    "auto-gibbs": Case(counting(DATA / "pigeons-8-12.cnf"), 19958400, method="gibbs"),
    "auto-guided": Case(counting(FORMULAS / "hidden-pigeon.cnf.xz"), math.perm(20, 8), method="guided"),
    "auto-gates": Case(counting(FORMULAS / "multiplier.cnf.xz"), (2**40 - 2**27) / 2**8, method="gates"),
    "auto-product": Case(counting(FORMULAS / "two-flocks.cnf.xz"), TWO_FLOCKS, method="gibbs"),
    "probability": Case(partial(scoring, 3.5, 1), stats.norm.sf(3.5)),
    "distributions": Case(
        partial(scoring, 1, [stats.gumbel_l(), stats.bernoulli(0)], correlation=[[1, 0.3], [0.3, 1]], p0=0.3),
        stats.gumbel_l.sf(1),
    ),
    "own-sampler": Case(partial(scoring, 3, exponentials, move=WALK, algorithm="subset", sweeps=5), math.exp(-3)),
    "exact-draws": Case(
        partial(scoring, 5, exponentials, conditional=exponentials_above, algorithm="last-particle"), math.exp(-5)
    ),
    "quantile": Case(partial(satsplit.quantile, total, 0.02, 1, max_calls=20_000, particles=40), stats.norm.isf(0.02)),
    "queue": Case(partial(hitting, BirthDeathQueue(1, 2), 7, levels=[3, 5], particles=100), 1 / 127),
    "avoiding-walk": Case(partial(hitting, SelfAvoidingWalk(10), 10, particles=60), 44100 / 4**10),
    "whole-paths": Case(
        partial(hitting, BrownianMotion(-1, dt=0.5), 2, algorithm="ams", particles=24, paths=True),
        math.expm1(2) / math.expm1(4),
    ),
    "cachet": Case(counting(HERE.parent / "sat" / "cases" / "cachet-default.cnf", "split"), 0.72, corrected=True),
    "no-density": Case(partial(scoring, 2, [LogisticWithoutDensity()]), special.expit(-2), corrected=True),
    # Release de9237d could not run the cases from here on.
    "hashing": Case(counting(DATA / "random-150.cnf", "hashing"), 10048, method="hashing"),
    "importance": Case(partial(capped, total, 7, 2), stats.norm.sf(7 / math.sqrt(2))),
    "named-faults": Case(
        partial(capped, faults, 3, dict.fromkeys("abc", stats.bernoulli(0.1)), vectorized=False), 1e-3
    ),
    "system": Case(
        partial(capped, two_margins, 0, 2, event="<=", system="series"),
        1 - stats.norm.cdf(3) * stats.norm.cdf(3.2),
    ),
    "failing-calls": Case(partial(capped, fragile, 3, 1, on_error="event"), stats.norm.sf(3)),
}
# `marginals` writes a checkpoint too, and its JSON has a format of its own.
marginals = partial(satsplit.marginals, CHAIN, "split")
MARGINALS = np.array([7, 4, 7, 3, 5]) / 8
