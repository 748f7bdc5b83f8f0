"""Exact arithmetic on weights, for the exact methods.

Weights are fractions, which are slow to add because each sum needs a common denominator. So each variable's two weights
are scaled to integers, the count is made with those, and one factor at the end undoes the scaling.
"""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import WIDE, Complex, Number, product, rounded
from satsplit.sat.formula import Formula

# The number of models whose weights are computed together. Within such a group, models that agree on consecutive
# variables share the product of those variables' weights. So a larger group would save multiplications, but it would
# need more memory and delay the checks of the time limit.
MODELS_AT_ONCE = 20_000


def integer_weights(formula: Formula) -> tuple[dict[int, tuple[Any, Any]], Number]:
    """Return integer weights, and the factor that turns a count made with them into the true count.

    The dictionary maps each weighted variable to its weights when true and when false. A complex weight has integer
    parts. The factor is a `Decimal` if an exact fraction would be too long, and the count should then be rounded too.
    """
    pairs: dict[int, tuple[Any, Any]] = {}
    scales = []
    for variable in dict.fromkeys(map(abs, formula.weights)):
        true, false = formula.weight(variable), formula.weight(-variable)
        if isinstance(true, Complex) or isinstance(false, Complex):
            integers, scale = _as_integers(true.real, true.imag, false.real, false.imag)
            pairs[variable] = Complex(*integers[:2]), Complex(*integers[2:])
        else:
            integers, scale = _as_integers(true, false)
            pairs[variable] = integers[0], integers[1]
        scales.append(scale)
    return pairs, product(scales)


def _as_integers(*numbers: Fraction | int) -> tuple[list[int], Fraction]:
    """Return the smallest integers that are proportional to the numbers, and the factor that turns them back."""
    common = math.lcm(*[number.denominator for number in numbers])
    integers = [number.numerator * (common // number.denominator) for number in numbers]
    divisor = math.gcd(*integers) or 1
    return [integer // divisor for integer in integers], Fraction(divisor, common)


def total_weight(formula: Formula, rows: NDArray[np.uint8], check: Callable[[], None]) -> Number:
    """Return the total weight of the models in `rows`.

    Each row has one bit for each projection variable, packed from the lowest bit of each byte.
    """
    if not formula.weights or not len(rows):
        return len(rows)
    pairs, scale = integer_weights(formula)
    # Weights of both signs may cancel, so they are never rounded.
    convert: Callable[[Any], Any] = rounded if isinstance(scale, Decimal) and not formula.is_signed else lambda x: x
    true_and_false = (pairs.get(variable, (1, 1)) for variable in formula.projection_variables.tolist())
    table = np.array([[convert(false), convert(true)] for true, false in true_and_false], object)
    with localcontext(WIDE):
        batches = (rows[start : start + MODELS_AT_ONCE] for start in range(0, len(rows), MODELS_AT_ONCE))
        return product([sum(_row_weights(batch, table, check).sum() for batch in batches), scale])


def _row_weights(rows: NDArray[np.uint8], table: NDArray[Any], check: Callable[[], None]) -> NDArray[Any]:
    """Return the weight of each row of packed bits, where `table[i, b]` is the weight of bit i having the value b.

    Models tend to agree on long runs of variables. So this function splits each row into a left and a right half,
    recursively, and computes the weight of each distinct half only once.
    """
    check()
    width = rows.shape[1]
    as_bytes = np.ascontiguousarray(rows).view(f"V{width}").ravel()
    _, firsts, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    distinct = rows[firsts]
    if half := width // 2:
        left = _row_weights(distinct[:, :half], table[: 8 * half], check)
        right = _row_weights(distinct[:, half:], table[8 * half :], check)
        weights = left * right
    else:
        weights = table[np.arange(len(table)), np.unpackbits(distinct, 1, len(table), "little")].prod(axis=1)
    return weights[inverse]
