"""Weights as whole numbers, which add and multiply quickly."""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import WIDE, Number, product, rounded
from satsplit.sat.formula import Formula

ROWS_AT_ONCE = 20_000


def whole_weights(formula: Formula) -> tuple[dict[int, tuple[int, int]], Number]:
    """Of each weighted variable and its negation; and the factor that brings a count by them back to the true one.

    That is a `Decimal` if the count is to be rounded.
    """
    pairs, scales = {}, []
    for variable in dict.fromkeys(map(abs, formula.weights)):
        (true, under_true), (false, under_false) = (formula.weight(x).as_integer_ratio() for x in (variable, -variable))
        scale = math.lcm(under_true, under_false)
        pairs[variable] = true * (scale // under_true), false * (scale // under_false)
        scales.append(Fraction(1, scale))
    return pairs, product(scales)


def total_weight(formula: Formula, rows: NDArray[np.uint8], check: Callable[[], None]) -> Number:
    """Of models given as rows of bits, one for each shown variable from the lowest."""
    if not formula.weights or not len(rows):
        return len(rows)
    pairs, scale = whole_weights(formula)
    convert = rounded if isinstance(scale, Decimal) else int
    table = [[*map(convert, pairs.get(v, (1, 1))[::-1])] for v in formula.projection_variables.tolist()]
    with localcontext(WIDE):
        parts = [rows[start : start + ROWS_AT_ONCE] for start in range(0, len(rows), ROWS_AT_ONCE)]
        return product([sum(_products(part, np.array(table, object), check).sum() for part in parts), scale])


def _products(rows: NDArray[np.uint8], table: NDArray[Any], check: Callable[[], None]) -> NDArray[Any]:
    """Models share most of their stretches, and each distinct one is multiplied out once."""
    check()
    width = rows.shape[1]
    _, firsts, inverse = np.unique(np.ascontiguousarray(rows).view(f"V{width}").ravel(), True, True)
    rows, half = rows[firsts], width // 2
    if half:
        values = _products(rows[:, :half], table[: 8 * half], check) * _products(
            rows[:, half:], table[8 * half :], check
        )
    else:
        values = table[np.arange(len(table)), np.unpackbits(rows, 1, len(table), "little")].prod(axis=1)
    return values[inverse]
