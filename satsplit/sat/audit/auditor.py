"""The audit of one formula. It keeps the witnesses and cut sets, with which it examines each estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.witnesses import Witnesses
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import CountedCutSets, Job
from satsplit.sat.plan.tree import Estimated, Plan

if TYPE_CHECKING:
    from satsplit.sat.audit.cut_sets import CutSetCount
    from satsplit.sat.audit.partition import Partition
    from satsplit.sat.solver.chains import ModelChains

# Plans a slice, given the logarithm of what the other parts add to its count, and a `Planner`'s patience.
# None: the methods gave up.
PlanSlice = Callable[[Formula, float, float], Plan | None]


class Auditor:
    """Most formulas are counted exactly, and need only a witness. So the searches are imported when they start."""

    def __init__(self, job: Job, counters: AuditCounters) -> None:
        self.job, self.counters = job, counters
        self.witnesses = Witnesses(job)
        self.log_guess = -math.inf  # from an estimator's pilots, with what it was found to miss
        self.cut_sets: CutSetCount | None = None  # once a formula with uneven weights has been searched

    @cached_property
    def chains(self) -> ModelChains:
        from satsplit.sat.solver.chains import ModelChains

        return ModelChains(self.job.formula, self.job.run.check)

    @property
    def counted(self) -> CountedCutSets | None:
        return self.cut_sets.counted if self.cut_sets else None

    def find_witness(self, budget: float = 0.0) -> None:
        """Call it before a long step, so that a run which ends there has a proved bound."""
        if not self.witnesses.found:
            self.counters.witnesses += self.witnesses.roam(1, budget + policy.FIRST_WITNESS)

    def tight_cut_sets(self) -> CutSetCount | None:
        """Its cut sets, if the first few show that Karp and Luby's estimator can count them."""
        if self.cut_sets is None and self.job.formula.is_uneven:
            from satsplit.sat.audit.cut_sets import CutSetCount

            self.cut_sets = CutSetCount(self.job, self.chains, self.counters)
        return self.cut_sets if self.cut_sets and self.cut_sets.tight else None

    def finds_mixed(self, leaf: Estimated, variable: int) -> bool:
        """Whether many families of survivors have each value."""
        values = self.survivors(leaf)[:, variable - 1]
        return bool(min(np.mean(values > 0), np.mean(values < 0)) * leaf.tuned.statistics.lineages >= policy.UNLIKELY)

    def examine(self, job: Job, leaf: Estimated, plan: PlanSlice, *, until_refuted: bool) -> Partition:
        """Run the searches, and count what they find. The job is its own, with what is now known of the other cases."""
        from satsplit.sat.audit.examination import Examination

        self.counters.plans += 1
        examination = Examination(self, job, leaf, plan)
        parts = examination.parts
        try:
            for _ in examination.steps():
                if parts.uncounted is not None or (until_refuted and parts.refute):
                    break
        finally:  # a run that is stopped here still reports what was found
            self.counters.refuted += parts.refute
            self.log_guess = max(self.log_guess, parts.log_count)
        return parts

    def survivors(self, leaf: Estimated) -> NDArray[np.int8]:
        return leaf.method.survivors(leaf.tuned.statistics, seeds.stream(self.job.run.seed, f"{self.job.name} audit"))
