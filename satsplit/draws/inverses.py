"""Inverse distribution functions for the distributions of NumPy's `Generator`, as functions of standard normals.

For a distribution with distribution function F, the inverse maps a standard normal value `u` to the x at which F(x) =
Phi(u), where Phi is the normal distribution function. So a value far out in a tail of the normal gives a value with the
same tail probability in the distribution. For u > 0, most inverses work from the upper tail's probability Phi(-u),
since computing it as 1 - Phi(u) would lose accuracy. The distributions' parameters have NumPy's names and defaults.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from satsplit.draws._inverses import upper_tail, without_replacement
from satsplit.splitting.population import Floats, Indices

# The least tail probability that is used. It keeps logarithms and quotients finite.
TINY = 1e-300
# The largest value that `uniform` returns. A user's code may compare a uniform with cumulative probabilities, and rely
# on the uniform being below their total, which rounding may leave slightly under 1.
HIGHEST_UNIFORM = 1 - 2.0**-51
# The largest geometric draw that is returned, so that it fits a 64-bit integer.
LARGEST_INTEGER = 2.0**62
# The largest number of quantiles for which `_count_quantiles` tries a shortcut before its search. The shortcut
# evaluates the distribution at every integer below `SMALL_INTEGERS` in one array operation. For so few quantiles the
# time is mostly NumPy's overhead per call, so one such operation is quicker than the many steps of a search.
FEW_DRAWS = 4
# The number of integers, from 0 upwards, that `_count_quantiles` tests at once when it has at most `FEW_DRAWS`
# quantiles to find. If some quantile is `SMALL_INTEGERS` or more, the function falls back on its search.
SMALL_INTEGERS = 40
# The largest quantile that `_count_quantiles` returns. Up to this size a float holds the sum of two integers exactly,
# which bisection needs for its midpoints.
EXACT_INTEGERS = 2.0**52

# A function that returns P(X <= k) or P(X > k) for a distribution on the integers, given k and the parameters.
Tail = Callable[..., Floats]


def uniform(u: Floats) -> Floats:
    """Map the normals `u` to the uniforms Phi(u), clipped to lie strictly between 0 and 1."""
    return upper_tail(-u).clip(TINY, HIGHEST_UNIFORM)


def exponential(u: Floats) -> Floats:
    """Map the normals `u` to exponential values with mean 1, as -log(1 - Phi(u))."""
    small = np.maximum(upper_tail(np.abs(u)), TINY)
    return np.where(u > 0, -np.log(small), -np.log1p(-small))


def ranks(u: Floats, counts: Any) -> Indices:
    """Map the normals `u` to uniform integers from 0 to `counts - 1`."""
    return (uniform(u) * counts).astype(np.int64)


def arrangements(u: Floats, size: int) -> Indices:
    """Map each row of `u` to distinct integers from 0 to `size - 1`, one for each normal in the row.

    Each normal picks one of the integers that its row has not yet taken, and a lower normal picks a smaller integer.
    """
    return without_replacement(ranks(u, size - np.arange(u.shape[1])), size)


def categories(u: Floats, probabilities: Floats) -> Indices:
    """Map each normal in `u` to the index of a category, drawn in proportion to `probabilities`.

    The categories are laid out along the normal's axis in rising order of probability, so the rarest lie furthest out
    in the lower tail. Importance sampling with a wider normal then finds them. In the given order, a rare category
    between two common ones would occupy a narrow central interval, which a wider normal would not hit more often.
    """
    order = np.argsort(probabilities, kind="stable")
    return order[np.searchsorted(np.cumsum(probabilities[order])[:-1], uniform(u) * probabilities.sum(), "right")]


@cache
def _special() -> Any:
    """Return `scipy.special`, which is imported only when needed because it is slow to load."""
    return import_module("scipy.special")


def _by_tails(u: Floats, lower: Callable[..., Floats], upper: Callable[..., Floats], *parameters: Any) -> Floats:
    """Return a distribution's quantiles at the normals `u`, computing each from the probability of its nearer tail.

    `lower` inverts the distribution function and is used where u <= 0. `upper` inverts the survival function and is
    used where u > 0. Both take the `parameters`, followed by a tail probability.
    """
    small, values, high = np.maximum(upper_tail(np.abs(u)), TINY), np.empty(u.shape), u > 0
    for inverse, half in ((lower, ~high), (upper, high)):
        values[half] = inverse(*(np.broadcast_to(parameter, u.shape)[half] for parameter in parameters), small[half])
    return values


def _gamma(u: Floats, shape: Any) -> Floats:
    return np.where(shape == 0, 0.0, _by_tails(u, _special().gammaincinv, _special().gammainccinv, shape))


def _beta(u: Floats, a: Any, b: Any) -> Floats:
    return _by_tails(u, _special().betaincinv, _special().betainccinv, a, b)


def _fisher(u: Floats, dfnum: Any, dfden: Any) -> Floats:
    """Return quantiles of the F distribution, which is a multiple of B / (1 - B) for a beta variable B.

    1 - B is computed as a beta quantile of its own, since subtraction would lose its accuracy when B is near 1.
    """
    return _beta(u, dfnum / 2, dfden / 2) / _beta(-u, dfden / 2, dfnum / 2) * dfden / dfnum


def _count_quantiles(u: Floats, guess: Any, at_most: Tail, beyond: Tail, *parameters: Any) -> Floats:
    """Return quantiles of a distribution on 0, 1, 2, ..., given P(X <= k) as `at_most` and P(X > k) as `beyond`.

    There is one quantile for each normal in `u`. Both functions take k, followed by the `parameters`. The search starts
    at `guess`, doubles its step until it has bracketed the quantile, and then bisects. For at most `FEW_DRAWS`
    quantiles, all the integers below `SMALL_INTEGERS` are tested first, which may make the search unnecessary.
    """
    small = np.maximum(upper_tail(np.abs(u)), TINY)
    if u.size <= FEW_DRAWS:
        k = np.arange(SMALL_INTEGERS, dtype=np.float64).reshape(-1, *[1] * u.ndim)
        large_enough = np.where(u > 0, beyond(k, *parameters) <= small, at_most(k, *parameters) >= small)
        if large_enough[-1].all():
            return large_enough.argmax(axis=0)
    upper, small, guess, *columns = (np.broadcast_to(x, u.shape).ravel() for x in (u > 0, small, guess, *parameters))
    # `small` is the probability of the normal's nearer tail. The quantile is the least k with P(X > k) <= small if u is
    # positive, and otherwise the least k with P(X <= k) >= small. Throughout the search, lows[i] < quantile i <=
    # highs[i]. `rows` lists the i whose quantile is not yet known, and `k` has the next integer to test for each of
    # them.
    lows, highs = np.full(u.size, -1.0), np.full(u.size, np.inf)
    rows = np.arange(u.size)
    k = np.floor(np.nan_to_num(guess).clip(0, EXACT_INTEGERS))
    step = 1.0
    while len(rows):
        large_enough = np.empty(len(rows), bool)
        for side, tail, compare in ((upper[rows], beyond, np.less_equal), (~upper[rows], at_most, np.greater_equal)):
            own = rows[side]
            large_enough[side] = compare(tail(k[side], *(column[own] for column in columns)), small[own])
        large_enough |= k >= EXACT_INTEGERS
        highs[rows[large_enough]] = k[large_enough]
        lows[rows[~large_enough]] = k[~large_enough]
        rows = rows[highs[rows] - lows[rows] > 1]
        below, above = lows[rows], highs[rows]
        k = np.where(below < 0, np.maximum(above - step, 0), np.floor((below + above) / 2))
        k = np.where(np.isinf(above), np.minimum(below + step, EXACT_INTEGERS), k)
        step *= 2
    return highs.reshape(u.shape)


def _poisson(u: Floats, lam: Any = 1.0) -> Floats:
    return _count_quantiles(u, lam + u * np.sqrt(lam), _special().pdtr, _special().pdtrc, lam)


def binomial(u: Floats, n: Any, p: Any) -> Floats:
    """Return binomial quantiles, searching from the normal approximation.

    For k < n, P(X > k) is the regularised incomplete beta function I_p(k + 1, n - k). From k = n on, it is 0.
    """

    def tail(function: Tail, from_n_on: float) -> Tail:
        return lambda k, n, p: np.where(k >= n, from_n_on, function(k + 1, np.maximum(n - k, 1), p))

    guess = np.minimum(n * p + u * np.sqrt(n * p * (1 - p)), n)
    return _count_quantiles(u, guess, tail(_special().betaincc, 1.0), tail(_special().betainc, 0.0), n, p)


def _negative_binomial(u: Floats, n: Any, p: Any) -> Floats:
    def tail(function: Tail) -> Tail:
        return lambda k, n, p: function(n, k + 1, p)

    guess = (n * (1 - p) + u * np.sqrt(n * (1 - p))) / p
    return _count_quantiles(u, guess, tail(_special().betainc), tail(_special().betaincc), n, p)


def _zipf(u: Floats, a: Any) -> Floats:
    def beyond(k: Floats, a: Floats) -> Floats:
        return _special().zeta(a, k + 1) / _special().zeta(a)

    return _count_quantiles(u, 1.0, lambda k, a: 1 - beyond(k, a), beyond, a)


def _triangular(u: Floats, left: Any, mode: Any, right: Any) -> Floats:
    width, below = right - left, uniform(u)
    rising, falling = np.sqrt(below * width * (mode - left)), np.sqrt(uniform(-u) * width * (right - mode))
    return np.where(below * width < mode - left, left + rising, right - falling)


def _symmetric(u: Floats, magnitude: Callable[[Floats], Floats]) -> Floats:
    """Return quantiles of a distribution that is symmetric about 0. `magnitude` is its inverse survival function."""
    return np.sign(u) * magnitude(np.maximum(upper_tail(np.abs(u)), TINY))


# The inverse distribution function for each method of `Generator` that needs no code of its own in `generator.py`.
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
