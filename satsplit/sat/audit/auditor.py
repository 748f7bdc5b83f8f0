"""The planner's entry to the audit.

The audit searches for models that an estimator has missed. An `Auditor` belongs to one formula. Given an estimator of
that formula, it runs the searches of `searches.py`, and returns a `Partition`: a sum of the estimator and of separate
counts for the missed models. Most formulas are counted exactly and are never audited, so the searches are imported only
when they first run.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.state import AuditState
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated

if TYPE_CHECKING:
    from satsplit.sat.audit.partition import Partition
    from satsplit.sat.audit.searches import PlanPart


class Auditor(AuditState):
    """The auditor of all the estimators of one formula."""

    def __init__(self, job: Job, counters: AuditCounters) -> None:
        super().__init__(job, counters)
        # The logarithm of the highest estimate of the formula's count from any audit so far. Each audit's estimate is
        # that of the audited estimator's pilots, plus the count of the missed models.
        self.log_estimate = -math.inf

    def reaches_both_values(self, leaf: Estimated, variable: int) -> bool:
        """Return whether both values of a variable are well represented among the estimator's survivors.

        The survivors are the models in which the estimator's pilots ended. For each value, `share * n` must reach
        `policy.ENOUGH_LINEAGES`, where share is the fraction of the survivors with that value, and n is the effective
        sample size of all the survivors.
        """
        values = self.survivors(leaf)[:, variable - 1]
        smaller_share = min(np.mean(values > 0), np.mean(values < 0))
        return bool(smaller_share * leaf.tuned.statistics.effective_size >= policy.ENOUGH_LINEAGES)

    def find_missed_models(self, job: Job, leaf: Estimated, plan_part: PlanPart, *, stop_if_too_low: bool) -> Partition:
        """Search for models that the estimator `leaf` missed, count them, and return the resulting sum.

        `job` is the auditor's own job, updated with what is now known of the rest of the user's formula. `plan_part`
        plans the count of a cube that a search finds. With `stop_if_too_low`, the searches end as soon as the estimator
        is known to be too low, for a caller that will not use the sum in that case.
        """
        from satsplit.sat.audit.searches import Searches

        self.counters.audits += 1
        searches = Searches(self, job, leaf, plan_part)
        partition = searches.partition
        try:
            for _ in searches.steps():
                if partition.uncounted is not None or (stop_if_too_low and partition.is_too_low):
                    break
        finally:
            # Record the audit's verdict and estimate even if a time limit or an interrupt has stopped a search, so that
            # the result can report them.
            self.counters.too_low += partition.is_too_low
            self.log_estimate = max(self.log_estimate, partition.log_count)
        return partition
