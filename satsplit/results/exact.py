"""Makes the `Result` of a count that is known exactly.

Such a count may have millions of digits, or be a fraction far outside a float's range. So its digits and its logarithm
are computed with `decimal`.
"""

import decimal
from decimal import Decimal
from fractions import Fraction

from satsplit.results.result import Result, from_log10
from satsplit.splitting.estimator_names import ESTIMATORS

# A decimal context that never rounds. It is used to compute all the digits of an integer.
_UNBOUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
# A decimal context with 30 significant digits and the widest range of exponents. It is used to compute
# `details["exact_decimal"]` and the logarithm of the count.
_ROUNDED = decimal.Context(prec=30, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def exact_result(value: int | Fraction | Decimal) -> Result:
    """Return the result for an exact count.

    An `int` or a `Fraction` is reported with all its digits. A `Decimal` is a weighted count that was rounded during
    summation, so it is reported only to 30 digits, and `Result.exact` is None unless the count is 0.
    """
    if isinstance(value, Decimal):
        digits = None if value else "0"
        rounded = _ROUNDED.plus(value)
        fraction = {}
    else:
        numerator, denominator = _decimal(value.numerator), _decimal(value.denominator)
        digits = str(numerator) if value.denominator == 1 else None
        rounded = _ROUNDED.divide(numerator, denominator)
        fraction = {"exact_fraction": f"{numerator}/{denominator}"}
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
    """Convert an integer of any length to a `Decimal`, by converting its high and low halves separately.

    `Decimal(number)` alone would take quadratic time, so it is used only below 8192 bits, where it is quick. Converting
    through `str` would fail, since `str` refuses very long integers.
    """
    half = number.bit_length() // 2
    if half < 4096:
        return Decimal(number)
    high = _UNBOUNDED.multiply(_decimal(number >> half), _UNBOUNDED.power(2, half))
    return _UNBOUNDED.add(high, _decimal(number & ((1 << half) - 1)))
