"""Arithmetic on counts and weights, which can be far outside the range of a float.

A number stays an exact `int` or `Fraction` as long as that is affordable. Otherwise it is rounded to a `Decimal` with
50 significant digits and a practically unlimited exponent. Any sum or nonzero product that involves a `Decimal` is also
a `Decimal`. A complex number is a pair of real ones, which are both exact or both rounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.structs import struct


@struct
class Complex:
    """A complex number whose parts are integers, fractions or decimals. Python's own has only a float's range."""

    real: Any
    imag: Any

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def __eq__(self, other: Any) -> bool:
        return (self.real, self.imag) == (getattr(other, "real", None), getattr(other, "imag", None))

    def __add__(self, other: Number) -> Complex:
        return Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Number) -> Complex:
        real, imag = other.real, other.imag
        return Complex(self.real * real - self.imag * imag, self.real * imag + self.imag * real)

    __radd__ = __add__
    __rmul__ = __mul__


Real = int | Fraction | Decimal
Number = Real | Complex
# The weight of a literal.
Weight = Fraction | Complex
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
    factors: list[Any] = list(numbers)
    if not all(factors):
        return 0
    if any(isinstance(factor, Complex) for factor in factors):
        return _complex_product(factors)
    rationals = [factor for factor in factors if not isinstance(factor, Decimal)]
    if len(rationals) == len(factors) and sum(r.denominator.bit_length() - 1 for r in rationals) <= EXACT_BITS:
        top = _balanced_product([rational.numerator for rational in rationals])
        bottom = math.prod(rational.denominator for rational in rationals)
        return top if bottom == 1 else Fraction(top, bottom)
    return reduce(WIDE.multiply, map(rounded, factors), Decimal(1))


def total(numbers: Iterable[Number]) -> Number:
    """Return the sum of real numbers, which is exact unless a term is a `Decimal`."""
    terms: list[Any] = list(numbers)
    if len(rationals := [term for term in terms if not isinstance(term, Decimal)]) == len(terms):
        return sum(rationals)
    return reduce(WIDE.add, map(rounded, terms))


def rounded(number: Real) -> Decimal:
    """Return the number as a `Decimal`, rounded to the precision of `WIDE` if it was exact."""
    if isinstance(number, Decimal):
        return number
    return WIDE.divide(_leading_digits(number.numerator), _leading_digits(number.denominator))


def log(number: Number) -> float:
    """Return the natural logarithm of the size of a number, however large or small, or minus infinity for 0."""
    if not number:
        return -math.inf
    if isinstance(number, Complex):
        return float(np.logaddexp(2 * log(number.real), 2 * log(number.imag))) / 2
    if isinstance(number, Decimal):
        return float(number.copy_abs().ln(WIDE))
    return math.log(abs(number.numerator)) - math.log(number.denominator)


def log_probability(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Convert log odds to the natural logarithms of the probabilities. NaN stays NaN."""
    with np.errstate(invalid="ignore"):
        return -np.logaddexp(0, -log_odds)


def _complex_product(factors: list[Number]) -> Complex:
    """Return the product of real and complex numbers, which is exact or rounded by the same rule as in `product`."""
    parts: list[Any] = [part for factor in factors for part in (factor.real, factor.imag)]
    is_exact = not any(isinstance(part, Decimal) for part in parts)
    if is_exact and sum(part.denominator.bit_length() - 1 for part in parts) <= 2 * EXACT_BITS:
        return reduce(Complex.__mul__, factors, Complex(1, 0))
    with localcontext(WIDE):
        return reduce(Complex.__mul__, (Complex(rounded(f.real), rounded(f.imag)) for f in factors), Complex(1, 0))


def _balanced_product(factors: list[int]) -> int:
    """Multiply integers in a balanced tree, which is much faster than a running product when the result is long."""
    if len(factors) <= FEW_FACTORS:
        return math.prod(factors)
    return _balanced_product(factors[::2]) * _balanced_product(factors[1::2])


def _leading_digits(whole: int) -> Decimal:
    """Round an integer to a `Decimal` from its leading bits, since converting all of them takes quadratic time."""
    if (dropped := whole.bit_length() - LEADING_BITS) <= 0:
        return WIDE.create_decimal(whole)
    return WIDE.multiply(Decimal(whole >> dropped), WIDE.power(2, dropped))
