"""What all of an estimator's survivors do, although the formula does not say so.

A habit is a literal that they all hold, or a part of a clause that they all satisfy. A model that breaks a habit lies
in a slice of the formula that no survivor reached. A slice is given by the literals that its models share.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import _greedy
from satsplit.sat.formula import Formula

Literals = NDArray[np.int32]


class Breach(NamedTuple):
    """The slice in which a habit is broken."""

    literals: Literals
    clauses: int  # that have this habit as their part, if it has several literals


class SampleInvariants:
    """`sample` has a row for each survivor: 1, -1, or 0 where a hidden variable's value is not its own."""

    def __init__(self, formula: Formula, sample: NDArray[np.int8]) -> None:
        self._formula, self._offset, self._size = formula, formula.variables, len(sample)
        self._known = np.concatenate(([False], sample.all(axis=0)))
        # A row for each literal, and in the middle one for literal 0, which every survivor fails.
        failing = np.zeros((2 * formula.variables + 1, -(-len(sample) // 64) * 64), bool)
        failing[: self._offset, : len(sample)] = sample.T[::-1] >= 0
        failing[self._offset, : len(sample)] = True
        failing[self._offset + 1 :, : len(sample)] = sample.T <= 0
        self._failing, self._rarity = np.packbits(failing, axis=1).view(np.uint64), failing.sum(axis=1) / len(sample)

        rows, lengths = formula.literals + self._offset, np.diff(formula.starts)
        kept = np.zeros(len(rows), np.uint8)
        _greedy.shorten(
            formula.literals, formula.starts, self._failing, np.bincount(rows, minlength=len(failing)), kept
        )
        self._kept, sizes = kept.view(bool), np.add.reduceat(kept, formula.starts[:-1], dtype=np.int64)
        self._longer_habits = np.flatnonzero((sizes > 1) & (sizes < lengths))
        spare, sole = rows[~self._kept], rows[self._kept & np.repeat(sizes == 1, lengths)]
        self._influence = self._rarity * np.bincount(spare, minlength=len(failing))
        self._influence += np.bincount(sole, minlength=len(failing))[::-1]
        self.means = 1 - self._rarity[self._offset + 1 :]  # the share of the survivors in which each variable is true

    def influence(self, literals: Literals) -> NDArray[np.float64]:
        """The clauses at stake in each: those that it newly excuses, and those that rested on its negation alone."""
        return self._influence[literals + self._offset]

    @property
    def typical_influence(self) -> float:
        """The influence of the median variable, at its more influential value."""
        return float(np.sort(np.maximum(self._influence, self._influence[::-1]))[self._offset])

    def shares(self, literals: Literals) -> NDArray[np.float64]:
        """The share of the survivors that hold each literal."""
        return self._rarity[self._offset - literals]

    def unseen(self, literals: Literals) -> Literals:
        """Those of the literals that no survivor has."""
        return literals[self.shares(literals) == 0]

    def share_in(self, literals: Literals) -> float:
        """Of the survivors."""
        outside = np.bitwise_or.reduce(self._failing[literals + self._offset], axis=0)
        return 1 - float(np.unpackbits(outside.view(np.uint8)).sum()) / self._size

    def breaches(self, least_log_chance: float) -> Iterator[Breach]:
        """Those with the most clauses at stake come first. Those whose literals are too unlikely are left out."""
        formula, firsts = self._formula, self._formula.starts[:-1]
        units = (self._offset - np.flatnonzero(self._rarity == 0)).astype(np.int32)
        units = units[formula.log_probabilities(units) >= least_log_chance]
        logs = np.add.reduceat(np.where(self._kept, formula.log_probabilities(-formula.literals), 0), firsts)
        clauses = self._longer_habits[logs[self._longer_habits] >= least_log_chance]
        signatures = np.add.reduceat(
            np.sqrt(formula.literals + (self._offset + np.pi)).view(np.uint64) * self._kept, firsts
        )
        _, examples, repeats = np.unique(signatures[clauses], return_index=True, return_counts=True)
        for index in np.argsort(-np.concatenate((self.influence(units), repeats)), kind="stable").tolist():
            if index < len(units):
                yield Breach(units[index : index + 1], 0)
            else:
                clause = clauses[examples[index - len(units)]]
                span = slice(*formula.starts[clause : clause + 2])
                yield Breach(-formula.literals[span][self._kept[span]], int(repeats[index - len(units)]))

    def roots(self, least_log_chance: float, threshold: float) -> tuple[Iterator[Literals], Iterator[Literals]]:
        """The unseen literals with a probability under the threshold that excuse a clause, and the other breaches.

        The rarest literals are left out, as long as their probabilities add up to less than exp(`least_log_chance`).
        """
        units = self.unseen(np.arange(-self._offset, self._offset + 1, dtype=np.int32))
        rare = units[self._formula.log_probabilities(units) < math.log(threshold)]
        known, rare = set(rare.tolist()), rare[np.argsort(self._formula.log_probabilities(rare), kind="stable")]
        matter = np.logaddexp.accumulate(self._formula.log_probabilities(rare)) >= least_log_chance
        rare = rare[matter & (self.influence(rare) > 0)]
        others = (breach.literals for breach in self.breaches(least_log_chance))
        ranked = rare[np.argsort(-self.influence(rare), kind="stable"), np.newaxis]
        return iter(ranked), (root for root in others if len(root) > 1 or root[0] not in known)

    def slice_around(self, literals: Literals, enough: float) -> Literals | None:
        """Those of the literals that have `enough` influence, and as few others as keep every survivor out.

        The most influential come first. None if all of them together do not keep the survivors out.
        """
        literals = literals[self._known[np.abs(literals)]]
        if not len(literals) or self.share_in(literals):
            return None
        literals = literals[np.argsort(-self.influence(literals), kind="stable")]
        needed, ranks = np.zeros(len(literals), np.uint8), np.zeros(len(self._failing), np.int64)
        ranks[self._offset - literals] = np.arange(len(literals), 0, -1)
        _greedy.shorten(-literals, np.array([0, len(literals)]), self._failing, ranks, needed)
        return literals[needed.view(bool) | (self.influence(literals) >= enough)]
