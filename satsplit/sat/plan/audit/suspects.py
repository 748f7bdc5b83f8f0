"""Chooses the slices that are worth counting apart."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.plan.audit.habits import Breach, Habits, Literals
from satsplit.sat.plan.shape import outstanding
from satsplit.sat.solver.oracle import Oracle

PER_HABIT = 3e-5  # nominal seconds of the Python around each


class Suspect(NamedTuple):
    literals: tuple[int, ...]
    strong: bool  # so many clauses are at stake in it that it looks like another mode
    notable: bool  # it falls short of that by too little to be left unsettled
    seen: float  # the share of the survivors that are in it


class _Lead(NamedTuple):
    breach: Breach
    implied: Literals
    rank: tuple[bool, float]
    strength: float  # strong from 1 on
    is_guard: bool  # very many clauses share its habit


class Suspects:
    """The breaches of habits that propagation does not rule out, nor show to weigh less than exp(`log_least`).

    How often each is `seen` goes by the survivors of `judge`.
    """

    def __init__(self, formula: Formula, habits: Habits, judge: Habits, oracle: Oracle, log_least: float) -> None:
        self._habits, self._judge, self._oracle = habits, judge, oracle
        self._outstanding = outstanding(formula.clause_count)
        self._sweeping = max(policy.SWEEPING_SHARE * formula.clause_count, self._outstanding)
        least_log_chance = log_least - formula.log_total_weight
        self._leads, self.tested = [], 0
        for breach in islice(habits.breaches(least_log_chance), policy.MOST_HABITS):
            self.tested += 1
            implied = self._implied(breach.literals)
            if implied is not None and (logs := formula.log_chances(implied)).sum() >= least_log_chance:
                # One whose rare literals cost far more than it seems to gain comes last.
                balance = logs[logs < math.log(policy.RARE)].sum() + habits.log_gain(implied)
                peak = max(breach.clauses, habits.influence(implied).max())
                rank = bool(balance >= math.log(policy.FAINT)), peak
                shared = breach.clauses / self._outstanding
                self._leads.append(_Lead(breach, implied, rank, max(shared, self._strength(implied)), shared >= 1))
        self._leads.sort(key=lambda lead: lead.rank, reverse=True)

    def ranked(self, *, strong: bool) -> Iterator[Suspect]:
        """Those with the most clauses at stake come first, and only a guard may lie within an earlier one."""
        unseen: list[set[int]] = []
        reached: list[set[int]] = []  # a guard may still shut off a part of these, so they do not cover it
        for lead in self._leads:
            covered = unseen if lead.is_guard else unseen + reached
            if (lead.strength >= 1) != strong or any(map(set(lead.implied.tolist()).issuperset, covered)):
                continue
            literals = self._strong_slice(lead) if strong else self._widest(lead.implied)
            seen = self._judge.share_in(literals)
            (reached if seen else unseen).append(set(literals.tolist()))
            yield Suspect(tuple(literals.tolist()), strong, strong or self._holds_notable(literals), seen)

    def _implied(self, literals: Literals) -> Literals | None:
        self._oracle.charge(PER_HABIT)
        return self._oracle.implied(literals.tolist())

    def _strength(self, implied: Literals) -> float:
        """1 or more if one literal has great influence, or many together reach most of the formula."""
        influence = self._habits.influence(implied)
        return float(max(influence.max() / self._outstanding, influence.sum() / self._sweeping))

    def _holds_notable(self, literals: Literals) -> bool:
        """A slice stands for every breach within it."""
        return any(
            policy.NOTABLE <= lead.strength < 1 and np.isin(literals, lead.implied).all() for lead in self._leads
        )

    def _widest(self, implied: Literals) -> Literals:
        """Of the breaches that follow from this one, the one that implies least. It is the cause of the others."""
        true = set(implied.tolist())
        causes = [lead for lead in self._leads if true.issuperset(lead.breach.literals.tolist())]
        return min(causes, key=lambda lead: len(lead.implied)).breach.literals

    def _strong_slice(self, lead: _Lead) -> Literals:
        """A guard is not widened to where survivors are."""
        if self._strength(lead.implied) < 1:
            return lead.breach.literals
        core = self._core(lead.implied)
        return lead.breach.literals if lead.is_guard and self._judge.share_in(core) else core

    def _core(self, consequences: Literals) -> Literals:
        """The literals that make the slice strong. Some survivors may have them: they may still weigh too little."""
        literals = self._habits.slice_around(consequences, self._outstanding)
        assert literals is not None
        implied = self._implied(literals)
        for literal in literals[::-1].tolist():
            fewer = literals[literals != literal]
            if len(fewer) and implied is not None and (wider := self._implied(fewer)) is not None:
                lost = self._habits.influence(implied).sum() - self._habits.influence(wider).sum()
                if lost < self._outstanding and self._strength(wider) >= 1:
                    literals, implied = fewer, wider
        return literals
