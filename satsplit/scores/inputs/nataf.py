"""Solves the Nataf model: finds the Gaussian copula under which the inputs have a given Pearson correlation.

Each input is an increasing function of a standard normal. Unless that function is linear, the correlation of two
inputs' values differs from the correlation of their normals. So the normals' correlation must be solved for, pair by
pair (Liu and Der Kiureghian, 1986).

Here each input is written as a step function of its normal, which is exact for a discrete input, and is a fine
approximation for a continuous one. By Mehler's formula, the correlation of the values is then a power series in the
correlation of the normals. Its coefficients are the products of the two step functions' Hermite coefficients. All the
pairs are solved on that series at once, by bisection. Near -1 and 1 the series converges too slowly for functions with
large steps, and such a pair is solved by direct integration instead.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import optimize, special

from satsplit.errors import InputError
from satsplit.scores.inputs.distributions.transforms import Marginal
from satsplit.splitting.population import Floats

# The spacing, in standard deviations, of the grid on which a continuous input is approximated by a step function. The
# error is of the order of the squared spacing divided by 12, which is 5e-6.
GRID_SPACING = 1 / 128
# The furthest that the grid of a step function (see `GRID_SPACING`) extends from 0, in standard deviations. A normal
# tail probability underflows soon after.
GRID_LIMIT = 37.0
# The largest number of a discrete input's steps that are added to the grid, so that the step function has them at
# exactly the right standard normal values. The steps nearest the median are chosen. Any others are rounded to the grid,
# since a discrete distribution's table may have a million steps.
MOST_EXACT_STEPS = 2000
# The width, in standard deviations, of a strip at each end of the grid on which an input is approximated. An input's
# variance counts as finite only if these strips together contribute less than `MOST_END_SHARE` of it.
END_WIDTH = 0.25
# The largest share of an input's variance that may come from the two ends of the grid. If the ends contribute more, the
# variance is infinite or lies too far out to compute, and the input is refused.
MOST_END_SHARE = 1e-3
# The threshold below which a step of a step function is dropped, to save time. It applies to the step's height times
# the square root of the probability beyond the step, which bounds the step's effect on a correlation.
NEGLIGIBLE_STEP = 1e-12
# The number of terms of the power series that are summed. More terms would slow the bisection of every pair, and fewer
# would leave more pairs to be integrated one by one.
SERIES_TERMS = 128
# The largest truncation error that the power series may have, as a share of the wanted correlation. A pair whose error
# could be larger is integrated directly. The tolerance is a few times the error of the grid.
SERIES_TOLERANCE = 2e-5
# The number of bisection steps for each pair. They fix a correlation to 2^-32, which is far finer than the error of the
# grid.
BISECTIONS = 32
# The number of pairs of inputs that are solved together in one array. Their coefficients take 4 MB, however many inputs
# there are.
PAIRS_AT_ONCE = 4096
# The quadrature nodes, in standard deviations, for direct integration over a standard normal. The mass beyond the
# outermost nodes is about 1e-15.
QUADRATURE_NODES = np.linspace(-8, 8, 513)


def normal_correlation(wanted: Floats, marginals: Sequence[Marginal], labels: Sequence[str]) -> Floats:
    """Return the correlation matrix of the normals under which the inputs' values have the correlation `wanted`.

    Raise `InputError` if a pair cannot have its correlation. `labels` names the inputs in that message.
    """
    # Nothing needs solving for a pair that is uncorrelated, or whose inputs are both normal.
    is_normal = np.array([marginal.is_normal for marginal in marginals])
    rows, columns = np.nonzero(np.tril(wanted, -1) * ~np.outer(is_normal, is_normal))
    matrix = wanted.copy()
    if not len(rows):
        return matrix
    functions: dict[Marginal, StepFunction] = {}
    coefficients = np.zeros((SERIES_TERMS, len(marginals)))
    remainders = np.zeros(len(marginals))
    for index in np.union1d(rows, columns):
        if (marginal := marginals[index]) not in functions:
            functions[marginal] = StepFunction(marginal, f"{labels[index]} ({marginal.title})")
        coefficients[:, index] = functions[marginal].coefficients
        remainders[index] = functions[marginal].remainder
    targets = wanted[rows, columns]
    roots = np.empty(len(rows))
    for start in range(0, len(rows), PAIRS_AT_ONCE):
        some = slice(start, start + PAIRS_AT_ONCE)
        series = coefficients.take(rows[some], axis=1) * coefficients.take(columns[some], axis=1)
        roots[some] = _series_roots(series, targets[some])
    # Find the pairs that must be solved again by direct integration. A pair is suspect if the error from truncating its
    # series may exceed `SERIES_TOLERANCE` of its target. The Cauchy-Schwarz inequality bounds that error by way of
    # `remainders`, each input's sum of squares of the omitted coefficients. A root at -1 or 1 is suspect too, since
    # bisection ends there if no root exists.
    error_bounds = np.abs(roots) ** (SERIES_TERMS + 1) * np.sqrt(remainders[rows] * remainders[columns])
    suspect = (error_bounds > SERIES_TOLERANCE * np.abs(targets)) | (np.abs(roots) > 1 - 1e-8)
    direct_root = cache(_direct_root)
    for pair in np.flatnonzero(suspect):
        one, other = functions[marginals[columns[pair]]], functions[marginals[rows[pair]]]
        roots[pair] = direct_root(one, other, targets[pair])
        if np.isnan(roots[pair]):
            raise InputError(
                f"value_correlation has {targets[pair]:.6g} for {labels[columns[pair]]} and {labels[rows[pair]]}, but "
                f"their distributions reach only from {one.correlation(other, -1):.4g} "
                f"to {one.correlation(other, 1):.4g}, ends excluded"
            )
    matrix[rows, columns] = matrix[columns, rows] = roots
    return matrix


class StepFunction:
    """An input, standardised to mean 0 and variance 1, as a step function of its standard normal."""

    def __init__(self, marginal: Marginal, name: str) -> None:
        """Approximate the input over the range in which its quantiles are reliable. `name` is for error messages."""
        low, high = max(marginal.verified[0], -GRID_LIMIT), min(marginal.verified[1], GRID_LIMIT)
        steps = marginal.steps[(low < marginal.steps) & (marginal.steps < high)]
        exact_steps = steps[np.argsort(np.abs(steps))[:MOST_EXACT_STEPS]]
        edges = np.union1d(np.arange(low, high + GRID_SPACING / 2, GRID_SPACING), exact_steps)
        middles, cuts = (edges[:-1] + edges[1:]) / 2, edges[1:-1]
        # `cuts` holds the standard normal values at which the function may step. `_below` holds 0, then P(Z < cut) for
        # each cut from the lowest up, and then 1. `_above` holds 0, then P(Z > cut) for each cut from the highest down,
        # and then 1. Negative normals use `_below` and positive ones `_above`, so that small tail probabilities are not
        # lost in rounding.
        self._below = np.concatenate(([0], special.ndtr(cuts), [1]))
        self._above = np.concatenate(([0], special.ndtr(-cuts[::-1]), [1]))
        masses = np.where(middles < 0, np.diff(self._below), np.diff(self._above)[::-1])
        values = _standardised(marginal, middles, masses, name)
        self._sums_below = np.append(0, np.cumsum(values * masses))
        self._sums_above = np.append(0, np.cumsum((values * masses)[::-1]))
        jumps = np.diff(values)
        matters = np.abs(jumps) * np.sqrt(special.ndtr(-np.abs(cuts))) > NEGLIGIBLE_STEP
        # The function rises by `jumps[i]` at the standard normal value `cuts[i]`.
        self.cuts, self.jumps = cuts[matters], jumps[matters]
        self.coefficients = _hermite_coefficients(self.cuts, self.jumps)
        # The sum of the squares of the Hermite coefficients beyond the first `SERIES_TERMS`. The squares of all the
        # coefficients sum to the variance, which is 1.
        self.remainder = max(1 - float(self.coefficients @ self.coefficients), 0.0)

    def correlation(self, other: "StepFunction", rho: float) -> float:
        """Return the correlation of the two functions' values if their normals have the correlation `rho`.

        Write the other function's normal as `rho * Z + sqrt(1 - rho**2) * W`, where Z is this function's normal and the
        noise W is an independent standard normal. For each value of the noise, the expected product of the functions is
        a finite sum over the other function's steps. The noise is then integrated out by quadrature, which is accurate
        only if `rho` is far from 0.
        """
        # Swap the two functions if necessary, so that the sum runs over the one with fewer steps.
        if len(self.cuts) < len(other.cuts):
            return other.correlation(self, rho)
        noises = QUADRATURE_NODES if abs(rho) < 1 else np.zeros(1)
        # `crossings[i, j]` is the value of this function's normal at which the other function takes its step j, if the
        # noise is `noises[i]`. For a negative `rho` the other function steps down there as this normal rises, so the
        # result's sign is flipped below.
        crossings = (other.cuts - math.sqrt(1 - rho**2) * noises[:, np.newaxis]) / rho
        given_noise = self._partial_expectation(crossings) @ other.jumps
        return math.copysign(1, rho) * float(np.average(given_noise, weights=np.exp(-(noises**2) / 2)))

    def _partial_expectation(self, normals: Floats) -> Floats:
        """Return E[f(Z) 1(Z > z)] for each z of `normals`, where f is this function and Z is a standard normal."""
        tails = special.ndtr(-np.abs(normals))
        above, below = np.interp(tails, self._above, self._sums_above), np.interp(tails, self._below, self._sums_below)
        # The mean of f is 0, so for a negative z the expectation over Z > z is minus the expectation over Z < z.
        return np.where(normals > 0, above, -below)


def _standardised(marginal: Marginal, normals: Floats, masses: Floats, name: str) -> Floats:
    """Return the input's values at `normals`, scaled to mean 0 and variance 1 under the probabilities `masses`.

    Raise `InputError` if the variance is 0, or does not converge within the grid.
    """
    with np.errstate(all="ignore"):
        values = marginal(normals)
        # Subtract the median before computing the mean, so that a large common offset does not cost precision.
        values = values - values[np.searchsorted(normals, 0)]
        values -= masses @ values
        squares = (values * np.sqrt(masses)) ** 2
        variance = squares.sum()
    if variance == 0:
        raise InputError(f"value_correlation cannot apply to {name}, which takes only one value")
    at_ends = (normals < normals[0] + END_WIDTH) | (normals > normals[-1] - END_WIDTH)
    if not squares[at_ends].sum() < MOST_END_SHARE * variance < math.inf:
        raise InputError(
            f"value_correlation cannot apply to {name}, which has no finite variance, or one that lies too far out "
            "in a tail to compute; give correlation, of the underlying normals, instead"
        )
    return values / math.sqrt(variance)


def _hermite_coefficients(cuts: Floats, jumps: Floats) -> Floats:
    """Return a step function's coefficients on the orthonormal Hermite polynomials h_k, for k = 1 to `SERIES_TERMS`.

    A unit step at t has the coefficient h_(k-1)(t) phi(t) / sqrt(k), where phi is the standard normal density. The
    polynomials are evaluated by their three-term recurrence.
    """
    coefficients = np.empty(SERIES_TERMS)
    previous = np.zeros(len(cuts))
    current = jumps * np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
    for k in range(1, SERIES_TERMS + 1):
        coefficients[k - 1] = current.sum() / math.sqrt(k)
        previous, current = current, (cuts * current - math.sqrt(k - 1) * previous) / math.sqrt(k)
    return coefficients


def _series_roots(series: Floats, targets: Floats) -> Floats:
    """Return for each pair the correlation of the normals at which its power series equals its target.

    `series[k, i]` is the coefficient of `rho**(k + 1)` for pair i, where rho is the correlation of the normals.
    Bisection finds the root, because the values' correlation rises with that of the normals and has the same sign.
    """
    roots = np.sign(targets) / 2
    for bisection in range(2, BISECTIONS + 1):
        sums = np.zeros(len(targets))
        for coefficient in series[::-1]:
            sums += coefficient
            sums *= roots
        roots += np.where(sums < targets, 1, -1) * 0.5**bisection
    return roots


def _direct_root(one: StepFunction, other: StepFunction, target: float) -> float:
    """Return the normals' correlation that gives the values the correlation `target`, or NaN if there is none.

    The search covers only absolute values from 1/2 to 1, since the power series is accurate for all smaller roots. A
    root that seems to lie below 1/2 is returned as 1/2, with the target's sign.
    """
    sign = math.copysign(1, target)

    def excess(size: float) -> float:
        return one.correlation(other, sign * size) / target - 1

    if excess(1) < 1e-9:
        return math.nan
    return sign * (0.5 if excess(0.5) >= 0 else optimize.brentq(excess, 0.5, 1, xtol=1e-12))
