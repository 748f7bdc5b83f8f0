"""Counts and weights as numbers: exact where that is affordable, and otherwise to 50 digits at any magnitude."""

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Number = int | Fraction | Decimal
WIDE = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)
# Fractions whose denominators would multiply to more bits than this are rounded instead.
EXACT_BITS = 4096


def product(numbers: Iterable[Number]) -> Number:
    factors = list(numbers)
    rationals = [factor for factor in factors if not isinstance(factor, Decimal)]
    if not all(factors):
        return 0
    if len(rationals) == len(factors) and sum(r.denominator.bit_length() - 1 for r in rationals) <= EXACT_BITS:
        top = _balanced_product([rational.numerator for rational in rationals])
        bottom = math.prod(rational.denominator for rational in rationals)
        return top if bottom == 1 else Fraction(top, bottom)
    total = Decimal(1)
    for factor in factors:
        total = WIDE.multiply(total, rounded(factor))
    return total


def total(numbers: Iterable[Number]) -> Number:
    terms = list(numbers)
    if len(rationals := [term for term in terms if not isinstance(term, Decimal)]) == len(terms):
        return sum(rationals)
    return reduce(WIDE.add, map(rounded, terms))


def rounded(number: Number) -> Decimal:
    if isinstance(number, Decimal):
        return number
    return WIDE.divide(_leading_digits(number.numerator), _leading_digits(number.denominator))


def log(number: Number) -> float:
    """The natural logarithm, far beyond a float's range."""
    if not number:
        return -math.inf
    if isinstance(number, Decimal):
        return float(number.ln(WIDE))
    return math.log(number.numerator) - math.log(number.denominator)


def log_probability(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """The natural logarithm of the probability that has these log odds. NaN stays NaN."""
    with np.errstate(invalid="ignore"):
        return -np.logaddexp(0, -log_odds)


def _balanced_product(factors: list[int]) -> int:
    if len(factors) <= 16:
        return math.prod(factors)
    return _balanced_product(factors[::2]) * _balanced_product(factors[1::2])


def _leading_digits(whole: int) -> Decimal:
    """Converting a long integer in full takes quadratic time."""
    dropped = max(whole.bit_length() - 256, 0)
    return WIDE.multiply(Decimal(whole >> dropped), WIDE.power(2, dropped))
