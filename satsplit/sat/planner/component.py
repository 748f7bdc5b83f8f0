"""The tree of components that the planner grows, and from which the plan is read at the end.

Unlike a plan, this tree may be unfinished. Its bounds and its estimate are valid at every moment, which is what lets a
run that was stopped still report them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Product, Sum
from satsplit.sat.portfolio.portfolio import Portfolio
from satsplit.sat.simplify.reduction import Reduction
from satsplit.sat.structure.shape import Shape

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor


@dataclass(eq=False)
class Component:
    """A formula that is being planned: the user's whole formula, a connected component, a case or a cube.

    It ends in one of three ways: as a `leaf`, as a product of `factors`, or as a sum of `terms`.
    """

    job: Job
    # How many identical tiny components this one stands for.
    copies: int = 1
    # Whether it has the most literals among the components that one reduction left.
    is_largest: bool = False

    # While it is undecided, the steps keep their work here.
    portfolio: Portfolio = field(default_factory=Portfolio)
    auditor: Auditor | None = None
    # The cubes that its audit is counting apart. They may overlap, so they give bounds but not a sum.
    cubes: list[Component] = field(default_factory=list)

    leaf: Exact | Estimated | None = None
    # The formula that was reduced, and the reduction whose parts are the `factors`.
    reduced: tuple[Formula, Reduction] | None = None
    factors: list[Component] = field(default_factory=list)
    terms: list[Component] = field(default_factory=list)
    # Why the result must get no interval, if the audit has refuted the leaf.
    objection: str = ""
    # What the result's details give as its method, if it has no leaf.
    counted_by: str = "undecided"

    # Logarithms of what is known of its count apart from its portfolio, its auditor and its children.
    log_known_lower: float = -math.inf
    log_known_upper: float = math.inf
    log_known_estimate: float = -math.inf

    @property
    def formula(self) -> Formula:
        return self.job.formula

    @property
    def shape(self) -> Shape:
        return self.job.structure.shape

    # ---- Changes, which only the planner makes

    def decide(self, terms: Sequence[Exact | Estimated | Component], objection: str) -> None:
        """Make it the sum of these terms. A single term takes its place instead."""
        first = terms[0]
        self.objection = objection
        if len(terms) > 1:
            self.terms = [term if isinstance(term, Component) else Component(self.job, leaf=term) for term in terms]
        elif isinstance(first, Component):
            self.leaf, self.terms, self.factors, self.reduced = first.leaf, first.terms, first.factors, first.reduced
        else:
            self.leaf = first

    def reduce(self, formula: Formula, reduction: Reduction, factors: list[Component]) -> None:
        """Make it the product of the reduction's known factors and these components."""
        # One update sets both, so that an interrupt cannot come between them.
        vars(self).update(reduced=(formula, reduction), factors=factors)

    def set_to_zero(self) -> None:
        """Drop its factors, since one of them has no model."""
        if self.reduced is not None:
            formula, reduction = self.reduced
            self.reduce(formula, Reduction([0], removed=reduction.removed), [])

    def release(self) -> None:
        """Free the methods and the solver, since a search's cache can take a gigabyte, but keep what they found."""
        self.log_known_lower, self.log_known_upper = self._own_lower_bound(), self._own_upper_bound()
        self.log_known_estimate = self._own_estimate()
        self.portfolio, self.auditor, self.cubes = Portfolio(), None, []

    # ---- Reading the tree

    def plan(self) -> Plan:
        """Return its plan. It must be decided."""
        if self.leaf is not None:
            return self.leaf
        if self.reduced is None:
            return Sum(self.formula, tuple(term.plan() for term in self.terms))
        return Product(*self.reduced, tuple(factor.plan() for factor in self.factors))

    def nodes(self) -> Iterator[Component]:
        """Yield it and all its descendants, parents first."""
        yield self
        for child in self._children():
            yield from child.nodes()

    def ends(self) -> Iterator[Component]:
        """Yield the nodes that were neither reduced nor split. Each has a `leaf` or is undecided."""
        return (node for node in self.nodes() if node.reduced is None and not node.terms)

    def log_lower_bound(self) -> float:
        """Return the logarithm of a proved lower bound on its count."""
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        return max(self._own_lower_bound(), self._combined([child.log_lower_bound() for child in self._children()]))

    def log_upper_bound(self) -> float:
        """Return the logarithm of a proved upper bound on its count. Only cut sets and terms give a finite one."""
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        children = [child.log_upper_bound() for child in self._children()]
        bounded = (self.reduced or self.terms) and math.inf not in children
        return min(self._own_upper_bound(), self._combined(children) if bounded else math.inf)

    def log_estimate(self) -> float:
        """Return the logarithm of the pilots' best estimate, or minus infinity while some factor has none."""
        if self.leaf is not None:
            return self.leaf.log_count
        combined = self._combined([child.log_estimate() for child in self._children()])
        return combined if all(end.leaf is not None for end in self.ends()) else max(self._own_estimate(), combined)

    def _children(self) -> list[Component]:
        return self.factors or self.terms

    def _combined(self, logs: list[float]) -> float:
        """Multiply or add a number for each child, as its own count is made of theirs. All are logarithms."""
        if self.reduced is None:
            return float(np.logaddexp.reduce([-math.inf, *logs]))
        return math.fsum([self.reduced[1].log_factor, *logs])

    def _own_lower_bound(self) -> float:
        witnessed = self.auditor.witnesses.log_lower_bound if self.auditor else -math.inf
        by_cubes = (cube.log_lower_bound() for cube in self.cubes)
        return max(self.log_known_lower, self.portfolio.log_lower_bound, witnessed, *by_cubes)

    def _own_upper_bound(self) -> float:
        return self.auditor.cut_sets.log_upper_bound if self.auditor and self.auditor.cut_sets else self.log_known_upper

    def _own_estimate(self) -> float:
        audited = self.auditor.log_estimate if self.auditor else -math.inf
        by_cubes = (cube.log_estimate() for cube in self.cubes)
        return max(self.log_known_estimate, self.portfolio.log_estimate, audited, *by_cubes)
