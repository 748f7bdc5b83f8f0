"""Finds the slices that look like another mode, because very many clauses are at stake in them.

Such a mode may be out of reach of any chain: a system of XORs that a selector switches on, say. So it is judged by the
formula's structure, and not by a start.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from satsplit.sat.audit import policy
from satsplit.sat.audit.invariants import Breach, Literals, SampleInvariants
from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure import policy as structure_policy
from satsplit.sat.structure.shape import high_degree

PER_INVARIANT = 3e-5  # nominal seconds of the Python around each


class _Suspect(NamedTuple):
    breach: Breach
    implied: Literals
    peak: float  # the most clauses that are at stake in one of its literals, or in its habit
    is_guard: bool  # very many clauses share its habit
    is_strong: bool  # otherwise it falls a little short, as many do in a formula that has no other mode


class CandidateCubes:
    """The breaches of habits that propagation does not rule out, nor show to weigh less than exp(`log_least`)."""

    def __init__(
        self, formula: Formula, invariants: SampleInvariants, oracle: Oracle, log_least: float, most: int
    ) -> None:
        """It tests the `most` breaches that come first."""
        self._invariants, self._oracle, many = invariants, oracle, high_degree(formula.clause_count)
        # In a dense formula, every variable is in that many clauses.
        unusual = structure_policy.HIGH_DEGREE_RATIO * invariants.typical_influence
        self._outstanding, notable = max(many, unusual), max(policy.NOTABLE * many, unusual)
        self._sweeping = max(policy.SWEEPING_SHARE * formula.clause_count, self._outstanding)
        least_log_chance = log_least - formula.log_total_weight
        self._suspects, self.tested = [], 0
        for breach in islice(invariants.breaches(least_log_chance), most):
            self.tested += 1
            implied = self._implied(breach.literals)
            if implied is not None and formula.log_probabilities(implied).sum() >= least_log_chance:
                peak = max(breach.clauses, invariants.influence(implied).max())
                is_guard = breach.clauses >= policy.NOTABLE * many
                if (is_strong := is_guard or self._is_strong(implied)) or peak >= notable:
                    self._suspects.append(_Suspect(breach, implied, peak, is_guard, is_strong))
        self._suspects.sort(key=lambda suspect: (not suspect.is_strong, -suspect.peak))

    def slices(self) -> Iterator[tuple[Literals, bool]]:
        """Each with whether it is strong. The strongest come first, and only a guard may lie within an earlier one."""
        unseen: list[set[int]] = []
        reached: list[set[int]] = []  # a guard may still shut off a part of these, so they do not cover it
        for suspect in self._suspects:
            covered = unseen if suspect.is_guard else unseen + reached
            if not any(map(set(suspect.implied.tolist()).issuperset, covered)):
                literals = self._slice(suspect)
                (reached if self._invariants.share_in(literals) else unseen).append(set(literals.tolist()))
                yield literals, suspect.is_strong

    def _implied(self, literals: Literals) -> Literals | None:
        self._oracle.charge(PER_INVARIANT)
        return self._oracle.implied(literals.tolist())

    def _is_strong(self, implied: Literals) -> bool:
        """Whether one literal has great influence, or many together reach most of the formula."""
        influence = self._invariants.influence(implied)
        return bool(influence.max() >= self._outstanding or influence.sum() >= self._sweeping)

    def _slice(self, suspect: _Suspect) -> Literals:
        """A guard is not widened to where survivors are."""
        if not self._is_strong(suspect.implied):
            widest = None if suspect.is_guard else self._invariants.slice_around(suspect.implied, math.inf)
            return suspect.breach.literals if widest is None else widest
        core = self._core(suspect.implied)
        return suspect.breach.literals if suspect.is_guard and self._invariants.share_in(core) else core

    def _core(self, consequences: Literals) -> Literals:
        """The literals that make the slice strong. Some survivors may have them: they may still weigh too little."""
        literals = self._invariants.slice_around(consequences, self._outstanding)
        assert literals is not None
        implied = self._implied(literals)
        for literal in literals[::-1].tolist():
            fewer = literals[literals != literal]
            if len(fewer) and implied is not None and (wider := self._implied(fewer)) is not None:
                lost = self._invariants.influence(implied).sum() - self._invariants.influence(wider).sum()
                if lost < self._outstanding and self._is_strong(wider):
                    literals, implied = fewer, wider
        return literals
