"""Chooses the algebra in which an exact method computes, and reads the count, samples and marginals from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra._algebra import Algebra, Circuit, Numbers, Phases
from satsplit.sat.algebra.weights import integer_weights
from satsplit.sat.arithmetic import WIDE, Complex, Number, log, product
from satsplit.sat.formula import Formula

# The memory limit, in bytes, for the arithmetic circuit in which a kernel records its sums and products when samples or
# marginals are wanted. Nothing can be evicted from a circuit, so the method gives up at this size.
CIRCUIT_BYTES = 1 << 29
# The size in bytes of a node of that circuit.
BYTES_PER_NODE = 24
# The precision, in bits, of the numbers if the count is to be rounded, as it is when an exact fraction would be too
# long. A rounded count has 50 decimal digits, which need 167 bits.
ROUNDED_BITS = 200
# The precision, in bits, with which a rounded count with negative or complex weights is first made. It must leave
# `ROUNDED_BITS` after the terms have cancelled, which takes about half a bit for each gate of a quantum circuit.
SIGNED_BITS = 512
# The factor by which the precision grows if too much has cancelled. A count that is 0 is in the end made unrounded.
PRECISION_GROWTH = 4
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
        self._algebra: Numbers | Phases | Circuit | None = None
        # The precision, in bits, of the next algebra if the count is to be rounded.
        self._bits = SIGNED_BITS if formula.is_signed else ROUNDED_BITS
        self._is_rounded = False

    @cached_property
    def _integer_weights(self) -> tuple[dict[int, tuple[Any, Any]], Number]:
        return integer_weights(self._formula)

    @property
    def has_short_fraction(self) -> bool:
        """Whether the count's denominator is short enough for it to be given as an exact fraction."""
        return not isinstance(self._integer_weights[1], Decimal)

    @property
    def has_fractions(self) -> bool:
        """Whether the count need not be an integer."""
        return not isinstance(self._integer_weights[1], int)

    @cached_property
    def weight_bits(self) -> int:
        """A bound on the number of bits by which the integer weights lengthen the count."""
        pairs = self._integer_weights[0].values()
        return sum(sum(abs(weight.real) + abs(weight.imag) for weight in pair).bit_length() for pair in pairs)

    @property
    def cost_factor(self) -> int:
        """About how many times dearer the arithmetic is than with positive weights."""
        return 8 if self._formula.is_complex else 3 if self._formula.is_signed else 1

    def fresh_algebra(self, *, rounded: bool = False) -> Algebra:
        """Return a new algebra with the formula's weights, which replaces any earlier one.

        With `rounded`, a weighted count is rounded even if it has a short fraction.
        """
        formula = self._formula
        if self._recording:
            self._algebra = Circuit(_log_weights(formula), self._check)
            return self._algebra
        weights: list[Any] = [None] * (2 * formula.variables + 2)
        for variable, pair in self._integer_weights[0].items():
            weights[2 * variable : 2 * variable + 2] = pair
        self._is_rounded = bool(formula.weights) and (rounded or not self.has_short_fraction)
        bits = self._bits if self._is_rounded else UNROUNDED_BITS
        self._algebra = (Phases if formula.is_signed else Numbers)(weights, bits, self._check)
        return self._algebra

    @property
    def is_full(self) -> bool:
        """Whether a recorded circuit has outgrown `CIRCUIT_BYTES`, so that the method must give up."""
        return isinstance(self._algebra, Circuit) and self._algebra.bytes > CIRCUIT_BYTES

    def has_room_for(self, operations: int) -> bool:
        """Return whether so many sums and products can be made. Only a recorded circuit has a limit."""
        return not self._recording or operations * BYTES_PER_NODE <= CIRCUIT_BYTES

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
        total: Any
        if isinstance(self._algebra, Numbers):
            total, shift = self._algebra.count()
        else:
            parts = self._algebra.count()
            shift = min(exponent for _, exponent in parts)
            one, i, minus_one, minus_i = sizes = [digits << exponent - shift for digits, exponent in parts]
            total = Complex(one - minus_one, i - minus_i) if i or minus_i else one - minus_one
            cancelled = sum(sizes).bit_length() - (abs(total.real) + abs(total.imag)).bit_length()
            # Nothing has been rounded if the precision exceeds the length of the largest possible count.
            may_have_rounded = self._is_rounded and self._bits < self._formula.variables + self.weight_bits
            if may_have_rounded and self._bits - cancelled < ROUNDED_BITS:
                self._bits *= PRECISION_GROWTH
                return None
        return product([total, self._integer_weights[1], WIDE.power(2, shift) if self._is_rounded else 1 << shift])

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
