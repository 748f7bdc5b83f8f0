"""The result of a count that is known exactly."""

import decimal
from decimal import Decimal
from fractions import Fraction

from satsplit.results.result import Result, from_log10
from satsplit.splitting.stage import ESTIMATORS

_UNBOUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_ROUNDED = decimal.Context(prec=30, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def exact_result(value: int | Fraction | Decimal) -> Result:
    """A `Decimal` stands for a weighted count that was rounded as it was summed, so it is never an integer."""
    if isinstance(value, Decimal):
        digits, rounded, fraction = None if value else "0", _ROUNDED.plus(value), {}
    else:
        numerator, denominator = _decimal(value.numerator), _decimal(value.denominator)
        digits = str(numerator) if value.denominator == 1 else None
        rounded, fraction = _ROUNDED.divide(numerator, denominator), {"exact_fraction": f"{numerator}/{denominator}"}
    log10 = float(rounded.log10(_ROUNDED))
    plain = float(rounded) if abs(log10) < 400 else from_log10(log10)
    return Result(
        kind="count",
        status="exact",
        log10=log10,
        log10_interval=(log10, log10),
        value=plain,
        interval=(plain, plain),
        exact=digits,
        log10_lower_bound=log10,
        log10_upper_bound=log10,
        proved=True,
        estimators=dict.fromkeys(ESTIMATORS, log10),
        details={} if digits else {"exact_decimal": str(rounded.normalize(_ROUNDED)), **fraction},
    )


def _decimal(number: int) -> Decimal:
    """By halves: `Decimal(number)` takes quadratic time, and `str` refuses long integers."""
    half = number.bit_length() // 2
    if half < 4096:
        return Decimal(number)
    high = _UNBOUNDED.multiply(_decimal(number >> half), _UNBOUNDED.power(2, half))
    return _UNBOUNDED.add(high, _decimal(number & ((1 << half) - 1)))
