"""Makes the `Result` of a count that is known exactly.

Such a count may have millions of digits, or be a fraction far outside a float's range. So its digits and its logarithm
are computed with `decimal`.
"""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from satsplit.results.result import Result
from satsplit.splitting.estimator_names import ESTIMATORS

Real = int | Fraction | Decimal

# A decimal context that never rounds. It is used to compute all the digits of an integer.
_UNBOUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
# A decimal context with 30 significant digits and the widest range of exponents. It is used to compute
# `details["exact_decimal"]` and the logarithm of the count.
_ROUNDED = decimal.Context(prec=30, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def exact_result(
    real: Real, imaginary: Real | None = None, *, digits: int | None = None, signed: bool = False
) -> Result:
    """Return the result for an exact count, which is complex if `imaginary` is given.

    An `int` or a `Fraction` is reported with all its digits. A `Decimal` is a weighted count that was rounded during
    summation, so it is reported only to `digits` digits of its size, or to 30. `Result.exact` is None unless the count
    is a real integer that was not rounded, or is 0. `signed` says that some weight is negative or complex.
    """
    parts: list[Any] = [real] if imaginary is None else [real, imaginary]
    ratios = [(_decimal(p.numerator), _decimal(p.denominator)) for p in parts if not isinstance(p, Decimal)]
    is_rounded = len(ratios) < len(parts)
    rounded = [_ROUNDED.plus(Decimal(p)) for p in parts] if is_rounded else [_ROUNDED.divide(*r) for r in ratios]
    size = (
        rounded[0].copy_abs()
        if imaginary is None
        else _ROUNDED.sqrt(_ROUNDED.fma(rounded[0], rounded[0], _ROUNDED.power(rounded[1], 2)))
    )
    log10 = float(size.log10(_ROUNDED))
    shown = rounded
    if is_rounded and size:
        last_place = Decimal((0, (1,), size.adjusted() + 1 - (digits or _ROUNDED.prec)))
        shown = [_UNBOUNDED.quantize(part, last_place) for part in rounded]
    texts = [str(part.normalize(_ROUNDED)) if part else "0" for part in shown]
    # A part that is too small to show is only rounding error.
    floats = [float(part) if seen else 0.0 for part, seen in zip(rounded, shown, strict=True)]
    whole = "0" if not size else None
    if imaginary is None and ratios and ratios[0][1] == 1:
        whole = str(ratios[0][0])
    details: dict[str, Any] = {} if whole else {"exact_decimal": _joined(texts)}
    if not (whole or is_rounded):
        details["exact_fraction"] = _joined([f"{top}/{bottom}" for top, bottom in ratios])
    if imaginary is not None:
        details["exact_parts"] = texts
    value = floats[0] if imaginary is None else complex(*floats)
    return Result(
        kind="count",
        status="exact",
        log10=log10,
        log10_interval=(log10, log10),
        value=value,
        interval=(value, value),
        exact=whole,
        log10_lower_bound=math.nan if signed else log10,
        log10_upper_bound=math.nan if signed else log10,
        proved=True,
        estimators=dict.fromkeys(ESTIMATORS, log10),
        details=details,
    )


def _joined(parts: list[str]) -> str:
    """Return the text of a real number as it is, and that of a complex number's two parts as in "0.4-0.2i"."""
    return parts[0] if len(parts) == 1 else f"{parts[0]}{'' if parts[1].startswith('-') else '+'}{parts[1]}i"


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
