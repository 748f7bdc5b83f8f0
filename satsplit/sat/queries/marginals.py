"""Computes all the marginals of a formula, from a plan for counting it.

The plan gives many marginals exactly (`exact_marginals.py`). A marginal is missing if its variable is in a component
that was estimated, or was eliminated by simplification. If a component with an eliminated variable was counted exactly,
that component is counted again without eliminating the variable (`recount.py`). The marginals of estimated components,
and any that such a *recount* does not find within its budget, are estimated from sampled models
(`sampled_marginals.py`).
"""

import logging
import math
from typing import TYPE_CHECKING

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.settings import Progress
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan, Product
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import schedule_for
from satsplit.sat.queries import policy
from satsplit.sat.queries.exact_marginals import known_log_odds
from satsplit.sat.queries.sampled_marginals import SampledMarginals
from satsplit.sat.queries.sampler import why_zero
from satsplit.sat.simplify.components import Part
from satsplit.splitting.population import Floats, Indices
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.sat.queries.recount import Recount

logger = logging.getLogger(__name__)


@struct
class MarginalEstimates:
    """The marginals of the user's variables, as far as they are known at one moment."""

    # Entry v - 1 is the log odds that variable v is true. It is NaN for an existential variable, and for one whose
    # marginal is not yet known.
    log_odds: Floats
    # Entry v - 1 is the half-width of the interval for variable v, as a probability and not in log odds. It is 0 for an
    # exact value, and NaN where there is no interval.
    half_widths: Floats
    # Whether every projection variable has a value.
    complete: bool
    # The smallest number of replicates on which any estimated marginal is based, or 0 if none is estimated.
    replicates: int = 0
    # The audit's report that the plan's estimator misses models, or an empty string. If there is such a report, no
    # estimated marginal has an interval.
    objection: str = ""


class _OpenComponent:
    """A component with some marginals that its plan does not give, and the work that is under way to get them.

    Entry v - 1 of `log_odds` is the exact log odds of the component's variable v, or NaN if that is unknown. `wanted`
    has the indices into `log_odds` of the marginals that the user asked for and the plan did not give. `part` has the
    component's formula, and the numbers that its variables have in the whole formula.
    """

    def __init__(self, job: Job, part: Part, plan: Plan, log_odds: Floats, wanted: Indices) -> None:
        self.part = part
        self._job = job
        self._plan = plan
        self._log_odds = log_odds
        self._wanted = wanted
        self.sampled: SampledMarginals | None = None
        self.recount: Recount | None = None
        if plan.known is not None:
            from satsplit.sat.queries import recount

            self.recount = recount.Recount(job, plan, log_odds, wanted)

    def unknown(self) -> Indices:
        """Return the indices of the wanted marginals that are still not known exactly."""
        return self._wanted[np.isnan(self._log_odds[self._wanted])]

    def start_sampling(self) -> SampledMarginals:
        """Create and return the estimator of the marginals that are still unknown."""
        job = self._job
        self.sampled = SampledMarginals(job.run, job.name, self._plan, len(self._log_odds), self.unknown())
        return self.sampled

    def estimates(self) -> tuple[Floats, Floats]:
        """Return the log odds and half-widths of all the component's variables, exact if possible or else estimated."""
        unknown = self.unknown()
        log_odds = self._log_odds.copy()
        half_widths = np.zeros(len(log_odds))
        half_widths[unknown] = np.nan
        if len(unknown) and self.sampled:
            positions = np.searchsorted(self.sampled.wanted, unknown)
            log_odds[unknown] = self.sampled.log_odds()[positions]
            half_widths[unknown] = self.sampled.half_widths()[positions]
        return log_odds, half_widths


