"""The state that all the audits of one formula share, whichever estimator is being audited.

The planner may have several estimators of one formula audited. Even before it has an estimator, it may ask for cut
sets, or for a witness, which is a model from a SAT solver that proves a lower bound. The solvers and their findings are
kept here, so that none of that work is repeated. Most formulas are counted exactly and need at most a witness, so the
other solvers are imported only when they are first used.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.runs import seeds
from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.witnesses import Witnesses
from satsplit.sat.methods.protocol import CountedCutSets, Job
from satsplit.sat.plan.tree import Estimated

if TYPE_CHECKING:
    from satsplit.sat.audit.cut_sets import CutSetCount
    from satsplit.sat.solver.chains import ModelChains


class AuditState:
    """The witnesses, cut sets and solvers of one formula, which all the audits of its estimators share."""

    def __init__(self, job: Job, counters: AuditCounters) -> None:
        self.job = job
        self.counters = counters
        self.witnesses = Witnesses(job)
        # The formula's cut sets. The first call of `usable_cut_sets` sets this, but only if some projection variable
        # has different weights for its two values.
        self.cut_sets: CutSetCount | None = None

    @cached_property
    def chains(self) -> ModelChains:
        """The solver that draws models and runs Markov chains among them. Searches and estimators use copies of it."""
        from satsplit.sat.solver.chains import ModelChains

        return ModelChains(self.job.formula, self.job.run.check)

    @property
    def counted(self) -> CountedCutSets | None:
        """The cut sets whose models already have an estimator of their own, if there are any."""
        return self.cut_sets.counted if self.cut_sets else None

    def find_witness(self, budget: float = 0.0) -> None:
        """Look for one model within `budget + policy.FIRST_WITNESS_BUDGET` work units, unless one is known.

        The planner calls this before a long step, so that a run which is stopped in that step has a proved bound.
        """
        if not self.witnesses.found:
            self.counters.witnesses += self.witnesses.search(1, budget + policy.FIRST_WITNESS_BUDGET)

    def usable_cut_sets(self) -> CutSetCount | None:
        """Return the formula's cut sets if they are usable, and None if they are not or the formula has none.

        The sets are usable if at least the share `policy.LEAST_ACCEPTANCE` of the draws of Karp and Luby's estimator
        are models. The first call finds a few sets, and measures that share on them. An unweighted formula has no rare
        literals, and so no cut sets.
        """
        if self.cut_sets is None and self.job.formula.is_uneven:
            from satsplit.sat.audit.cut_sets import CutSetCount

            self.cut_sets = CutSetCount(self.job, self.chains, self.counters)
        return self.cut_sets if self.cut_sets and self.cut_sets.are_usable else None

    def survivors(self, leaf: Estimated) -> NDArray[np.int8]:
        """Return models in which an estimator's pilots ended, with a row for each model.

        Column v - 1 is for variable v. An entry is 1 for true, -1 for false, or 0 for an existential variable to which
        the estimator gives no value.
        """
        signs = leaf.method.survivors(leaf.tuned.statistics, seeds.stream(self.job.run.seed, f"{self.job.name} audit"))
        # An estimator that sees linear constraints whole knows nothing of the variables of their encoding.
        return np.pad(signs, ((0, 0), (0, self.job.formula.variables - signs.shape[1])))
