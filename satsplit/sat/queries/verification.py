"""Checks sampled models against the formula as it was read, before they are returned.

A sample passes through simplification, a counting method and the restoring of eliminated variables. This check uses
none of them, so a bug in any of them leads to an error here, rather than to a sample that is not a model. Samples are
packed eight to a byte, so that each bitwise operation evaluates a clause on eight of them.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.queries import policy


def verify(formula: Formula, models: NDArray[np.bool_], check: Callable[[], None]) -> None:
    """Raise `AssertionError` unless every row of `models` satisfies the formula. `check` raises at the time limit."""
    bytes_per_literal = max(policy.VERIFIED_BYTES // max(len(formula.literals), 1), 1)
    batch = min(8 * bytes_per_literal, policy.LARGEST_BATCH)
    if (network := formula.network) is not None:
        # A network is checked on whole numbers, with about one for each indicator and each variable of a scope.
        batch = min(batch, policy.VERIFIED_BYTES // (formula.variables + len(network.scope_variables)) // 2 + 1)
    variables = np.abs(formula.literals) - 1
    negations = np.where(formula.literals < 0, 255, 0).astype(np.uint8)[:, np.newaxis]

    def satisfied(rows: NDArray[np.bool_]) -> Iterator[NDArray[np.uint8]]:
        """Yield packed bits that say which rows satisfy each clause, XOR and constraint, and any DNF or network."""
        values = np.packbits(rows.T, axis=1)
        if formula.clause_count:
            yield np.bitwise_or.reduceat(values[variables] ^ negations, formula.starts[:-1])
        for xor in formula.xors:
            yield np.bitwise_xor.reduce([values[x - 1] if x > 0 else ~values[-x - 1] for x in xor])
        for constraint in formula.linear:
            yield np.packbits(constraint.holds(rows))
        if formula.terms is not None:
            yield np.packbits(formula.terms.holds(rows))
        if network is not None:
            yield np.packbits(network.holds(rows))

    for start in range(0, len(models), batch):
        check()
        rows = models[start : start + batch]
        # The bits that pad the last byte belong to no sample, and this mask leaves them out.
        real = np.packbits(np.ones(len(rows), bool))
        if any((real & ~bits).any() for bits in satisfied(rows)):
            raise AssertionError("a sample is not a model of the formula")
