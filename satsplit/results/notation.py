"""Numbers of any size as text, from their logarithms."""

import math
from decimal import Decimal

LN10 = math.log(10)


def scientific(log10: float, digits: int = 4) -> str:
    """Like `%e`, with no bound on the exponent."""
    if not math.isfinite(log10):
        return "0" if log10 < 0 else str(log10)
    exponent = math.floor(log10)
    mantissa, carry = f"{10 ** (log10 - exponent):.{digits - 1}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+03d}"


def readable(log10: float, digits: int = 4) -> str:
    """Plain where that is short, and otherwise scientific."""
    if -3 <= log10 < digits + 2:
        return f"{float(f'{10**log10:.{digits}g}'):.{digits + 3}g}"
    return scientific(log10, digits)


def readable_exp(log: float, digits: int = 3) -> str:
    """Format a number as `readable` does, from its natural logarithm."""
    return readable(log / LN10, digits)


def whole_number(log10: float, digits: int = 12) -> str:
    """The nearest integer in full, with zeros after the digits that a float can know."""
    return f"{Decimal(scientific(log10, digits)).to_integral_value():f}"


def at_most(log10: float) -> str:
    """Three digits of an upper bound, rounded up."""
    exponent = math.floor(log10) - 2
    return readable(exponent + math.log10(math.ceil(10 ** (log10 - exponent) - 1e-6)), 3)


def at_least(log10: float) -> str:
    """Three digits of a lower bound, rounded down."""
    exponent = math.floor(log10 + 1e-9) - 2
    return readable(exponent + math.log10(math.floor(10 ** (log10 - exponent) + 1e-6)), 3)
