"""`method="hashing"` with `epsilon` and `delta`. Exact factors keep the guarantee, and the rest is hashed as one."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.report import LN10
from satsplit.sat.arithmetic import log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing.guarantee import Guarantee, RoundModel
from satsplit.sat.methods.hashing.sounding import Sounding
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.draft import Draft
from satsplit.sat.plan.exact_result import exact_result
from satsplit.sat.simplify.reduction import Reduction
from satsplit.sat.solver.oracle import Oracle
from satsplit.splitting.result import Result, from_log10
from satsplit.splitting.stage import ESTIMATORS


class ProvedPlanner(Planner):
    """It only simplifies. The lesser components have their openings, since each would add XORs to every cell."""

    def __init__(self, job: Job, guarantee: Guarantee) -> None:
        super().__init__(replace(job, method="exact"))
        self._guarantee = guarantee

    def answer(self) -> Result:
        self._decide()
        if not (left := list(self._undecided) if self.draft.parts else []):
            known = self.draft.frozen().known
            assert known is not None
            return exact_result(known)
        job, factor = replace(self._job, formula=_joined([draft.formula for draft in left])), product(self._exact)
        solver = Oracle(job.formula, job.run.check, job.xors())
        solver.open_cell()
        few = solver.list(most=self._guarantee.threshold)
        for draft in left:
            draft.undecided_method = "enumeration" if few else "hashing"
        if few:
            return exact_result(product([factor, solver.found]))
        sounding = Sounding(solver, seeds.stream(job.run.seed, "sounding"), math.log(solver.found))
        sounding.advance(math.inf)
        assert sounding.log_guess is not None
        self.draft.log_expected = log(factor) + sounding.log_guess
        model = RoundModel(solver.taught(), solver.xors, sounding.log_guess, guarantee=self._guarantee)
        experiment = model.experiment(self._guarantee.threshold)
        rounds = job.run.batch("rounds", experiment, self._guarantee.rounds)
        return self._result([(log(factor) + experiment.log_scale + r.log_estimates[1]) / LN10 for r in rounds])

    def _divide(self, parent: Draft, reduction: Reduction, opening: Callable[[Formula], float]) -> None:
        single = [part.formula for part in reduction.parts if len(part.names) == 1]
        largest = max(single, key=lambda formula: len(formula.literals), default=None)
        super()._divide(parent, reduction, lambda formula: 0 if formula is largest else opening(formula))

    def _finish(self, component: Draft) -> None:
        """It stays undecided."""

    def _result(self, log10s: list[float]) -> Result:
        log10, spread = statistics.median(log10s), math.log10(1 + self._guarantee.epsilon)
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
    """Unweighted components as one formula."""
    literals, lengths, shown, support, variables = [], [], list[int](), list[int](), 0
    for formula in formulas:
        literals.append(formula.literals + variables * np.sign(formula.literals))
        lengths.append(np.diff(formula.starts))
        shown += (formula.shown_variables + variables).tolist()
        support += (formula.support_variables + variables).tolist()
        variables += formula.variables
    starts = np.cumsum(np.concatenate([[0], *lengths]))
    return Formula(variables, np.concatenate(literals), starts, shown=frozenset(shown), support=frozenset(support))
