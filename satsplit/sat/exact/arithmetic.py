"""Counts and weights as numbers: exact where that is affordable, and otherwise to 50 digits at any magnitude."""

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from satsplit.sat.formula import Formula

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


def rounded(number: Number) -> Decimal:
    if isinstance(number, Decimal):
        return number
    return WIDE.divide(_leading_digits(number.numerator), _leading_digits(number.denominator))


def log(number: Number) -> float:
    """The natural logarithm of a positive number."""
    if isinstance(number, Decimal):
        return float(number.ln(WIDE))
    return math.log(number.numerator) - math.log(number.denominator)


def literal_weights(formula: Formula) -> tuple[list[int | Decimal | None], Number]:
    """Weights that add and multiply quickly, and the factor that brings their total back to the true one.

    Variable v is at 2v and its negation at 2v + 1. None stands for 1, on both or neither.
    """
    weights: list[int | Decimal | None] = [None] * (2 * formula.variables + 2)
    pairs = {v: (formula.weight(v), formula.weight(-v)) for v in map(abs, formula.weights)}
    scales = {v: math.lcm(true.denominator, false.denominator) for v, (true, false) in pairs.items()}
    exact = sum(scale.bit_length() - 1 for scale in scales.values()) <= EXACT_BITS
    for v, pair in pairs.items():
        weights[2 * v : 2 * v + 2] = [int(weight * scales[v]) if exact else rounded(weight) for weight in pair]
    return weights, Fraction(1, math.prod(scales.values())) if exact else 1


def _balanced_product(factors: list[int]) -> int:
    if len(factors) <= 16:
        return math.prod(factors)
    return _balanced_product(factors[::2]) * _balanced_product(factors[1::2])


def _leading_digits(whole: int) -> Decimal:
    """Converting a long integer in full takes quadratic time."""
    dropped = max(whole.bit_length() - 256, 0)
    return WIDE.multiply(Decimal(whole >> dropped), WIDE.power(2, dropped))
