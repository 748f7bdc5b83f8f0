"""The planner's entry to the audit.

An `Auditor` belongs to one formula. Given an estimator of that formula, it runs the searches of `searches.py`, and
returns a `Partition`: the estimator together with the parts that it missed. Most formulas are counted exactly and are
never audited, so the searches are imported only when they first run.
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
        # The logarithm of the highest count that any audited estimator's pilots gave, with what it missed added.
        self.log_estimate = -math.inf

    def reaches_both_values(self, leaf: Estimated, variable: int) -> bool:
        """Return whether an estimator's survivors have each value of a variable in many independent lineages."""
        values = self.survivors(leaf)[:, variable - 1]
        smaller_share = min(np.mean(values > 0), np.mean(values < 0))
        return bool(smaller_share * leaf.tuned.statistics.lineages >= policy.ENOUGH_LINEAGES)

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
            # A run that is stopped during a search still reports what was found before it.
            self.counters.too_low += partition.is_too_low
            self.log_estimate = max(self.log_estimate, partition.log_count)
        return partition
