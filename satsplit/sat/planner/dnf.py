"""The steps for a formula in disjunctive normal form, which has terms, no XORs, and no clauses but units.

A small DNF is counted exactly. Any other goes to the estimator of Karp and Luby (1983), which picks a term by its
probability, draws a model of it, and weighs that by one over the number of terms that it satisfies. Each draw is
bounded, so the interval is proved.
"""

import logging
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.planner import policy
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Decided, Reduced
from satsplit.sat.planner.planner import Effort, Planner
from satsplit.sat.simplify.components import in_clauses
from satsplit.sat.simplify.reduction import Reduction, outside_clauses
from satsplit.sat.simplify.units import propagate_units, without_repeats

logger = logging.getLogger(__name__)


def count_exactly_if_small(planner: Planner, whole: Component) -> Decided | None:
    """Encode a small DNF as clauses, and give the exact methods a short try by the default schedule."""
    terms, schedule = whole.formula.terms, planner.schedule.for_parts
    assert terms is not None and schedule is not None
    if len(terms.literals) > policy.SMALL_DNF:
        return None
    exact = Planner(replace(whole.job, method="exact"), schedule, Effort(policy.SECOND_EXACT))
    return Decided([exact.root]) if exact.run() else None


def propagate(planner: Planner, whole: Component) -> Reduced:
    """Apply the unit clauses to the terms, and take out the variables that are then in no term."""
    formula = whole.formula
    if (propagated := propagate_units(formula)) is None or not formula.factor:
        return Reduced(formula, Reduction([0]))
    # The negation of a DNF is a CNF, so the routines for clauses serve for its terms.
    without_units, values = propagated
    negation = _negation(formula, values)
    if not negation.clause_count:
        return Reduced(formula, Reduction([0]))
    if not np.diff(negation.starts).all():  # Some term is true already.
        return Reduced(formula, outside_clauses(without_units, values))
    part = in_clauses(negation)
    part = replace(part, formula=replace(part.formula, literals=-part.formula.literals).as_terms())
    return Reduced(formula, replace(outside_clauses(negation, values), parts=[part]))


def tune_karp_luby(planner: Planner, component: Component) -> Decided:
    """Run the pilots of Karp and Luby's estimator, and record the bounds that the terms' probabilities give."""
    from satsplit.sat.methods.karp_luby.method import KarpLuby
    from satsplit.sat.methods.karp_luby.model import DnfModel

    formula = component.formula
    assert formula.terms is not None
    logger.info("%s: tuning Karp and Luby's estimator on %d terms", component.job.label, len(formula.terms))
    # No term has both literals of a variable, so the existential variables can always be set to suit a term.
    terms = _distinct(formula.terms.keeping(formula.projection_mask()[np.abs(formula.terms.literals)]))
    model = DnfModel(formula, terms, _sets_to_force(formula, terms))
    component.log_known_lower = formula.log_total_weight + float(formula.log_probabilities_of(terms).max())
    component.log_known_upper = model.log_upper_bound
    method = KarpLuby(planner.job_for(component), model)
    tuned = method.finish()
    assert tuned is not None
    return Decided([Estimated(tuned, method)])


def _negation(formula: Formula, values: NDArray[np.int8]) -> Formula:
    """Return a clause for each term that can still be true, without the literals whose variables have a value."""
    assert formula.terms is not None
    negation = without_repeats(replace(formula, literals=-formula.terms.literals, starts=formula.terms.starts))
    clauses = Cubes(negation.literals, negation.starts)
    truth = values[np.abs(clauses.literals)] * np.sign(clauses.literals)
    clauses = clauses.keeping(truth == 0).take(np.flatnonzero(clauses.sums((truth > 0).astype(int)) == 0))
    return replace(negation, literals=clauses.literals, starts=clauses.starts, terms=None)


def _sets_to_force(formula: Formula, terms: Cubes) -> Cubes:
    """Choose the part of each term that a draw forces. The less their total probability, the fewer draws it takes.

    Karp and Luby force whole terms. Where very many terms overlap, it is better to force only the literals that they
    share, or the rare ones, or none at all.
    """
    uses = np.bincount(terms.literals + formula.variables)[terms.literals + formula.variables]
    rare = formula.log_probabilities(terms.literals) < math.log(audit_policy.RARE_PROBABILITY)
    kept = [np.zeros_like(rare), rare, *(uses >= share * len(terms) for share in policy.SHARED_LITERALS)]
    choices = [terms, *(_distinct(terms.keeping(some)) for some in kept if not some.all())]
    return min(choices, key=lambda sets: np.logaddexp.reduce(formula.log_probabilities_of(sets)))


def _distinct(cubes: Cubes) -> Cubes:
    """Drop repeated cubes, which a hash of 128 bits tells apart. No cube may name a literal twice."""
    most = int(np.abs(cubes.literals).max(initial=0))
    words = np.random.default_rng(0).bit_generator.random_raw((2, 2 * most + 1))
    hashes = np.column_stack([cubes.sums(row[cubes.literals]) for row in words])
    return cubes.take(np.sort(np.unique(hashes.view("V16").ravel(), return_index=True)[1]))
