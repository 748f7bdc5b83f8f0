"""`method="split"`: Gibbs splitting on the formula as read, with no simplification."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.runs.report import LN10
from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs.method import Gibbs
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.auditor import Auditor
from satsplit.sat.plan.audit.verdict import Findings, Tally
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.draft import Draft
from satsplit.sat.plan.tree import Estimated, Plan, Product
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.terms import encode_terms
from satsplit.sat.simplify.units import without_repeats
from satsplit.sat.simplify.xors import encode_xors
from satsplit.splitting.intervals import MIN_REPLICATES, summarise
from satsplit.splitting.notation import readable

NAMED_LITERALS = 8


class PlainPlanner:
    """The audit may object to the plan, but changes nothing in it."""

    def __init__(self, job: Job) -> None:
        self._job, self.tally = job, Tally()
        self._auditor: Auditor | None = None
        self._slices: list[Draft] = []
        self._log_free, self._patience = 0.0, policy.SECOND_OPINION
        self._objection = ""

    def plan(self) -> Plan | None:
        """None if no pilot found a model."""
        job = self._job
        if job.formula.shown_count < job.formula.variables:
            raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
        formula = encode_xors(encode_terms(replace(job.formula, shown=None)))
        if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
            return Product(formula, Reduction([0]))
        free, part = outside_clauses(formula, np.zeros(formula.variables + 1, np.int8)), in_clauses(formula)
        if not formula.clause_count:
            return Product(formula, free)
        self._log_free = free.log_factor
        if (plain := _without_zero_weights(without_repeats(part.formula))).clause_count:
            self._auditor = Auditor(replace(job, formula=plain, log_rest=None), self.tally)
            self._auditor.find_witness()
        gibbs = _tuned(Gibbs(replace(job, formula=part.formula, log_rest=self._log_free)))
        if gibbs.offer is None:
            if self._auditor:
                self._auditor.find_witness(policy.SEARCH_SHARE * gibbs.spent)
            return None
        leaf, self._patience = Estimated(gibbs.offer, gibbs), self._patience + gibbs.spent
        if self._auditor and leaf.needs_audit:
            self._objection = self._audited(self._auditor, leaf, part.names[0])
        return Product(formula, replace(free, parts=[part]), (leaf,))

    def findings(self) -> Findings:
        witnessed = [self._auditor.witnesses.log_bound] if self._auditor else []
        log_bound = max([-math.inf, *witnessed, *(draft.log_bound() for draft in self._slices)])
        return Findings(self.tally, self._log_free + log_bound, objection=self._objection)

    def details(self) -> dict[str, Any]:
        return {}

    def _audited(self, auditor: Auditor, leaf: Estimated, names: NDArray[np.int64]) -> str:
        """The objection to the estimator, if there is one."""
        found = auditor.examine(auditor.job, leaf, self._second_opinion, until_refuted=True)
        if found.uncounted is not None:
            return self._described(found.uncounted, -math.inf, names)
        if found.refute:
            heaviest = max(found.missed, key=lambda missed: missed.log_count)
            return self._described(heaviest.literals, found.log_missed, names)
        if not auditor.job.formula.is_uneven:
            return ""
        # The searches for rare causes need the formula's inputs, which only the default planner finds.
        if (draft := self._second_opinion(auditor.job.formula, -math.inf)) is None:
            return self._described((), -math.inf, names)
        log_own, own_spread = self._replicated("own", leaf)
        log_other, other_spread = self._replicated("other", draft.frozen())
        if log_other - log_own <= max(math.hypot(own_spread, other_spread), math.log1p(policy.MISSED_SHARE)):
            return ""
        return self._described((), log_other + math.log(-math.expm1(log_own - log_other)), names)

    def _replicated(self, name: str, plan: Plan) -> tuple[float, float]:
        """The logarithm of its count, and how far that may be out. Pilots are too rough to compare."""
        if plan.experiment is None:
            return plan.log_count, 0.0
        run = self._job.run
        replicates = run.batch(f"{self._job.name} {name} count", plan.experiment, MIN_REPLICATES)
        summary = summarise([replicate.log_estimates[1] for replicate in replicates], policy.OPINIONS_AGREE)
        return plan.experiment.log_scale + summary.log_mean, min(summary.log_spread, policy.WIDEST_OPINION)

    def _second_opinion(self, formula: Formula, log_others: float, patience: float = math.inf) -> Draft | None:
        """The default planner's draft for a part of the formula."""
        name = f"{self._job.name} slice {len(self._slices) + 1}"
        job = Job(run=self._job.run, name=name, formula=formula, log_others=log_others, log_rest=None)
        planner = Planner(job, Tally(), min(patience, self._patience), follows_hub=True)
        self._slices.append(planner.draft)
        return planner.draft if planner.decides() else None

    def _described(self, cube: tuple[int, ...], log_missed: float, names: NDArray[np.int64]) -> str:
        literals, own = np.array(cube, int), self._job.formula.own_count
        named = [x for x in (np.sign(literals) * names[np.abs(literals) - 1]).tolist() if abs(x) <= own]
        listed = " ".join(map(str, named[:NAMED_LITERALS])) + " ..." * (len(named) > NAMED_LITERALS)
        which = f"the models with the literals {listed}" if 0 < len(named) == len(cube) else "some that a solver finds"
        log10 = (self._log_free + log_missed) / LN10
        loss = (
            f"missed part of the count, about {readable(log10, 2)}" if log10 > -math.inf else "may have missed models"
        )
        return f"Splitting {loss}: its particles avoid {which}. Use method auto, which counts them apart."


def _without_zero_weights(formula: Formula) -> Formula:
    """The same count, with unit clauses in their place. The audit's searches need finite odds."""
    zeros = [literal for literal, weight in formula.weights.items() if not weight]
    weights = {**formula.weights, **{literal: formula.weight(-literal) for literal in zeros}}
    return replace(formula, weights=weights).with_clauses([-literal] for literal in zeros)


def _tuned(gibbs: Gibbs) -> Gibbs:
    for turn in itertools.count():
        gibbs.advance(math.inf)
        limit = policy.SPLIT_TUNING if gibbs.offer else policy.SPLIT_SEARCH
        if gibbs.foreseen == math.inf or (turn >= policy.SPLIT_ROUNDS and gibbs.spent > limit):
            break
    return gibbs
