"""Turns a weighted formula into an unweighted one whose models are nearly in proportion to the weights.

Each variable's odds are rounded to a ratio a / b of small integers. The variable then gets some new variables, which
spell a binary number that must be below a if the variable has its likelier value, and below b if not (Chakraborty et
al., 2015; Dudek, Fried and Meel, 2020). So each model of the formula has many copies. Hashing lists copies, and gives
each the weight of its model divided by the number of copies, which removes the error of the rounding without bias.

The rounding is up or down at random. If it were always to the nearest ratio, equal weights would all err in one
direction, and a mode in which they are all true could get exponentially too few copies, and never be listed. Random
errors add up only as a square root, and the ratios are chosen fine enough to keep their sum small.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import ONE, Formula
from satsplit.sat.methods.hashing import policy
from satsplit.sat.solver.oracle import Rows
from satsplit.splitting.population import Floats
from satsplit.structs import struct

LN2 = math.log(2)


@struct
class Rounding:
    """The weight that each model of an unweighted formula carries, so that together they have a weighted count."""

    # The weighted formula's `log_total_weight`.
    log_total_weight: float
    # The logarithm of the weight of a copy in which every variable is false.
    log_base: float
    # The amount that each of the weighted formula's projection variables adds to that logarithm if it is true.
    log_errors: Floats

    def log_weights(self, rows: Rows) -> Floats:
        """Return the logarithm of the weight of each of the solver's packed models."""
        return self.log_base + (np.unpackbits(rows, 1, len(self.log_errors), "little") * self.log_errors).sum(axis=1)

    @property
    def log_typical(self) -> float:
        """The logarithm of the weight of a typical copy, within a few units."""
        return self.log_base + float(self.log_errors.sum()) / 2


def can_round(formula: Formula) -> bool:
    """Return whether a formula's weights can be rounded finely enough with at most `policy.MOST_ADDED` variables."""
    return not formula.is_signed and _precision(np.abs(_log_odds(formula)) / LN2) is not None


def rounded(formula: Formula, rng: np.random.Generator) -> tuple[Formula, Rounding]:
    """Return the unweighted formula for one that `can_round` accepts, and the weights of its models.

    The new variables follow the old ones. They are projection variables, and are in the independent support.
    """
    variables, log_odds = formula.projection_variables, _log_odds(formula)
    bits = np.abs(log_odds) / LN2
    precision = _precision(bits)
    assert precision is not None
    exponents, lower, probability_of_upper = _bracket(bits, precision)
    mantissas = lower + (rng.random(len(bits)) < probability_of_upper)
    clauses: list[list[int]] = []
    last = formula.variables
    # The logarithms of the numbers of copies that the likelier and the other value of each variable give.
    log_copies = np.zeros((2, len(variables)))
    for index in np.flatnonzero(bits).tolist():
        top, bottom = int(mantissas[index]) << int(exponents[index]), 1 << precision
        common = math.gcd(top, bottom)
        top, bottom = top // common, bottom // common
        digits = range(last + 1, last + 1 + (top - 1).bit_length())
        likelier = int(math.copysign(variables[index], log_odds[index]))
        clauses += _below(digits, top)
        clauses += [[likelier, -digit] for digit in digits[bottom.bit_length() - 1 :]]
        log_copies[:, index] = math.log(top), math.log(bottom)
        last += len(digits)
    if_true, if_false = np.where(log_odds > 0, log_copies, log_copies[::-1])
    log_base = formula.log_total_weight + math.fsum(formula.log_probabilities(-variables) - if_false)
    added = frozenset(range(formula.variables + 1, last + 1))
    unweighted = replace(
        formula.with_clauses(clauses),
        variables=last,
        weights={},
        factor=ONE,
        projection=None if formula.projection is None else formula.projection | added,
        support=None if formula.support is None else formula.support | added,
    )
    return unweighted, Rounding(formula.log_total_weight, log_base, log_odds - (if_true - if_false))


def _log_odds(formula: Formula) -> Floats:
    variables = formula.projection_variables
    return formula.log_probabilities(variables) - formula.log_probabilities(-variables)


def _bracket(bits: Floats, precision: int) -> tuple[Floats, Floats, Floats]:
    """Return the ratios between which each 2**`bits` lies, and the probability of the upper that is unbiased in logs.

    The ratios are `m * 2**(e - precision)` and the same with m + 1, where m has `precision` + 1 binary digits. The
    first two results are e and m.
    """
    exponents = np.floor(bits)
    scaled = np.exp2(bits - exponents + precision)
    lower = np.floor(scaled)
    return exponents, lower, np.log(scaled / lower) / np.log1p(1 / lower)


def _precision(bits: NDArray[np.float64]) -> int | None:
    """Return the fewest binary places that keep the errors small, or None if they need too many new variables."""
    bits = bits[bits > 0]
    precision = 0
    while np.ceil(bits).sum() + precision * len(bits) <= policy.MOST_ADDED:
        _, lower, probability = _bracket(bits, precision)
        if (probability * (1 - probability) * np.log1p(1 / lower) ** 2).sum() <= policy.MOST_ROUNDING_VARIANCE:
            return precision
        precision += 1
    return None


def _below(digits: range, limit: int) -> list[list[int]]:
    """Return clauses that hold if the number with these binary digits, the lowest first, is below `limit`."""
    largest = limit - 1
    ones = [digit for place, digit in enumerate(digits) if largest >> place & 1]
    # The number is too large if it has a 1 where `largest` has a 0, and has all of `largest`'s 1s above that.
    return [[-digit, *(-one for one in ones if one > digit)] for digit in digits if digit not in ones]
