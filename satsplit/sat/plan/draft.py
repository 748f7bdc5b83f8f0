"""A plan while it is being made. What it knows is true at any point, so also of a run that was stopped."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.plan.contest import Contest
from satsplit.sat.plan.shape import Shape
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Product, Sum
from satsplit.sat.simplify.reduction import Reduction

if TYPE_CHECKING:
    from satsplit.sat.plan.audit.auditor import Auditor

LISTED_COMPONENTS = 100


@dataclass(eq=False)
class Draft:
    """A formula's node. It ends as a `leaf`, as a `reduction` into `parts`, or as a sum of `cases`."""

    formula: Formula
    name: str
    copies: int = 1  # of a tiny component
    contest: Contest = field(default_factory=Contest)
    auditor: "Auditor | None" = None
    undecided_method: str = "undecided"  # names what counts it, where that makes no leaf
    leaf: Exact | Estimated | None = None
    reduction: Reduction | None = None
    parts: list["Draft"] = field(default_factory=list)
    cases: list["Draft"] = field(default_factory=list)
    slices: list["Draft"] = field(default_factory=list)  # that its audit is counting. They may overlap
    # What was known of its count before it was reduced or split.
    log_proved: float = -math.inf
    log_expected: float = -math.inf
    log_at_most: float = math.inf

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self.formula)

    @property
    def method(self) -> str:
        return self.leaf.method.name if self.leaf else self.undecided_method

    def release(self) -> None:
        """Let the methods and the solver go, as a search's cache can take a gigabyte."""
        if self.leaf is None or self.leaf.known is None:
            self.log_proved, self.log_expected = self._own_bound(), self._own_guess()
            self.log_at_most = self._own_ceiling()
        self.contest.close()
        self.contest, self.auditor, self.slices = Contest(), None, []

    def frozen(self) -> Plan:
        if self.leaf is not None:
            return self.leaf
        if self.reduction is None:
            return Sum(self.formula, self.name, tuple(case.frozen() for case in self.cases))
        return Product(self.formula, self.reduction, tuple(part.frozen() for part in self.parts))

    def log_bound(self) -> float:
        """A proved lower bound on its count."""
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        return max(self._own_bound(), self._combined([child.log_bound() for child in (*self.parts, *self.cases)]))

    def log_ceiling(self) -> float:
        """A proved upper bound on its count, which is infinite unless cut sets give one."""
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        children = [child.log_ceiling() for child in (*self.parts, *self.cases)]
        known = (self.reduction or self.cases) and math.inf not in children
        return min(self._own_ceiling(), self._combined(children) if known else math.inf)

    def log_guess(self) -> float:
        """The best estimate so far, which is minus infinity until the pilots of every component have found models."""
        if self.leaf is not None:
            return self.leaf.log_count
        combined = self._combined([child.log_guess() for child in (*self.parts, *self.cases)])
        return combined if self.is_decided() else max(self._own_guess(), combined)

    def is_decided(self) -> bool:
        return all(component.leaf is not None for component in self.components())

    def _own_bound(self) -> float:
        witnessed = self.auditor.witnesses.log_bound if self.auditor else -math.inf
        return max(self.log_proved, self.contest.log_bound, witnessed, *(part.log_bound() for part in self.slices))

    def _own_ceiling(self) -> float:
        return self.auditor.causes.log_ceiling if self.auditor and self.auditor.causes else self.log_at_most

    def _own_guess(self) -> float:
        audited = self.auditor.log_guess if self.auditor else -math.inf
        return max(self.log_expected, self.contest.log_guess, audited, *(part.log_guess() for part in self.slices))

    def _combined(self, logs: list[float]) -> float:
        if self.reduction is None:
            return float(np.logaddexp.reduce([-math.inf, *logs]))
        return math.fsum([self.reduction.log_factor, *logs])

    def nodes(self) -> Iterator["Draft"]:
        yield self
        for child in (*self.parts, *self.cases):
            yield from child.nodes()

    def components(self) -> Iterator["Draft"]:
        return (node for node in self.nodes() if node.reduction is None and not node.cases)

    def details(self) -> dict[str, Any]:
        """For the result."""
        removed = sum((node.reduction.removed for node in self.nodes() if node.reduction), Counter[str]())
        components = [component for component in self.components() if component is not self]
        largest = sorted(components, key=lambda component: -component.formula.variables)
        listed = islice((c for c in largest for _ in range(c.copies)), LISTED_COMPONENTS)
        rows = [
            {"variables": c.formula.variables, "clauses": c.formula.clause_count, "method": c.method} for c in listed
        ]
        total = sum(component.copies for component in components)
        details = {"simplification": dict(removed), "components": rows, "component_count": total}
        estimated_by = list(dict.fromkeys(c.method for c in largest if isinstance(c.leaf, Estimated)))
        return details | ({"estimated_by": estimated_by} if estimated_by else {})
