"""What all of an estimator's survivors do, although the formula does not say so.

A habit is a literal that they all hold, or the part of a clause that they all satisfy. If a model breaks a habit, it
lies in a slice of the formula that no survivor reached. A slice is given by its literals.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.plan.audit import _greedy

Literals = NDArray[np.int32]
# Nominal seconds to find the habits: at all, and for each literal of the formula.
FIXED_COST, PER_LITERAL = 4e-4, 1e-7


class Habits:
    """`sample` has a row for each survivor: 1, -1, or 0 where a hidden variable's value is not its own."""

    def __init__(self, formula: Formula, sample: NDArray[np.int8]) -> None:
        self._formula, self._offset = formula, formula.variables
        self._known = np.concatenate(([False], sample.all(axis=0)))
        # A row for each literal, and in the middle one for literal 0, which every survivor fails.
        failing = np.zeros((2 * formula.variables + 1, -(-len(sample) // 64) * 64), bool)
        failing[:, : len(sample)] = np.concatenate((sample.T[::-1] >= 0, np.ones((1, len(sample))), sample.T <= 0))
        self._failing = np.packbits(failing, axis=1).view(np.uint64)
        rows = formula.literals + self._offset
        uses, kept = np.bincount(rows, minlength=len(failing)), np.zeros(len(rows), np.uint8)
        _greedy.shorten(formula.literals, formula.starts, self._failing, uses, kept)
        self._kept = kept.view(bool)

        # A literal's influence is the clauses that change their part if it comes true: those in which no survivor
        # needed it, and those whose habit has its negation.
        lengths = np.diff(formula.starts)
        shortened = np.add.reduceat(kept, formula.starts[:-1], dtype=np.int64) < lengths
        self._shortened, self._lengths = np.flatnonzero(shortened), lengths
        self._influence = np.bincount(rows[~self._kept], minlength=len(failing))
        self._influence += np.bincount(rows[self._kept & np.repeat(shortened, lengths)], minlength=len(failing))[::-1]
        self.spent = FIXED_COST + PER_LITERAL * len(rows)

    def influence(self, literals: Literals) -> NDArray[np.int64]:
        return self._influence[literals + self._offset]

    def breaches(self, least_log_chance: float) -> Iterator[Literals]:
        """The slices in which a habit is broken, with the most clauses at stake first. Too unlikely ones are left out."""
        formula, firsts = self._formula, self._formula.starts[:-1]
        mixed = np.sqrt(formula.literals + (self._offset + np.pi)).view(np.uint64)
        signatures = np.add.reduceat(mixed * self._kept, firsts)[self._shortened]
        _, examples, repeats = np.unique(signatures, return_index=True, return_counts=True)
        clauses = self._shortened[examples]
        sizes = np.add.reduceat(self._kept, firsts, dtype=np.int64)[clauses]
        clause_logs = np.add.reduceat(np.where(self._kept, formula.log_chances(-formula.literals), 0), firsts)[clauses]
        wanted = (sizes > 1) & (clause_logs >= least_log_chance)
        clauses, repeats = clauses[wanted], repeats[wanted]

        units = (self._offset - np.flatnonzero(~self._failing.any(axis=1))).astype(np.int32)
        units = units[formula.log_chances(units) >= least_log_chance]
        for index in np.argsort(-np.concatenate((self.influence(units), repeats)), kind="stable").tolist():
            if index < len(units):
                yield units[index : index + 1]
            else:
                clause = clauses[index - len(units)]
                span = slice(*formula.starts[clause : clause + 2])
                yield -formula.literals[span][self._kept[span]]

    def slice_around(self, literals: Literals) -> Literals | None:
        """The most influential of these literals, and as few others as keep every survivor out. None if all do not."""
        literals = literals[self._known[np.abs(literals)]]
        literals = literals[np.argsort(-self.influence(literals), kind="stable")]
        left_out = np.bitwise_or.accumulate(self._failing[literals + self._offset], axis=0)
        if not len(literals) or (left_out[-1] != self._failing[self._offset]).any():
            return None
        needed, influence = np.zeros(len(literals), np.uint8), self.influence(literals)
        ranks = np.zeros(len(self._failing), np.int64)
        ranks[self._offset - literals] = influence
        _greedy.shorten(-literals, np.array([0, len(literals)]), self._failing, ranks, needed)
        return literals[needed.view(bool) | (influence >= max(influence[0] / 2, policy.STRONG_CLAUSES))]
