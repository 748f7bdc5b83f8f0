"""`method="auto"`: split a formula into components, and take each through the heats until one is decided."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from satsplit.sat import policy
from satsplit.sat.arithmetic import Number, log, product
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.contest import Contest
from satsplit.sat.plan.shape import Shape
from satsplit.sat.plan.tree import Plan, Product
from satsplit.sat.policy import Heat
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.simplify.xors import encode_xors

LISTED_COMPONENTS = 100


class _NoModel(Exception):
    """A factor of the count is 0."""


@dataclass(eq=False)
class _Component:
    """A node of the plan while it is being made. It ends with either a `plan`, or a `reduction` into `children`."""

    formula: Formula
    name: str
    contest: Contest = field(default_factory=Contest)
    method: str = "undecided"
    plan: Plan | None = None
    reduction: Reduction | None = None
    children: list["_Component"] = field(default_factory=list)

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self.formula)

    def frozen(self) -> Plan:
        if self.plan is not None:
            return self.plan
        assert self.reduction is not None
        return Product(self.formula, self.reduction, tuple(child.frozen() for child in self.children))


class Planner:
    """Plans the formula of one job, which may be any that the reader gives."""

    def __init__(self, job: Job) -> None:
        self._job, self._check = job, job.run.check
        self._numbers = itertools.count(1)
        self._undecided: dict[_Component, None] = {}  # an ordered set
        self._decided: list[_Component] = []
        self._exact: list[Number] = []
        self._estimated = 0
        self._removed: Counter[str] = Counter()

    def plan(self) -> Plan | None:
        """None if every method gave up on some component."""
        root = _Component(encode_xors(self._job.formula), self._job.name)
        try:
            self._divide(root, split(root.formula, self._check), self._first_opening)
            # Every component is simplified before any long contest, since one with no model settles them all.
            literals = sum(len(component.formula.literals) for component in self._undecided)
            for component in list(self._undecided):
                if not ((heat := self._early_heat(component)) and self._hold(heat, component)):
                    self._simplify(component, len(component.formula.literals) / literals)
            for component in sorted(self._undecided, key=lambda component: len(component.formula.literals)):
                if not self._hold(policy.FINAL_LOOSE if component.shape.loose else policy.FINAL_STRUCTURED, component):
                    return None
        except _NoModel:
            return Product(root.formula, Reduction([0]))
        return root.frozen()

    def details(self) -> dict[str, Any]:
        """For the result. They are true at any point, so also of a run that was stopped."""
        components = [*self._decided, *self._undecided]
        largest = sorted(components, key=lambda component: -component.formula.variables)[:LISTED_COMPONENTS]
        rows = [
            {"variables": c.formula.variables, "clauses": c.formula.clause_count, "method": c.method} for c in largest
        ]
        return {"simplification": dict(self._removed), "components": rows, "component_count": len(components)}

    def _first_opening(self, formula: Formula) -> float:
        return policy.OPENING + min(policy.OPENING_PER_LITERAL * len(formula.literals), policy.LONGEST_OPENING)

    def _second_opening(self, formula: Formula) -> float:
        return policy.SAMPLING_OPENING if self._job.sampling else policy.SECOND_OPENING

    def _early_heat(self, component: _Component) -> Heat | None:
        if self._job.sampling:
            return None
        if component.shape.loose:
            return policy.EARLY_LOOSE
        if component.contest.hopeful:
            return None
        if len(component.formula.literals) >= policy.LARGE_LITERALS:
            return policy.EARLY_LARGE
        return None if component.shape.has_switch else policy.EARLY_SMALL

    def _simplify(self, component: _Component, share: float) -> None:
        from satsplit.sat.simplify.deep import simplify

        formula, budget = component.formula, policy.SIMPLIFICATION * share
        reduction = simplify(formula, budget, self._check, sampling=self._job.sampling)
        if reduction.removed or [part.formula.shown for part in reduction.parts] != [formula.shown]:
            self._close(component)
            self._divide(component, reduction, self._second_opening)
        else:
            self._open(component, self._second_opening(formula))

    def _divide(self, parent: _Component, reduction: Reduction, opening: Callable[[Formula], float]) -> None:
        self._removed += reduction.removed
        self._multiply(product(reduction.factors))
        parent.reduction = reduction
        parent.children = [_Component(part.formula, f"part {next(self._numbers)}") for part in reduction.parts]
        self._undecided |= dict.fromkeys(parent.children)
        for child in parent.children:
            self._open(child, opening(child.formula))

    def _open(self, component: _Component, budget: float) -> None:
        self._hold(Heat("exact", budget=budget, turn=budget), component)

    def _hold(self, heat: Heat, component: _Component) -> bool:
        """Whether the heat decided the component."""
        self._check()
        # The variances of a product's factors add up. Its pilots stand in for it only if all the others are exact.
        inexact, rest = len(self._undecided) + self._estimated, self._job.log_rest
        job = replace(
            self._job,
            formula=component.formula,
            name=f"{self._job.name} {component.name}",
            variance_goal=self._job.variance_goal / inexact,
            log_rest=rest + log(product(self._exact)) if inexact == 1 and rest is not None else None,
        )
        if (winner := component.contest.decide(heat, job)) is None:
            return False
        component.method, component.plan = winner
        self._close(component)
        self._decided.append(component)
        if component.plan.known is None:
            self._estimated += 1
        else:
            self._multiply(component.plan.known)
        return True

    def _close(self, component: _Component) -> None:
        del self._undecided[component], component.contest  # a search's cache can take a gigabyte

    def _multiply(self, factor: Number) -> None:
        if not factor:
            raise _NoModel
        self._exact.append(factor)
