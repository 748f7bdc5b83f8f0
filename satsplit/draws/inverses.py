"""The laws of NumPy's `Generator`, each as a rising function of standard normals `u`.

The parameters have NumPy's names and defaults. Each tail is computed from its own probability, so both stay accurate
where the other's complement would round to 1.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from satsplit.draws._inverses import upper_tail, without_replacement
from satsplit.splitting.population import Floats, Indices

TINY = 1e-300
# Code that compares a uniform with cumulative probabilities counts on its being below their rounded total.
HIGHEST_UNIFORM = 1 - 2.0**-51
LARGEST_INTEGER = 2.0**62
FEW_DRAWS = 4  # up to so many draws of a count, the small integers are all tried at once
SMALL_INTEGERS = 40  # those are the integers below this
EXACT_INTEGERS = 2.0**52  # up to here, a float holds the sum of two integers

Tail = Callable[..., Floats]  # of the integers k and a law's parameters


def uniform(u: Floats) -> Floats:
    return upper_tail(-u).clip(TINY, HIGHEST_UNIFORM)


def exponential(u: Floats) -> Floats:
    small = np.maximum(upper_tail(np.abs(u)), TINY)
    return np.where(u > 0, -np.log(small), -np.log1p(-small))


def ranks(u: Floats, counts: Any) -> Indices:
    """Uniform integers from 0 to below the counts."""
    return (uniform(u) * counts).astype(np.int64)


def arrangements(u: Floats, size: int) -> Indices:
    """For each row of k normals, k distinct items out of `size`. Low normals pick early items."""
    return without_replacement(ranks(u, size - np.arange(u.shape[1])), size)


def categories(u: Floats, chances: Floats) -> Indices:
    """The rarest categories are put furthest out in the tail, so that none is a thin slab between common ones."""
    order = np.argsort(chances, kind="stable")
    return order[np.searchsorted(np.cumsum(chances[order])[:-1], uniform(u) * chances.sum(), "right")]


@cache
def _special() -> Any:
    return import_module("scipy.special")


def _by_tails(u: Floats, lower: Callable[..., Floats], upper: Callable[..., Floats], *parameters: Any) -> Floats:
    """Apply the inverse of the lower tail below the median, and that of the upper tail above it."""
    small, values, high = np.maximum(upper_tail(np.abs(u)), TINY), np.empty(u.shape), u > 0
    for inverse, half in ((lower, ~high), (upper, high)):
        values[half] = inverse(*(np.broadcast_to(parameter, u.shape)[half] for parameter in parameters), small[half])
    return values


def _gamma(u: Floats, shape: Any) -> Floats:
    return np.where(shape == 0, 0.0, _by_tails(u, _special().gammaincinv, _special().gammainccinv, shape))


def _beta(u: Floats, a: Any, b: Any) -> Floats:
    return _by_tails(u, _special().betaincinv, _special().betainccinv, a, b)


def _fisher(u: Floats, dfnum: Any, dfden: Any) -> Floats:
    return _beta(u, dfnum / 2, dfden / 2) / _beta(-u, dfden / 2, dfnum / 2) * dfden / dfnum


def _least_integer(u: Floats, guess: Any, at_most: Tail, beyond: Tail, *parameters: Any) -> Floats:
    """Invert a law on 0, 1, 2, ..., given P(X <= k) and P(X > k), by steps that double from a guess and then bisect."""
    small = np.maximum(upper_tail(np.abs(u)), TINY)
    # For a few draws the cost is that of each call, so the small integers are all tried in one.
    if u.size <= FEW_DRAWS:
        k = np.arange(SMALL_INTEGERS, dtype=np.float64).reshape(-1, *[1] * u.ndim)
        if (found := np.where(u > 0, beyond(k, *parameters) <= small, at_most(k, *parameters) >= small))[-1].all():
            return found.argmax(axis=0)
    upper, small, guess, *columns = (np.broadcast_to(x, u.shape).ravel() for x in (u > 0, small, guess, *parameters))
    lows, highs, rows = np.full(u.size, -1.0), np.full(u.size, np.inf), np.arange(u.size)
    k, step = np.floor(np.nan_to_num(guess).clip(0, EXACT_INTEGERS)), 1.0
    while len(rows):
        enough, high = np.empty(len(rows), bool), upper[rows]
        for side, tail, compare in ((high, beyond, np.less_equal), (~high, at_most, np.greater_equal)):
            own = rows[side]
            enough[side] = compare(tail(k[side], *(column[own] for column in columns)), small[own])
        enough |= k >= EXACT_INTEGERS
        highs[rows[enough]], lows[rows[~enough]] = k[enough], k[~enough]
        rows = rows[highs[rows] - lows[rows] > 1]
        below, above = lows[rows], highs[rows]
        k = np.where(below < 0, np.maximum(above - step, 0), np.floor((below + above) / 2))
        k, step = np.where(np.isinf(above), np.minimum(below + step, EXACT_INTEGERS), k), 2 * step
    return highs.reshape(u.shape)


def _poisson(u: Floats, lam: Any = 1.0) -> Floats:
    return _least_integer(u, lam + u * np.sqrt(lam), _special().pdtr, _special().pdtrc, lam)


def binomial(u: Floats, n: Any, p: Any) -> Floats:
    def tail(function: Tail, from_n_on: float) -> Tail:
        return lambda k, n, p: np.where(k >= n, from_n_on, function(k + 1, np.maximum(n - k, 1), p))

    guess = np.minimum(n * p + u * np.sqrt(n * p * (1 - p)), n)
    return _least_integer(u, guess, tail(_special().betaincc, 1.0), tail(_special().betainc, 0.0), n, p)


def _negative_binomial(u: Floats, n: Any, p: Any) -> Floats:
    def tail(function: Tail) -> Tail:
        return lambda k, n, p: function(n, k + 1, p)

    guess = (n * (1 - p) + u * np.sqrt(n * (1 - p))) / p
    return _least_integer(u, guess, tail(_special().betainc), tail(_special().betaincc), n, p)


def _zipf(u: Floats, a: Any) -> Floats:
    def beyond(k: Floats, a: Floats) -> Floats:
        return _special().zeta(a, k + 1) / _special().zeta(a)

    return _least_integer(u, 1.0, lambda k, a: 1 - beyond(k, a), beyond, a)


def _triangular(u: Floats, left: Any, mode: Any, right: Any) -> Floats:
    width, below = right - left, uniform(u)
    rising, falling = np.sqrt(below * width * (mode - left)), np.sqrt(uniform(-u) * width * (right - mode))
    return np.where(below * width < mode - left, left + rising, right - falling)


def _symmetric(u: Floats, magnitude: Callable[[Floats], Floats]) -> Floats:
    """For a law that is symmetric about 0, given the value that has each probability beyond it."""
    return np.sign(u) * magnitude(np.maximum(upper_tail(np.abs(u)), TINY))


INVERSES: dict[str, Callable[..., Any]] = {
    "uniform": lambda u, low=0.0, high=1.0: low + (high - low) * uniform(u),
    "standard_normal": lambda u: u,
    "normal": lambda u, loc=0.0, scale=1.0: loc + scale * u,
    "lognormal": lambda u, mean=0.0, sigma=1.0: np.exp(mean + sigma * u),
    "standard_exponential": exponential,
    "exponential": lambda u, scale=1.0: scale * exponential(u),
    "pareto": lambda u, a: np.expm1(exponential(u) / a),
    "weibull": lambda u, a: np.where(a == 0, 0.0, exponential(u) ** (1 / a)),
    "rayleigh": lambda u, scale=1.0: scale * np.sqrt(2 * exponential(u)),
    "power": lambda u, a: np.exp(-exponential(-u) / a),
    "gumbel": lambda u, loc=0.0, scale=1.0: loc - scale * np.log(exponential(-u)),
    "logistic": lambda u, loc=0.0, scale=1.0: loc + scale * (exponential(u) - exponential(-u)),
    "laplace": lambda u, loc=0.0, scale=1.0: loc + scale * _symmetric(u, lambda tail: -np.log(2 * tail)),
    "standard_cauchy": lambda u: _symmetric(u, lambda tail: 1 / np.tan(np.pi * tail)),
    "standard_t": lambda u, df: _symmetric(u, lambda tail: -_special().stdtrit(df, tail)),
    "triangular": _triangular,
    "standard_gamma": _gamma,
    "gamma": lambda u, shape, scale=1.0: scale * _gamma(u, shape),
    "chisquare": lambda u, df: 2 * _gamma(u, df / 2),
    "beta": _beta,
    "f": _fisher,
    "geometric": lambda u, p: np.ceil(exponential(u) / -np.log1p(-p)).clip(1, LARGEST_INTEGER),
    "poisson": _poisson,
    "binomial": binomial,
    "negative_binomial": _negative_binomial,
    "zipf": _zipf,
}
