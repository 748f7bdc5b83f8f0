"""Arithmetic on counts and weights, which can be far outside the range of a float.

A number stays an exact `int` or `Fraction` as long as that is affordable. Otherwise it is rounded to a `Decimal` with
50 significant digits and a practically unlimited exponent. Any sum or nonzero product that involves a `Decimal` is also
a `Decimal`.
"""

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Number = int | Fraction | Decimal
# The context for rounded numbers. With 50 digits, even millions of operations leave more precision than a float has.
WIDE = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)
# The limit, in bits, on the combined length of the factors' denominators in an exact product. Beyond it, `product`
# returns a rounded `Decimal`, since reducing a fraction takes quadratic time.
EXACT_BITS = 4096
# The number of leading bits that are used when a long integer is rounded to a `Decimal`. They give 77 digits, which is
# safely more than the 50 that are kept.
LEADING_BITS = 256
# The largest number of factors that `_balanced_product` multiplies directly. Splitting so short a list in two would
# gain nothing.
FEW_FACTORS = 16


def product(numbers: Iterable[Number]) -> Number:
    """Return the product, which is usually exact.

    A nonzero product is rounded to a `Decimal` if a factor is a `Decimal`, or if the factors' denominators together
    have more than `EXACT_BITS` bits, not counting the leading bit of each.
    """
    factors = list(numbers)
    rationals = [factor for factor in factors if not isinstance(factor, Decimal)]
    if not all(factors):
        return 0
    if len(rationals) == len(factors) and sum(r.denominator.bit_length() - 1 for r in rationals) <= EXACT_BITS:
        top = _balanced_product([rational.numerator for rational in rationals])
        bottom = math.prod(rational.denominator for rational in rationals)
        return top if bottom == 1 else Fraction(top, bottom)
    return reduce(WIDE.multiply, map(rounded, factors), Decimal(1))


def total(numbers: Iterable[Number]) -> Number:
    """Return the sum, which is exact unless a term is a `Decimal`."""
    terms = list(numbers)
    if len(rationals := [term for term in terms if not isinstance(term, Decimal)]) == len(terms):
        return sum(rationals)
    return reduce(WIDE.add, map(rounded, terms))


def rounded(number: Number) -> Decimal:
    """Return the number as a `Decimal`, rounded to the precision of `WIDE` if it was exact."""
    if isinstance(number, Decimal):
        return number
    return WIDE.divide(_leading_digits(number.numerator), _leading_digits(number.denominator))


def log(number: Number) -> float:
    """Return the natural logarithm of a number of any magnitude, or minus infinity for 0."""
    if not number:
        return -math.inf
    if isinstance(number, Decimal):
        return float(number.ln(WIDE))
    return math.log(number.numerator) - math.log(number.denominator)


def log_probability(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Convert log odds to the natural logarithms of the probabilities. NaN stays NaN."""
    with np.errstate(invalid="ignore"):
        return -np.logaddexp(0, -log_odds)


def _balanced_product(factors: list[int]) -> int:
    """Multiply integers in a balanced tree, which is much faster than a running product when the result is long."""
    if len(factors) <= FEW_FACTORS:
        return math.prod(factors)
    return _balanced_product(factors[::2]) * _balanced_product(factors[1::2])


def _leading_digits(whole: int) -> Decimal:
    """Round an integer to a `Decimal` from its leading bits, since converting all of them takes quadratic time."""
    dropped = max(whole.bit_length() - LEADING_BITS, 0)
    return WIDE.multiply(Decimal(whole >> dropped), WIDE.power(2, dropped))
