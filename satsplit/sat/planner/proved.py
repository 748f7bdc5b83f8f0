"""Counting with a guarantee, for `method="hashing"` with `epsilon` and `delta`.

The guarantee is that the estimate is within a factor of 1 + epsilon of the count, with probability at least 1 - delta.
Exactly counted factors do not weaken it, so the planner first simplifies the formula and counts what it can exactly.
The remaining components are joined into one formula and counted by hashing with random XORs, as in ApproxMC, unless
that formula has few enough models to list. Hashing the components one by one would multiply their errors.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results.exact import exact_result
from satsplit.results.notation import LN10
from satsplit.results.result import Result, from_log10
from satsplit.results.result_fields import replicate_table
from satsplit.runs import seeds
from satsplit.sat.arithmetic import Number, log, product
from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Exact
from satsplit.sat.planner.component import Component
from satsplit.sat.planner.outcomes import Outcome
from satsplit.sat.planner.planner import Planner, Step
from satsplit.sat.solver.oracle import Oracle
from satsplit.splitting.estimator_names import ESTIMATORS

if TYPE_CHECKING:
    from satsplit.sat.methods.hashing.guarantee import Guarantee

logger = logging.getLogger(__name__)


def unless_largest(step: Step) -> Step:
    """Wrap a step so that it is skipped for the largest component, which is left for hashing.

    The smaller components are worth an attempt at an exact count. Any that stays uncounted is joined to the formula
    that is hashed, which then has more models and needs more XORs.
    """

    def on_smaller(planner: Planner, component: Component) -> Outcome | None:
        return None if component.is_largest else step(planner, component)

    return on_smaller


def count_with_guarantee(planner: Planner, guarantee: Guarantee) -> Result:
    """Run the planner's schedule, count the components that remain, and return the result for the whole formula.

    The result is exact if no component remains undecided, or if the undecided components together have so few models
    that an enumeration limited to `guarantee.threshold` models lists them all. Otherwise they are counted together by
    hashing, and the result is the median of `guarantee.rounds` independent estimates.
    """
    from satsplit.sat.methods.hashing.guarantee import RoundModel
    from satsplit.sat.methods.hashing.xor_count import XorCountSearch

    planner.run()
    root, run = planner.root, planner.root.job.run
    factor, undecided = _exact_factor(root), planner.undecided
    if not undecided:
        return exact_result(factor.real)
    job = root.job.on(_joined([component.formula for component in undecided]))
    solver = Oracle(job.formula, run.check, job.solver_xors())
    solver.open_cell()
    logger.info("%s: listing up to %d models of what is left", job.label, guarantee.threshold)
    few = solver.list(most=guarantee.threshold)
    for component in undecided:
        component.counted_by = "enumeration" if few else "hashing"
    if few:
        return exact_result(product([factor, solver.found]).real)
    logger.info("%s: there are more, so searching for the number of XORs that leaves so many", job.label)
    search = XorCountSearch(solver, seeds.stream(run.seed, "number of XORs"), math.log(solver.found))
    search.advance(math.inf)
    assert search.log_guess is not None
    root.log_known_estimate = log(factor) + search.log_guess
    model = RoundModel(solver.with_learnt_clauses(), solver.xors, search.log_guess, guarantee=guarantee)
    experiment = model.experiment(guarantee.threshold)
    logger.info("%s: running the %d rounds of hashing that the guarantee needs", job.label, guarantee.rounds)
    rounds = run.batch("rounds", experiment, guarantee.rounds)
    return _median(
        [(log(factor) + experiment.log_scale + r.log_estimates.non_strict) / LN10 for r in rounds], guarantee
    )


def _exact_factor(root: Component) -> Number:
    """Return the product of all the exact counts and known factors in the tree.

    That product is a factor of the whole count, because the schedule for a guarantee never creates a sum.
    """
    factors = [factor for node in root.nodes() if node.reduced for factor in node.reduced[1].factors]
    return product([*factors, *(end.leaf.known for end in root.ends() if isinstance(end.leaf, Exact))])


def _median(log10s: list[float], guarantee: Guarantee) -> Result:
    """Return the median of the estimates from hashing as a result, with the interval that the guarantee gives.

    `log10s` has the base-10 logarithm of each estimate.
    """
    log10, spread = float(np.median(log10s)), math.log10(1 + guarantee.epsilon)
    return Result(
        kind="count",
        status="converged",
        proved=True,
        log10=log10,
        log10_interval=(log10 - spread, log10 + spread),
        value=from_log10(log10),
        interval=(from_log10(log10 - spread), from_log10(log10 + spread)),
        estimators=dict.fromkeys(ESTIMATORS, log10),
        log10_replicates=tuple(log10s),
        replicates=replicate_table(np.repeat(log10s, len(ESTIMATORS))),
    )


def _joined(formulas: Sequence[Formula]) -> Formula:
    """Return the conjunction of unweighted formulas, with their variables renumbered so that none is shared."""
    literals, lengths, projection, support, variables = [], [], list[int](), list[int](), 0
    for formula in formulas:
        literals.append(formula.literals + variables * np.sign(formula.literals))
        lengths.append(np.diff(formula.starts))
        projection += (formula.projection_variables + variables).tolist()
        support += (formula.support_variables + variables).tolist()
        variables += formula.variables
    starts = np.cumsum(np.concatenate([[0], *lengths]))
    return Formula(
        variables, np.concatenate(literals), starts, projection=frozenset(projection), support=frozenset(support)
    )
