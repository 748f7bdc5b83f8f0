"""The Nataf model: the correlation of the underlying normals that gives the values a wanted Pearson correlation.

Each law is a staircase over its normal: exactly if it is discrete, and in fine steps if not. By Mehler's formula, the
values' correlation is a power series in the normals', whose terms are products of the two staircases' Hermite
coefficients. All pairs are solved on that series at once. Near -1 and 1 it converges too slowly for coarse staircases,
and such a pair is integrated directly.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import optimize, special

from satsplit.errors import InputError
from satsplit.scores.inputs.distributions.marginals import Marginal
from satsplit.splitting.population import Floats

STEP, REACH = 1 / 128, 37.0  # in standard normal values. The error is of the order of STEP ** 2 / 12
MOST_ATOMS = 2000  # further out, a discrete law's steps are rounded to the grid
# A variance counts as finite if no more than this share of it lies so near the ends of the known tails.
RIM, RIM_SHARE = 0.25, 1e-3
TERMS, SERIES_ERROR = 128, 2e-5  # what the series leaves out may be this share of the correlation
HALVINGS, PAIRS_AT_ONCE = 32, 4096
NOISES = np.linspace(-8, 8, 513)


def normal_correlation(wanted: Floats, laws: Sequence[Marginal], places: Sequence[str]) -> Floats:
    normal = np.array([law.normal for law in laws])
    rows, columns = np.nonzero(np.tril(wanted, -1) * ~np.outer(normal, normal))
    matrix = wanted.copy()
    if not len(rows):
        return matrix
    stairs: dict[Marginal, Staircase] = {}
    terms, rests = np.zeros((TERMS, len(laws))), np.zeros(len(laws))
    for column in np.union1d(rows, columns):
        if (law := laws[column]) not in stairs:
            stairs[law] = Staircase(law, f"{places[column]} ({law.title})")
        terms[:, column], rests[column] = stairs[law].terms, stairs[law].rest
    targets, roots = wanted[rows, columns], np.empty(len(rows))
    for start in range(0, len(rows), PAIRS_AT_ONCE):
        some = slice(start, start + PAIRS_AT_ONCE)
        roots[some] = _series_roots(terms.take(rows[some], axis=1) * terms.take(columns[some], axis=1), targets[some])
    left_out = np.abs(roots) ** (TERMS + 1) * np.sqrt(rests[rows] * rests[columns])
    direct_root = cache(_direct_root)
    for pair in np.flatnonzero((left_out > SERIES_ERROR * np.abs(targets)) | (np.abs(roots) > 1 - 1e-8)):
        one, other = stairs[laws[columns[pair]]], stairs[laws[rows[pair]]]
        roots[pair] = direct_root(one, other, targets[pair])
        if np.isnan(roots[pair]):
            raise InputError(
                f"value_correlation has {targets[pair]:.6g} for {places[columns[pair]]} and {places[rows[pair]]}, but "
                f"their distributions reach only from {one.correlation(other, -1):.4g} "
                f"to {one.correlation(other, 1):.4g}, ends excluded"
            )
    matrix[rows, columns] = matrix[columns, rows] = roots
    return matrix


class Staircase:
    """A law, scaled to mean 0 and variance 1, as a step function of a standard normal."""

    def __init__(self, law: Marginal, name: str) -> None:
        low, high = max(law.known[0], -REACH), min(law.known[1], REACH)
        atoms = law.steps[(low < law.steps) & (law.steps < high)]
        edges = np.union1d(np.arange(low, high + STEP / 2, STEP), atoms[np.argsort(np.abs(atoms))[:MOST_ATOMS]])
        middles, cuts = (edges[:-1] + edges[1:]) / 2, edges[1:-1]
        # Each tail is kept from its own end, where small masses are exact.
        self._below, self._above = (np.concatenate(([0], special.ndtr(side), [1])) for side in (cuts, -cuts[::-1]))
        masses = np.where(middles < 0, np.diff(self._below), np.diff(self._above)[::-1])
        values = _standardised(law, middles, masses, name)
        self._sums_below = np.append(0, np.cumsum(values * masses))
        self._sums_above = np.append(0, np.cumsum((values * masses)[::-1]))
        jumps = np.diff(values)
        matters = np.abs(jumps) * np.sqrt(special.ndtr(-np.abs(cuts))) > 1e-12
        self.cuts, self.jumps = cuts[matters], jumps[matters]
        self.terms = _hermite_coefficients(self.cuts, self.jumps)
        self.rest = max(1 - float(self.terms @ self.terms), 0.0)  # the variance that they leave out

    def correlation(self, other: "Staircase", rho: float) -> float:
        """Of the values, if the other's normal is `rho` times this one's, plus noise. For `rho` far from 0."""
        if len(self.cuts) < len(other.cuts):
            return other.correlation(self, rho)
        noises = NOISES if abs(rho) < 1 else np.zeros(1)
        crossings = (other.cuts - math.sqrt(1 - rho**2) * noises[:, np.newaxis]) / rho
        given_noise = self._sum_beyond(crossings) @ other.jumps
        return math.copysign(1, rho) * float(np.average(given_noise, weights=np.exp(-(noises**2) / 2)))

    def _sum_beyond(self, normals: Floats) -> Floats:
        """E[value; normal > each of these]."""
        tails = special.ndtr(-np.abs(normals))
        above, below = np.interp(tails, self._above, self._sums_above), np.interp(tails, self._below, self._sums_below)
        return np.where(normals > 0, above, -below)


def _standardised(law: Marginal, normals: Floats, masses: Floats, name: str) -> Floats:
    with np.errstate(all="ignore"):
        values = law(normals)
        values = values - values[np.searchsorted(normals, 0)]
        values -= masses @ values
        squares = (values * np.sqrt(masses)) ** 2
        variance, rim = squares.sum(), (normals < normals[0] + RIM) | (normals > normals[-1] - RIM)
    if variance == 0:
        raise InputError(f"value_correlation cannot apply to {name}, which takes only one value")
    if not squares[rim].sum() < RIM_SHARE * variance < math.inf:
        raise InputError(
            f"value_correlation cannot apply to {name}, which has no finite variance, or one that lies too far out "
            "in a tail to compute; give correlation, of the underlying normals, instead"
        )
    return values / math.sqrt(variance)


def _hermite_coefficients(cuts: Floats, jumps: Floats) -> Floats:
    """On the orthonormal h_k, for k from 1. A unit step at t has h_(k-1)(t) phi(t) / sqrt(k)."""
    terms, previous = np.empty(TERMS), np.zeros(len(cuts))
    current = jumps * np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
    for k in range(1, TERMS + 1):
        terms[k - 1] = current.sum() / math.sqrt(k)
        previous, current = current, (cuts * current - math.sqrt(k - 1) * previous) / math.sqrt(k)
    return terms


def _series_roots(products: Floats, targets: Floats) -> Floats:
    """By bisection, since the values' correlation rises with the normals'. A column of `products` is a series."""
    roots = np.sign(targets) / 2
    for halving in range(2, HALVINGS + 1):
        sums = np.zeros(len(targets))
        for product in products[::-1]:
            sums += product
            sums *= roots
        roots += np.where(sums < targets, 1, -1) * 0.5**halving
    return roots


def _direct_root(one: Staircase, other: Staircase, target: float) -> float:
    """NaN if the target is out of reach. The series is exact up to 1/2, so the root lies beyond that."""
    sign = math.copysign(1, target)

    def excess(size: float) -> float:
        return one.correlation(other, sign * size) / target - 1

    if excess(1) < 1e-9:
        return math.nan
    return sign * (0.5 if excess(0.5) >= 0 else optimize.brentq(excess, 0.5, 1, xtol=1e-12))
