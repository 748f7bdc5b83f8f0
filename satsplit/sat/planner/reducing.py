"""The steps that reduce a formula to smaller components, whose counts multiply."""

import logging

from satsplit.sat.formula import Formula
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Reduced
from satsplit.sat.planner.planner import Planner
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.structure.networks import encode_network
from satsplit.sat.structure.terms import encode_terms
from satsplit.sat.structure.xors import encode_xors

logger = logging.getLogger(__name__)


def as_clauses(formula: Formula) -> Formula:
    """Return a formula with the same count, in which clauses replace any tables, DNF terms and XORs.

    Its linear constraints are left as they are.
    """
    return encode_xors(encode_terms(encode_network(formula)))


def decompose(planner: Planner, whole: Component) -> Reduced:
    """Encode the formula as clauses, propagate the units, and separate the connected components."""
    formula = as_clauses(whole.job.structure.encoded if whole.formula.linear else whole.formula)
    reduction = split(formula, whole.job.run.check)
    _log(whole, "unit propagation", reduction)
    return Reduced(formula, reduction)


def decompose_keeping_linear(planner: Planner, whole: Component) -> Reduced:
    """Propagate units and bounds, and separate the connected components, with their linear constraints whole."""
    from satsplit.sat.simplify.linear import split_keeping_linear

    formula, job = as_clauses(whole.formula), whole.job
    reduction = split_keeping_linear(formula, job.run.check, keeps_slack=job.sampling and not job.marginals)
    _log(whole, "bounds propagation", reduction)
    return Reduced(formula, reduction)


def simplify(planner: Planner, component: Component) -> Reduced:
    """Run the full simplifier on a component, and return the smaller components and known factors that it leaves.

    The components that entered the current round of the schedule share a base budget, in proportion to their numbers of
    literals. A case or a cube gets only `policy.SUBPROBLEM_EFFORT` times its usual budget.

    If the simplifier mainly shortens clauses and removes few variables (`deep.only_shortens` has the thresholds), its
    result is discarded. It is then run again without shortening, because Gibbs splitting moves less freely on shorter
    clauses.
    """
    from satsplit.sat.simplify import deep

    job, formula = component.job, component.formula
    logger.info("%s: simplifying %d variables and %d clauses", job.label, formula.variables, formula.clause_count)
    if not formula.is_signed:
        planner.auditor_for(component).find_witness()
    budget = deep.budget_for(formula, len(formula.literals) / planner.literals_in_round)
    budget *= policy.SUBPROBLEM_EFFORT if planner.effort.is_subproblem else 1
    reduction = deep.simplify(formula, budget, job.run.check, sampling=job.sampling)
    if deep.only_shortens(formula, reduction):
        reduction = deep.simplify(formula, budget, job.run.check, sampling=job.sampling, steps=deep.WITHOUT_SHORTENING)
    _log(component, "simplification", reduction)
    return Reduced(formula, reduction, deep.changes_little(formula, reduction))


def _log(component: Component, technique: str, reduction: Reduction) -> None:
    if not logger.isEnabledFor(logging.INFO):
        return
    left = "no clauses"
    if reduction.parts:
        largest = max((part.formula for part in reduction.parts), key=lambda formula: formula.variables)
        number = sum(len(part.names) for part in reduction.parts)
        left = "one component, with" if number == 1 else f"{number} components, the largest with"
        left += f" {largest.variables} variables and {largest.clause_count} clauses"
        left += f", and {len(largest.linear)} linear constraints" if largest.linear else ""
    logger.info("%s: %s leaves %s", component.job.label, technique, left)
