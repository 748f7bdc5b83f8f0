"""Plans a DNF: exactly if it is small, and otherwise by Karp and Luby's estimator, whose interval is proved."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat import policy
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.methods.karp_luby.method import KarpLuby
from satsplit.sat.methods.karp_luby.model import DnfModel
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.audit.verdict import Findings, Tally
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.tree import Estimated, Plan, Product
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import propagate_units, without_repeats


class DnfPlanner:
    """The formula has terms, no XORs, and no clauses but units."""

    def __init__(self, job: Job) -> None:
        self._job, self.tally = job, Tally()
        self._exact: Planner | None = None  # once it has succeeded
        self._log_bound, self._log_ceiling = -math.inf, math.inf
        self._details: dict[str, Any] = {}

    def plan(self) -> Plan | None:
        job = self._job
        assert job.formula.terms is not None
        if len(job.formula.terms.literals) <= policy.SMALL_DNF:
            planner = Planner(replace(job, method="exact"), patience=policy.SECOND_OPENING)
            if plan := planner.plan():
                self._exact = planner
                return plan
        if (propagated := propagate_units(job.formula)) is None or not job.formula.factor:
            return Product(job.formula, Reduction([0]))
        # The negation of a DNF is a CNF, so what is known of clauses serves for its terms.
        values, negation = propagated[1], _negation(job.formula, propagated[1])
        if not negation.clause_count:
            return Product(job.formula, Reduction([0]))
        if not np.diff(negation.starts).all():
            return Product(job.formula, outside_clauses(propagated[0], values))
        outside, part = outside_clauses(negation, values), in_clauses(negation)
        part = replace(part, formula=replace(part.formula, literals=-part.formula.literals).as_terms())
        return Product(job.formula, replace(outside, parts=[part]), (self._leaf(part.formula, outside),))

    def findings(self) -> Findings:
        if self._exact:
            return self._exact.findings()
        return Findings(self.tally, self._log_bound, log_ceiling=self._log_ceiling)

    def details(self) -> dict[str, Any]:
        return self._exact.details() if self._exact else self._details

    def _leaf(self, formula: Formula, outside: Reduction) -> Estimated:
        # Some value of the hidden variables suits any term, since none holds both values of one.
        assert formula.terms is not None
        terms = _distinct(formula.terms.keeping(formula.shown_mask()[np.abs(formula.terms.literals)]))
        model = DnfModel(formula, terms, _best_sets(formula, terms))
        log_whole = outside.log_factor + formula.log_total_weight
        self._log_bound = log_whole + float(formula.log_chances_of(terms).max())
        self._log_ceiling = outside.log_factor + model.log_ceiling
        self._details = {"estimated_by": [KarpLuby.name]}
        log_rest = None if self._job.log_rest is None else outside.log_factor
        method = KarpLuby(replace(self._job, formula=formula, log_rest=log_rest), model)
        offer = method.finish()
        assert offer is not None
        return Estimated(offer, method)


def _negation(formula: Formula, values: NDArray[np.int8]) -> Formula:
    """A clause for each term that is possible, without the literals that have a value."""
    assert formula.terms is not None
    negation = without_repeats(replace(formula, literals=-formula.terms.literals, starts=formula.terms.starts))
    clauses = Cubes(negation.literals, negation.starts)
    truth = values[np.abs(clauses.literals)] * np.sign(clauses.literals)
    clauses = clauses.keeping(truth == 0).take(np.flatnonzero(clauses.sums((truth > 0).astype(int)) == 0))
    return replace(negation, literals=clauses.literals, starts=clauses.starts, terms=None)


def _best_sets(formula: Formula, terms: Cubes) -> Cubes:
    """The sets to force: a part of each term. The less probability they have in all, the fewer draws it takes.

    The whole terms are Karp and Luby's choice. Where very many overlap, it is better to force only the literals that
    they share, or the rare ones, or none at all.
    """
    uses = np.bincount(terms.literals + formula.variables)[terms.literals + formula.variables]
    rare = formula.log_chances(terms.literals) < math.log(policy.RARE)
    kept = [np.zeros_like(rare), rare, *(uses >= share * len(terms) for share in policy.SHARED_LITERALS)]
    choices = [terms, *(_distinct(terms.keeping(some)) for some in kept if not some.all())]
    return min(choices, key=lambda sets: np.logaddexp.reduce(formula.log_chances_of(sets)))


def _distinct(cubes: Cubes) -> Cubes:
    """They are told apart by a hash of 128 bits. None may repeat a literal."""
    most = int(np.abs(cubes.literals).max(initial=0))
    words = np.random.default_rng(0).bit_generator.random_raw((2, 2 * most + 1))
    hashes = np.column_stack([cubes.sums(row[cubes.literals]) for row in words])
    return cubes.take(np.sort(np.unique(hashes.view("V16").ravel(), return_index=True)[1]))
