"""Formats numbers of any size as text, given their logarithms.

Counts and probabilities often lie far outside a float's range, so Python's own formatting cannot be used on them.
"""

import math
from decimal import Decimal

LN10 = math.log(10)


def scientific(log10: float, digits: int = 4) -> str:
    """Format 10^`log10` as `%e` would, to `digits` significant digits, but with no limit on the exponent."""
    if not math.isfinite(log10):
        return "0" if log10 < 0 else str(log10)
    exponent = math.floor(log10)
    # Rounding may turn a mantissa of 9.9999 into "1.000e+01". `carry` is the exponent of that text, and is added to the
    # number's own exponent.
    mantissa, carry = f"{10 ** (log10 - exponent):.{digits - 1}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+03d}"


def readable(log10: float, digits: int = 4) -> str:
    """Format 10^`log10` to `digits` significant digits, in scientific notation unless -3 <= log10 < digits + 2."""
    if -3 <= log10 < digits + 2:
        return f"{float(f'{10**log10:.{digits}g}'):.{digits + 3}g}"
    return scientific(log10, digits)


def readable_exp(log: float, digits: int = 3) -> str:
    """Format a number as `readable` does, from its natural logarithm."""
    return readable(log / LN10, digits)


def whole_number(log10: float, digits: int = 12) -> str:
    """Format the integer nearest to 10^`log10` without an exponent, to `digits` significant digits.

    Any further digits are written as zeros, because a float logarithm is not precise enough to determine them.
    """
    return f"{Decimal(scientific(log10, digits)).to_integral_value():f}"


def at_most(log10: float) -> str:
    """Format an upper bound to three significant digits, rounding up so that it stays a bound."""
    exponent = math.floor(log10) - 2
    # The tolerance keeps floating-point error from rounding up a number that already has only three digits.
    return readable(exponent + math.log10(math.ceil(10 ** (log10 - exponent) - 1e-6)), 3)


def at_least(log10: float) -> str:
    """Format a lower bound to three significant digits, rounding down so that it stays a bound."""
    # The two tolerances keep floating-point error from rounding down a number that already has only three digits.
    exponent = math.floor(log10 + 1e-9) - 2
    return readable(exponent + math.log10(math.floor(10 ** (log10 - exponent) + 1e-6)), 3)
