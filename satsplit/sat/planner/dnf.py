"""The planner's steps for a formula in disjunctive normal form (DNF), which is a disjunction of terms.

The formula may also have unit clauses, but no longer clauses and no XORs.

The exact methods get a short try on a small DNF. Otherwise the estimator of Karp and Luby (1983) is used. It picks a
term in proportion to its probability, draws an assignment that satisfies the term, and weights the draw by one over the
number of terms that the assignment satisfies. The weights are bounded, so the confidence interval is rigorous. Where
overlapping terms make it cheaper, a draw forces only some of a term's literals to be true, and then tests whether the
DNF holds (`_sets_to_force`).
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
    """Try briefly to count a DNF exactly. Return None on failure, or if the DNF has over `SMALL_DNF` literals.

    The try is made by a separate planner with the default schedule, which encodes the terms as clauses.
    """
    terms, schedule = whole.formula.terms, planner.schedule.for_subproblems
    assert terms is not None and schedule is not None
    if len(terms.literals) > policy.SMALL_DNF:
        return None
    exact = Planner(replace(whole.job, method="exact"), schedule, Effort(policy.SECOND_EXACT))
    return Decided([exact.root]) if exact.run() else None


def propagate(planner: Planner, whole: Component) -> Reduced:
    """Simplify the terms by the unit clauses, and factor out the variables that are then in no term.

    The remaining terms become a single component. There is none if the unit clauses conflict, make every term false, or
    make some term true.
    """
    formula = whole.formula
    if (propagated := propagate_units(formula)) is None or not formula.factor:
        return Reduced(formula, Reduction([0]))
    # Work on the negation of the DNF. That is a CNF, so the routines for clauses can be reused for the terms.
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
    """Tune Karp and Luby's estimator for the component, and record bounds on the count.

    The lower bound is the total weight of the assignments that satisfy the likeliest term. The upper bound is a union
    bound.
    """
    from satsplit.sat.methods.karp_luby.method import KarpLuby
    from satsplit.sat.methods.karp_luby.model import DnfModel

    formula = component.formula
    assert formula.terms is not None
    logger.info("%s: tuning Karp and Luby's estimator on %d terms", component.job.label, len(formula.terms))
    # Drop the existential literals from the terms, and then any duplicate terms. This keeps the count, because no term
    # has both literals of a variable, so the existential variables can always be set to satisfy a given term.
    terms = _distinct(formula.terms.keeping(formula.projection_mask()[np.abs(formula.terms.literals)]))
    model = DnfModel(formula, terms, _sets_to_force(formula, terms))
    component.log_known_lower = formula.log_total_weight + float(formula.log_probabilities_of(terms).max())
    component.log_known_upper = model.log_upper_bound
    method = KarpLuby(planner.job_for(component), model)
    tuned = method.finish()
    assert tuned is not None
    return Decided([Estimated(tuned, method)])


def _negation(formula: Formula, values: NDArray[np.int8]) -> Formula:
    """Return the negation of the DNF as a CNF, simplified by the partial assignment `values`.

    Each term that can still be true gives one clause, which has the negations of the term's unassigned literals.
    """
    assert formula.terms is not None
    negation = without_repeats(replace(formula, literals=-formula.terms.literals, starts=formula.terms.starts))
    clauses = Cubes(negation.literals, negation.starts)
    truth = values[np.abs(clauses.literals)] * np.sign(clauses.literals)
    clauses = clauses.keeping(truth == 0).take(np.flatnonzero(clauses.sums((truth > 0).astype(int)) == 0))
    return replace(negation, literals=clauses.literals, starts=clauses.starts, terms=None)


def _sets_to_force(formula: Formula, terms: Cubes) -> Cubes:
    """Return the cubes of which each draw picks one and forces it to be true. Every term implies one of these cubes.

    The number of draws needed is proportional to the sum of the cubes' probabilities. Karp and Luby use the terms
    themselves. But if very many terms overlap, the sum may be smaller when the terms are cut short and duplicates are
    dropped. So this function also tries keeping only each term's rare literals, only the literals that are in at least
    a share s of the terms (for each s in `policy.SHARED_LITERALS`), and no literal at all. It returns the choice with
    the smallest sum.
    """
    uses = np.bincount(terms.literals + formula.variables)[terms.literals + formula.variables]
    rare = formula.log_probabilities(terms.literals) < math.log(audit_policy.RARE_PROBABILITY)
    kept = [np.zeros_like(rare), rare, *(uses >= share * len(terms) for share in policy.SHARED_LITERALS)]
    choices = [terms, *(_distinct(terms.keeping(some)) for some in kept if not some.all())]
    return min(choices, key=lambda sets: np.logaddexp.reduce(formula.log_probabilities_of(sets)))


def _distinct(cubes: Cubes) -> Cubes:
    """Return the cubes without duplicates, which are detected by a 128-bit hash. No cube may repeat a literal."""
    most = int(np.abs(cubes.literals).max(initial=0))
    words = np.random.default_rng(0).bit_generator.random_raw((2, 2 * most + 1))
    hashes = np.column_stack([cubes.sums(row[cubes.literals]) for row in words])
    return cubes.take(np.sort(np.unique(hashes.view("V16").ravel(), return_index=True)[1]))
