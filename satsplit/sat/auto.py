"""`method="auto"`: simplify, count each component exactly if that is cheap, and let pilots choose for the rest."""

import gc
import itertools
import math
from collections import Counter
from typing import Any

from satsplit.runs.estimate import Problem
from satsplit.runs.run import Run
from satsplit.sat.attempt import VARIANCE_GOAL, Attempt
from satsplit.sat.contest import Contest, Estimator, Trial, Tuner, first_gibbs_cost
from satsplit.sat.exact.arithmetic import Number, log, product
from satsplit.sat.exact.search import SearchCounter
from satsplit.sat.exact.tiny import count_tiny
from satsplit.sat.exact_result import exact_result
from satsplit.sat.formula import Formula
from satsplit.sat.guided.tuning import log_total_weight
from satsplit.sat.shape import has_switch, is_loose
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.xor import encode_xors
from satsplit.splitting.experiment import Experiment, Product
from satsplit.splitting.result import Result

# In nominal seconds: a first search, before anything is imported or piloted; all deep simplification; and the
# pilots that a formula gets before that.
GLANCE, GLANCE_PER_LITERAL = 0.008, 1e-6
SIMPLIFICATION = 3.0
LOOSE_TRIAL, STRUCTURED_TRIAL = Trial("gibbs", 1.0, 15.0), Trial("gibbs", 0.06, 0.9)
# From so many literals on, simplification is slow, and leaves a circuit harder to read than it was.
LARGE, CIRCUIT_TRIAL = 40_000, Trial("gates", 4.0, 8.0)
# With a tree decomposition this narrow, search will soon have the exact count.
NARROW = 24
LISTED_COMPONENTS = 100


class _NoModel(Exception):
    """A factor of the count is 0."""


def plan_auto(formula: Formula, run: Run, problem: Problem, tune_gibbs: Tuner) -> Experiment | Product | Result | None:
    problem.advice = "this formula suits neither kind of splitting, so try an exact or a hashing counter"
    planner = _Planner(run, problem, tune_gibbs)
    # Simplification makes millions of sets and no cycles. A collection among them takes seconds, deaf to Ctrl-C.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return planner.plan(encode_xors(formula))
    except _NoModel:
        return exact_result(0)
    finally:
        if collecting:
            gc.enable()
        problem.details["simplification"] = dict(planner.removed)
        problem.details["components"] = sorted(planner.listed, key=lambda row: -row["variables"])[:LISTED_COMPONENTS]
        problem.details["component_count"] = len(planner.listed)


class _Planner:
    def __init__(self, run: Run, problem: Problem, tune_gibbs: Tuner) -> None:
        self.run, self.problem, self.tune_gibbs = run, problem, tune_gibbs
        self.removed: Counter[str] = Counter()
        self.listed: list[dict[str, Any]] = []
        self.exact: list[Number] = []
        self.plans: list[Attempt] = []
        self._contests: dict[SearchCounter, Contest] = {}
        self._numbers = itertools.count(1)

    def plan(self, formula: Formula) -> Experiment | Product | Result | None:
        parts = self._take(split(formula, self.run.check))
        searches = [search for part in parts if (search := self._glance(part, len(parts)))]
        literals = sum(len(search.formula.literals) for search in searches)
        # Every part is simplified before any long contest, since one with no model settles them all.
        remaining: list[SearchCounter] = []
        for index, search in enumerate(searches):
            if not self._trial(search, len(searches) - index - 1 + len(remaining)):
                remaining += self._simplify(search, max(len(search.formula.literals) / literals, 0.03))
        remaining.sort(key=lambda search: len(search.formula.literals), reverse=True)
        while remaining:
            if not self._settle(remaining.pop(), len(remaining)):
                return None
        if not self.plans:
            return exact_result(product(self.exact))
        log_scale = math.fsum([log(product(self.exact)), *(plan.log_scale for plan in self.plans)])
        if not math.isclose(log_scale, self.problem.log_scale, abs_tol=1e-9):
            self.run.pilots.clear()  # they ran before simplification, on another scale
        self.problem.log_scale = log_scale
        experiments = tuple(plan.experiment for plan in self.plans if plan.experiment)
        return experiments[0] if len(experiments) == 1 else Product(experiments)

    def _take(self, reduction: Reduction) -> list[Formula]:
        """Book what is known, and return the components that are not tiny."""
        self.removed += reduction.removed
        self._multiply(product(reduction.factors))
        larger = []
        for part in reduction.parts:
            self.run.check()
            count = count_tiny(part.formula)
            if count is None:
                larger.append(part.formula)
            else:
                self._list(part.formula, "truth table")
                self._multiply(count)
        return larger

    def _glance(self, part: Formula, parts: int) -> SearchCounter | None:
        """A short search, which is returned if it has not finished."""
        search = SearchCounter(part, self.run.check)
        search.advance(GLANCE / min(parts, 4) + GLANCE_PER_LITERAL * min(len(part.literals), 100_000))
        if search.count is None:
            return search
        self._list(part, search.name)
        self._multiply(search.count)
        return None

    def _trial(self, search: SearchCounter, others: int) -> bool:
        """Settle the part as it stands, if an estimator does so well that simplifying would cost more than it saves."""
        part = search.formula
        if is_loose(part):
            return self._settle(search, others, LOOSE_TRIAL)
        if search.width <= NARROW:
            return False
        if len(part.literals) >= LARGE:
            return self._settle(search, others, CIRCUIT_TRIAL)
        promising = part.shown is None and first_gibbs_cost(part) < STRUCTURED_TRIAL.budget and not has_switch(part)
        return promising and self._settle(search, others, STRUCTURED_TRIAL)

    def _simplify(self, search: SearchCounter, share: float) -> list[SearchCounter]:
        from satsplit.sat.simplify.deep import simplify

        reduction = simplify(search.formula, share * SIMPLIFICATION, self.run.check)
        if (
            len(reduction.parts) == 1
            and not reduction.removed
            and reduction.parts[0].formula.shown == search.formula.shown
        ):
            return [search]
        self._contests.pop(search, None)
        return [SearchCounter(part, self.run.check) for part in self._take(reduction)]

    def _settle(self, search: SearchCounter, others: int, trial: Trial | None = None) -> bool:
        """Count the part or plan its estimate, with `others` still to come. False if neither came about."""
        if search not in self._contests:
            whole = not others and not self.plans
            if whole:
                # Should the run end now, a pilot stands in for the answer, on this scale.
                self.run.pilots.clear()
                self.problem.log_scale = log(product(self.exact)) + log_total_weight(search.formula)
            name, goal = f"part {next(self._numbers)}", VARIANCE_GOAL / (1 + others + len(self.plans))
            self._contests[search] = Contest(search, self.run, self.tune_gibbs, name, goal, whole=whole)
        row = self._list(search.formula, "undecided")
        winner = self._contests[search].decide(trial)
        if winner is None:
            if trial is not None:
                self.listed.pop()
            return False
        del self._contests[search]
        row["method"] = winner.name
        if isinstance(winner, Estimator):
            self.plans.append(winner.plan)
        else:
            assert winner.count is not None
            self._multiply(winner.count)
        return True

    def _multiply(self, factor: Number) -> None:
        if not factor:
            raise _NoModel
        self.exact.append(factor)

    def _list(self, part: Formula, method: str) -> dict[str, Any]:
        self.listed.append({"variables": part.variables, "clauses": part.clause_count, "method": method})
        return self.listed[-1]