class MarginalQuery:
    """The computation of a job's marginals, to within `abs_error` where they are estimated.

    `estimates` is valid at any moment, so it can be read after a time limit or an interrupt has broken off `compute`.
    """

    def __init__(self, job: Job, abs_error: float) -> None:
        self.planner = Planner(job, schedule_for(job))
        self._job = job
        self._abs_error = abs_error
        # A mask that marks the projection variables, which are the only ones whose marginals are reported. It has an
        # entry for each of the user's variables, and none for the auxiliary variables of any encoding.
        self._is_asked = job.formula.projection_mask()[1 : job.formula.user_variable_count + 1]
        # The exact log odds that the plan gives, with entry v - 1 for variable v, and NaN where it gives none. This is
        # None until the plan has been read.
        self._log_odds: Floats | None = None
        self._open: list[_OpenComponent] = []
        self._objection = ""

    def compute(self) -> None:
        """Plan the count, and then find the marginals, which `estimates` returns.

        If the planner gives up, all the marginals stay unknown. Raise `InputError` if the formula's count is 0.
        """
        if (plan := self.planner.plan()) is None:
            return
        if plan.known == 0:
            raise InputError(f"{why_zero(self._job.formula)}, so it has no marginals")
        self._objection = next((end.objection for end in self.planner.root.ends() if end.objection), "")
        self._read_plan(plan)
        if self._job.method == "exact":
            self._recount(math.inf)
            return
        # Recount briefly for exact marginals, then estimate the rest by sampling, and only then spend the remaining
        # budget on recounting. In this order there is an answer even if the time limit interrupts the recount.
        self._recount(policy.RECOUNT_BEFORE_ESTIMATES)
        self._sample()
        self._recount(1.0)

    def estimates(self) -> MarginalEstimates:
        """Return what is known of the marginals now."""
        size = len(self._is_asked)
        if self._log_odds is None:
            return MarginalEstimates(np.full(size, np.nan), np.full(size, np.nan), complete=False)
        log_odds = self._log_odds.copy()
        half_widths = np.zeros(len(log_odds))
        for component in self._open:
            indices = component.part.names - 1
            log_odds[indices], half_widths[indices] = component.estimates()
        if self._objection:
            half_widths[half_widths != 0] = np.nan
        log_odds = np.where(self._is_asked, log_odds[:size], np.nan)
        half_widths = np.where(self._is_asked, half_widths[:size], np.nan)
        complete = not np.isnan(log_odds[self._is_asked]).any()
        replicates = [each.sampled.replicates for each in self._open if each.sampled and len(each.unknown())]
        return MarginalEstimates(log_odds, half_widths, complete, min(replicates, default=0), self._objection)

    def _read_plan(self, plan: Plan) -> None:
        """Take the exact marginals from the plan, and list the components in which some are missing."""
        job = self._job
        # A network that was counted whole is its own single component.
        whole = [(Part(job.formula, np.arange(1, job.formula.variables + 1)[np.newaxis]), plan)]
        parts = list(zip(plan.reduction.parts, plan.terms, strict=True)) if isinstance(plan, Product) else whole
        log_odds = known_log_odds(plan)
        is_missing = np.zeros(len(log_odds), bool)
        is_missing[: len(self._is_asked)] = self._is_asked
        is_missing &= np.isnan(log_odds)
        for number, (part, term) in enumerate(parts):
            # One entry of `parts` may stand for several identical components. Row i of `part.names` has the numbers
            # that the variables of the i-th copy have in the whole formula. A variable is wanted if its marginal is
            # missing in any copy.
            if (wanted := np.flatnonzero(is_missing[part.names - 1].any(axis=0))).size:
                part_job = job.on(part.formula, name=f"{job.name} marginals {number}")
                self._open.append(_OpenComponent(part_job, part, term, log_odds[part.names[0] - 1], wanted))
        self._log_odds = log_odds
        asked = int(self._is_asked.sum())
        logger.info("the plan gives %d of the %d marginals exactly", asked - is_missing.sum(), asked)

    def _recount(self, share: float) -> None:
        """Recount the exactly counted components, to find the marginals of variables that simplification eliminated.

        A component's recount starts no further time slice once its total work, including that of earlier calls, reaches
        `share` times its `Recount.budget`.
        """
        unsettled = [(each, each.recount) for each in self._open if each.recount and len(each.unknown())]
        if not unsettled:
            return
        before = sum(len(component.unknown()) for component, _ in unsettled)
        logger.info("counting again for the exact marginals of %d variables that simplification eliminated", before)
        for _, recount in unsettled:
            recount.advance_to(share * recount.budget)
        left = sum(len(component.unknown()) for component, _ in unsettled)
        spent = sum(recount.spent for _, recount in unsettled)
        logger.info("counting again has taken %.2g work units, and left %d of those marginals unknown", spent, left)

    def _sample(self) -> None:
        """Estimate the unknown marginals from sampled models.

        The components take turns, so that each has an estimate if the time limit comes first.
        """
        running = [component.start_sampling() for component in self._open if len(component.unknown())]
        if not running:
            return
        logger.info("estimating %d marginals from sampled models", sum(len(sampled.wanted) for sampled in running))
        self._job.run.snapshot = self._progress
        # If the audit found that the estimator misses models, no intervals will be reported. In that case set the
        # target error to 1, the whole range of a probability, so that sampling stops early.
        abs_error = 1 if self._objection else self._abs_error
        logged = 0
        while running:
            for sampled in running:
                sampled.advance_to_next_look(abs_error)
            replicates = min(sampled.replicates for sampled in running)
            if replicates >= 2 * logged and logger.isEnabledFor(logging.INFO):
                logged = replicates
                widest = self._widest(self.estimates())
                error = "but not all have intervals" if math.isnan(widest) else f"to within {widest:.2g}"
                logger.info("%d replicates give the marginals, %s", replicates, error)
            running = [sampled for sampled in running if not sampled.rule.done]

    def _progress(self) -> Progress:
        """Return a progress report, in which the fraction done is `(abs_error / widest half-width)**2`, at most 1.

        This assumes that the error falls as one over the square root of the number of replicates.
        """
        estimates = self.estimates()
        widest = self._widest(estimates)
        fraction = 0.0 if math.isnan(widest) else (self._abs_error / max(widest, self._abs_error)) ** 2
        return Progress("estimating", estimates.replicates, fraction=fraction)

    def _widest(self, estimates: MarginalEstimates) -> float:
        """Return the largest half-width of any projection variable's interval, or NaN if one has no interval."""
        return float(estimates.half_widths[self._is_asked].max())
