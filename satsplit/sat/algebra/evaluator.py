"""Chooses the algebra in which an exact method computes, and reads the count, samples and marginals from it."""

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra._algebra import Algebra, Circuit, Numbers
from satsplit.sat.algebra.weights import integer_weights
from satsplit.sat.arithmetic import WIDE, Number, log, product
from satsplit.sat.formula import Formula

# The memory limit, in bytes, for the arithmetic circuit in which a kernel records its sums and products when samples or
# marginals are wanted. Nothing can be evicted from a circuit, so the method gives up at this size.
CIRCUIT_BYTES = 1 << 29
# The precision, in bits, of the numbers if the count is to be rounded, as it is when an exact fraction would be too
# long. A rounded count has 50 decimal digits, which need 167 bits.
ROUNDED_BITS = 200
# The precision, in bits, of the numbers if the count is to be exact. No count that can be computed has so many bits, so
# nothing is rounded.
UNROUNDED_BITS = 1 << 35


class Evaluator:
    """The arithmetic of one exact count.

    A method calls `fresh_algebra`, and has its kernel compute the formula's value in that algebra. It then reads
    `count`. With `recording`, the algebra is an arithmetic circuit, so that `draw` and `log_odds` work too.
    """

    def __init__(self, formula: Formula, check: Callable[[], None], *, recording: bool) -> None:
        self._formula = formula
        self._check = check
        self._recording = recording
        self._algebra: Numbers | Circuit | None = None
        # This factor turns the kernel's total, which is made with integer weights, into the true count.
        self._scale: Number = 1

    def fresh_algebra(self) -> Algebra:
        """Return a new algebra with the formula's weights, which replaces any earlier one."""
        formula = self._formula
        if self._recording:
            self._algebra = Circuit(_log_weights(formula), self._check)
            return self._algebra
        pairs, self._scale = integer_weights(formula)
        weights: list[int | None] = [None] * (2 * formula.variables + 2)
        for variable, pair in pairs.items():
            weights[2 * variable : 2 * variable + 2] = pair
        bits = ROUNDED_BITS if isinstance(self._scale, Decimal) else UNROUNDED_BITS
        self._algebra = Numbers(weights, bits, self._check)
        return self._algebra

    @property
    def is_full(self) -> bool:
        """Whether a recorded circuit has outgrown `CIRCUIT_BYTES`, so that the method must give up."""
        return isinstance(self._algebra, Circuit) and self._algebra.bytes > CIRCUIT_BYTES

    def discard(self) -> None:
        """Free the algebra's memory, for a method that has given up."""
        self._algebra = None

    def count(self) -> Number | None:
        """Return the count, once the kernel has finished. A count from a circuit has only a float's precision.

        None means that rounding has left too few digits. The method must then compute the value again in a
        `fresh_algebra`, which will be more precise.
        """
        assert self._algebra is not None
        if isinstance(self._algebra, Circuit):
            return WIDE.exp(Decimal(self._algebra.log_count()))
        digits, shift = self._algebra.count()
        return product([digits, self._scale, WIDE.power(2, shift) if isinstance(self._scale, Decimal) else 1 << shift])

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw `size` models by weight, as rows, by random descents through the recorded circuit."""
        assert isinstance(self._algebra, Circuit)
        return self._algebra.draw(size, self._formula.variables, int(rng.integers(1 << 63)))

    def log_odds(self) -> NDArray[np.float64]:
        """Return the log odds of variable v in entry v - 1, from one pass over the recorded circuit."""
        assert isinstance(self._algebra, Circuit)
        true, false = self._algebra.log_probabilities().reshape(-1, 2)[1:].T
        # Return 0 where the two logarithms are equal. For an existential variable both are minus infinity, and their
        # difference would be NaN.
        return np.subtract(true, false, out=np.zeros(len(true)), where=true != false)


def _log_weights(formula: Formula) -> list[float]:
    """Return the logarithm of each literal's weight, with NaN for the literals of existential variables.

    Variable v is at index 2v, and its negation at 2v + 1.
    """
    return [
        log(formula.weight(sign * variable)) if is_projected else math.nan
        for variable, is_projected in enumerate(formula.projection_mask().tolist())
        for sign in (1, -1)
    ]
