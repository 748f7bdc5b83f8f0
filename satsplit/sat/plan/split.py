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
from satsplit.sat.plan.audit.auditor import Auditor, Missed, log_missed
from satsplit.sat.plan.audit.verdict import Findings, Tally
from satsplit.sat.plan.tree import Estimated, Plan, Product
from satsplit.sat.simplify.components import Part
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import without_repeats
from satsplit.sat.simplify.xors import encode_xors
from satsplit.splitting.notation import readable

NAMED_LITERALS = 8


class PlainPlanner:
    """The audit may object to the plan, but changes nothing in it."""

    def __init__(self, job: Job) -> None:
        self._job, self.tally = job, Tally()
        self._auditor: Auditor | None = None
        self._log_free = 0.0
        self._objection = ""

    def plan(self) -> Plan | None:
        """None if no pilot found a model."""
        job = self._job
        if job.formula.shown_count < job.formula.variables:
            raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
        formula = encode_xors(replace(job.formula, shown=None))
        if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
            return Product(formula, Reduction([0]))
        free, part = outside_clauses(formula, np.zeros(formula.variables + 1, np.int8)), _in_clauses(formula)
        if not formula.clause_count:
            return Product(formula, free)
        self._log_free = free.log_factor
        if (plain := without_repeats(part.formula)).clause_count:
            self._auditor = Auditor(replace(job, formula=plain), self.tally, mending=False)
            self._auditor.find_witness()
        gibbs = _tuned(Gibbs(replace(job, formula=part.formula, log_rest=self._log_free)))
        if gibbs.offer is None:
            if self._auditor:
                self._auditor.find_witness(policy.AUDIT_SHARE * gibbs.spent)
            return None
        leaf = Estimated(gibbs.offer, gibbs)
        if self._auditor and (missed := self._auditor.examine(leaf)):
            self._objection = self._described(missed, part.names[0])
        return Product(formula, replace(free, parts=[part]), (leaf,))

    def findings(self) -> Findings:
        log_bound = self._log_free + self._auditor.log_bound if self._auditor else -math.inf
        return Findings(self.tally, log_bound, objection=self._objection)

    def details(self) -> dict[str, Any]:
        return {}

    def _described(self, missed: list[Missed], names: NDArray[np.int64]) -> str:
        literals = np.array(max(missed, key=lambda m: log_missed([m])).literals)
        own = self._job.formula.own_count
        named = [x for x in (np.sign(literals) * names[np.abs(literals) - 1]).tolist() if abs(x) <= own]
        listed = " ".join(map(str, named[:NAMED_LITERALS])) + " ..." * (len(named) > NAMED_LITERALS)
        which = f"the models with the literals {listed}" if len(named) == len(literals) else "some that a solver finds"
        log10 = (self._log_free + log_missed(missed)) / LN10
        loss = (
            f"missed part of the count, about {readable(log10, 2)}" if log10 > -math.inf else "may have missed models"
        )
        return f"Splitting {loss}: its particles avoid {which}. Use method auto, which counts them apart."


def _tuned(gibbs: Gibbs) -> Gibbs:
    for turn in itertools.count():
        gibbs.advance(math.inf)
        limit = policy.SPLIT_TUNING if gibbs.offer else policy.SPLIT_SEARCH
        if gibbs.foreseen == math.inf or (turn >= policy.SPLIT_ROUNDS and gibbs.spent > limit):
            break
    return gibbs


def _in_clauses(formula: Formula) -> Part:
    """Free variables do not change the chance of a model, and would only take room in every particle."""
    used = np.zeros(formula.variables + 1, bool)
    used[np.abs(formula.literals)] = True
    number = np.cumsum(used, dtype=np.int32)
    weights = {int(np.sign(old) * number[abs(old)]): w for old, w in formula.weights.items() if used[abs(old)]}
    literals = np.sign(formula.literals) * number[np.abs(formula.literals)]
    return Part(Formula(int(number[-1]), literals, formula.starts, weights=weights), np.flatnonzero(used)[np.newaxis])
