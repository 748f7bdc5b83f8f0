"""Takes each component of a plan from the chances that it gives exactly to all of them."""

import math
from typing import NamedTuple

import numpy as np

from satsplit.runs.settings import Progress
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan, Product
from satsplit.sat.queries import policy
from satsplit.sat.queries.exact_marginals import known_log_odds
from satsplit.sat.queries.sampled_marginals import SampledMarginals
from satsplit.sat.simplify.components import Part
from satsplit.splitting.population import Floats, Indices


class MarginalEstimates(NamedTuple):
    """Of the user's variables. Those of the hidden ones are NaN, and so is all that a stopped run does not know."""

    log_odds: Floats
    half_widths: Floats  # 0 where the value is exact
    replicates: int = 0  # the fewest behind an estimate


class _Open:
    """A component with chances that its plan does not give."""

    def __init__(self, job: Job, part: Part, plan: Plan, log_odds: Floats, wanted: Indices) -> None:
        self.job, self.part, self.plan, self.log_odds, self._wanted = job, part, plan, log_odds, wanted
        self.sampled: SampledMarginals | None = None
        self.recount = None
        if plan.known is not None:
            from satsplit.sat.queries.recount import Recount

            self.recount = Recount(job, plan, log_odds, wanted)

    def unknown(self) -> Indices:
        return self._wanted[np.isnan(self.log_odds[self._wanted])]


class MarginalQuery:
    """What it has `found` is true at any point, so also of a run that was stopped."""

    def __init__(self, job: Job, plan: Plan) -> None:
        assert isinstance(plan, Product)
        self._job, self._log_odds = job, known_log_odds(plan)
        formula = job.formula
        self._asked = np.zeros(len(self._log_odds), bool)
        self._own = formula.own_count
        self._asked[: self._own] = formula.projection_mask()[1 : self._own + 1]
        self._open, unknown = [], self._asked & np.isnan(self._log_odds)
        for number, (part, term) in enumerate(zip(plan.reduction.parts, plan.terms, strict=True)):
            if (wanted := np.flatnonzero(unknown[part.names - 1].any(axis=0))).size:
                own = job.on(part.formula, name=f"{job.name} chances {number}")
                self._open.append(_Open(own, part, term, self._log_odds[part.names[0] - 1], wanted))

    def pursue(self, abs_error: float) -> None:
        """A long recount comes after the estimates, which then stand if it does not end."""
        exactly = self._job.method == "exact"
        for component in self._open:
            if component.recount:
                component.recount.advance_to(math.inf if exactly else policy.FIRST_RECOUNT * component.recount.worth)
        if not exactly:
            self._sample(abs_error)
            for component in self._open:
                if component.recount:
                    component.recount.advance_to(component.recount.worth)

    def _sample(self, abs_error: float) -> None:
        """The components take turns, so that a time limit leaves none without an estimate."""
        run, samplers = self._job.run, []
        for component in self._open:
            if len(wanted := component.unknown()):
                component.sampled = SampledMarginals(
                    run, component.job.name, component.plan, len(component.log_odds), wanted
                )
                samplers.append(component.sampled)
        if samplers:
            run.snapshot = lambda: self._progress(abs_error)
        while behind := [(s, look) for s in samplers if (look := s.next_look(abs_error)) > s.moments.rounds]:
            for sampler, look in behind:
                sampler.advance_to(look)

    def _progress(self, abs_error: float) -> Progress:
        found = self.found()
        widest = float(found.half_widths[self._asked[: self._own]].max())
        fraction = 0.0 if math.isnan(widest) else min((abs_error / widest) ** 2, 1)
        return Progress("estimating", found.replicates, fraction=fraction)

    def found(self) -> MarginalEstimates:
        confidence, log_odds = self._job.run.settings.confidence, self._log_odds.copy()
        half_widths, rounds = np.zeros(len(log_odds)), []
        for component in self._open:
            own, widths, unknown = component.log_odds.copy(), np.zeros(len(component.log_odds)), component.unknown()
            widths[unknown] = np.nan
            if len(unknown) and (sampled := component.sampled):
                moments, positions = sampled.moments, np.searchsorted(sampled.wanted, unknown)
                summary = moments.summary(confidence)
                rounds.append(moments.rounds)
                if summary.log_mean > -math.inf:
                    chances = moments.chances()[positions]
                    with np.errstate(divide="ignore"):
                        own[unknown] = np.log(chances / (1 - chances))
                if summary.trusted:
                    widths[unknown] = moments.half_widths(confidence)[positions]
            log_odds[component.part.names - 1], half_widths[component.part.names - 1] = own, widths
        log_odds[~self._asked] = half_widths[~self._asked] = np.nan
        return MarginalEstimates(log_odds[: self._own], half_widths[: self._own], min(rounds, default=0))
