"""`method="auto"`: simplify, count each component exactly if that is cheap, and let pilots choose for the rest."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from satsplit.runs.estimate import Problem
from satsplit.runs.run import Run
from satsplit.sat.attempt import VARIANCE_GOAL, Attempt
from satsplit.sat.contest import Contest, Estimator
from satsplit.sat.exact.arithmetic import Number, log, product
from satsplit.sat.exact.few import ModelLister
from satsplit.sat.exact.search import SearchCounter
from satsplit.sat.exact.tiny import count_tiny
from satsplit.sat.exact_result import exact_result
from satsplit.sat.formula import Formula
from satsplit.sat.guided.tuning import log_total_weight, tune_guided
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.xor import encode_xors
from satsplit.splitting.experiment import Experiment, Product
from satsplit.splitting.result import Result

GibbsTuner = Callable[..., Iterator[Attempt]]

# In nominal seconds: a first search, before anything is imported or piloted; all deep simplification; and the
# pilots that a loose formula gets without it.
GLANCE, GLANCE_PER_LITERAL = 0.008, 1e-6
SIMPLIFICATION = 3.0
LOOSE_TRIAL = 1.0
LISTED_COMPONENTS = 100


class _NoModel(Exception):
    """A factor of the count is 0."""


def plan_auto(
    formula: Formula, run: Run, problem: Problem, tune_gibbs: GibbsTuner
) -> Experiment | Product | Result | None:
    problem.advice = "this formula suits neither kind of splitting, so try an exact or a hashing counter"
    planner = _Planner(run, problem, tune_gibbs)
    try:
        return planner.plan(encode_xors(formula))
    except _NoModel:
        return exact_result(0)
    finally:
        problem.details["simplification"] = dict(planner.removed)
        problem.details["components"] = sorted(planner.listed, key=lambda row: -row["variables"])[:LISTED_COMPONENTS]
        problem.details["component_count"] = len(planner.listed)


def contest_for(
    formula: Formula, run: Run, search: SearchCounter, tune_gibbs: GibbsTuner, name: str, goal: float, whole: bool
) -> Contest:
    """Every method that can take the formula of a `Part`."""
    estimators = [Estimator("guided", tune_guided(run, formula, name, goal, whole=whole))]
    if formula.shown is None:
        estimators.append(Estimator("gibbs", _lazily(lambda: tune_gibbs(formula, name, goal, whole=whole))))
    return Contest([search, ModelLister(formula, run.check)], estimators, goal, loose=is_loose(formula))


def is_loose(formula: Formula) -> bool:
    """Like a random formula: no projection, few binary clauses, and few clauses on the same variables as another."""
    if formula.shown is not None or np.mean(np.diff(formula.starts) == 2) > 0.1:
        return False
    scrambled = np.sqrt(np.abs(formula.literals) + math.pi).view(np.uint64)
    signatures = np.sort(np.add.reduceat(scrambled, formula.starts[:-1]))
    return bool(np.mean(signatures[1:] == signatures[:-1]) < 0.1) if len(signatures) > 1 else True


def _lazily(start: Callable[[], Iterator[Attempt]]) -> Iterator[Attempt]:
    yield from start()


class _Planner:
    def __init__(self, run: Run, problem: Problem, tune_gibbs: GibbsTuner) -> None:
        self.run, self.problem, self.tune_gibbs = run, problem, tune_gibbs
        self.removed: Counter[str] = Counter()
        self.listed: list[dict[str, Any]] = []
        self.exact: list[Number] = []
        self.plans: list[Attempt] = []
        self._contests = 0

    def plan(self, formula: Formula) -> Experiment | Product | Result | None:
        parts = self._take(split(formula, self.run.check))
        searches = [(part, search) for part in parts if (search := self._glance(part, len(parts)))]
        # Structured parts are simplified first: that is where a part with no model soonest shows.
        searches.sort(key=lambda pair: is_loose(pair[0]))
        literals = sum(len(part.literals) for part, _ in searches)
        simplified: list[Formula] = []
        for index, (part, search) in enumerate(searches):
            others = len(searches) - index - 1 + len(simplified)
            if not (is_loose(part) and self._settle(part, search, others, LOOSE_TRIAL)):
                simplified += self._simplify(part, SIMPLIFICATION * max(len(part.literals) / literals, 0.03))
        simplified.sort(key=lambda part: len(part.literals))
        for index, part in enumerate(simplified):
            if not self._settle(part, SearchCounter(part, self.run.check), len(simplified) - index - 1):
                return None
        if not self.plans:
            return exact_result(product(self.exact))
        self.problem.log_scale = math.fsum([log(product(self.exact)), *(plan.log_scale for plan in self.plans)])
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

    def _simplify(self, part: Formula, budget: float) -> list[Formula]:
        from satsplit.sat.simplify.deep import simplify

        return self._take(simplify(part, budget, self.run.check))

    def _settle(self, part: Formula, search: SearchCounter, others: int, budget: float = math.inf) -> bool:
        """Count the part or plan its estimate, with `others` still to come. False if neither came about."""
        whole = not others and not self.plans
        if whole:
            # Should the run end now, a pilot stands in for the answer, on this scale.
            self.run.pilots.clear()
            self.problem.log_scale = log(product(self.exact)) + log_total_weight(part)
        self._contests += 1
        goal = VARIANCE_GOAL / (1 + others + len(self.plans))
        row = self._list(part, "undecided")
        contest = contest_for(part, self.run, search, self.tune_gibbs, f"part {self._contests}", goal, whole)
        winner = contest.decide(budget)
        if winner is None:
            if budget < math.inf:
                self.listed.pop()
            return False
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
