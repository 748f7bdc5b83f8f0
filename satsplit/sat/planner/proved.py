"""Counting with a guarantee, for `method="hashing"` with `epsilon` and `delta`.

Factors that are counted exactly do not weaken the guarantee, so the schedule first simplifies and counts what it can.
The components that are left are joined into one formula and hashed as ApproxMC does. Hashing them one by one would
multiply their errors.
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
    """Return the step, skipped for the largest component, which will be hashed anyway.

    An exact count of each smaller component is worth trying for, since each would add XORs to every cell.
    """

    def on_smaller(planner: Planner, component: Component) -> Outcome | None:
        return None if component.is_largest else step(planner, component)

    return on_smaller


def count_with_guarantee(planner: Planner, guarantee: Guarantee) -> Result:
    """Run the planner's schedule, and then count what it left undecided by enumeration or by hashing."""
    from satsplit.sat.methods.hashing.guarantee import RoundModel
    from satsplit.sat.methods.hashing.xor_count import XorCountSearch

    planner.run()
    root, run = planner.root, planner.root.job.run
    factor, undecided = _exact_factor(root), planner.undecided
    if not undecided:
        return exact_result(factor)
    job = root.job.on(_joined([component.formula for component in undecided]))
    solver = Oracle(job.formula, run.check, job.solver_xors())
    solver.open_cell()
    logger.info("%s: listing up to %d models of what is left", job.label, guarantee.threshold)
    few = solver.list(most=guarantee.threshold)
    for component in undecided:
        component.counted_by = "enumeration" if few else "hashing"
    if few:
        return exact_result(product([factor, solver.found]))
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
    """Return the product of all that is known exactly. This schedule makes no sums, so it is a factor of the count."""
    factors = [factor for node in root.nodes() if node.reduced for factor in node.reduced[1].factors]
    return product([*factors, *(end.leaf.known for end in root.ends() if isinstance(end.leaf, Exact))])


def _median(log10s: list[float], guarantee: Guarantee) -> Result:
    """Return the median of the rounds as a result, with the interval that the guarantee proves."""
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
    )


def _joined(formulas: Sequence[Formula]) -> Formula:
    """Return the conjunction of unweighted formulas, each on variables of its own."""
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
