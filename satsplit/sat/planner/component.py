"""The tree of components that the planner grows, and from which the plan is read at the end.

Unlike a plan, this tree may be unfinished: a component stays *undecided* until the planner has settled how to count it.
The tree's bounds and estimate are valid at every moment, so a run that is stopped early can still report them.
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

    A decided component takes one of three forms: a `leaf` (an exact count or an estimator), a product of `factors`, or
    a sum of `terms`.
    """

    job: Job
    # The number of identical components of the formula that this object stands for. Only tiny components are merged in
    # this way, so that they are counted just once.
    copies: int = 1
    # Whether this component has the most literals among those into which its parent was reduced. Components with
    # several copies are left out of that comparison.
    is_largest: bool = False

    # The counting methods and the auditor that are at work on this component. They are kept from one step of the
    # planner to the next, until the component is decided.
    portfolio: Portfolio = field(default_factory=Portfolio)
    auditor: Auditor | None = None
    # The audit may find a cube of models that this component's estimator missed, and have another planner count it.
    # This list has the root of each such planner's tree. A cube's models are a subset of this component's, so the
    # cube's lower bound and estimate can serve for this component until it is decided. The cubes' counts are not added
    # to the audited estimate here, because the two may overlap.
    cubes: list[Component] = field(default_factory=list)

    leaf: Exact | Estimated | None = None
    # If the component is a product: the formula that was simplified, and the result of simplifying it. `factors[i]` is
    # the node for `Reduction.parts[i]`, which is one of the smaller components that simplification left.
    reduced: tuple[Formula, Reduction] | None = None
    factors: list[Component] = field(default_factory=list)
    terms: list[Component] = field(default_factory=list)
    # The reason to withhold the result's interval, if the audit found that `leaf` misses models. Otherwise it is empty.
    objection: str = ""
    # The method name that `Result.details` reports for this component if it has no `leaf`.
    counted_by: str = "undecided"

    # The logarithms of a lower bound, an upper bound and an estimate of the count. A step may set them directly, and
    # `release` saves into them what the portfolio and the auditor had found. For the best values now known, call
    # `log_lower_bound`, `log_upper_bound` and `log_estimate`.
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
        """Record that the count is the sum of `terms`.

        A sole term needs no sum. If it is an exact count or an estimator, it becomes `leaf`. If it is a `Component`,
        its leaf, factors or terms are copied into this component.
        """
        first = terms[0]
        self.objection = objection
        if len(terms) > 1:
            self.terms = [term if isinstance(term, Component) else Component(self.job, leaf=term) for term in terms]
        elif isinstance(first, Component):
            self.leaf, self.terms, self.factors, self.reduced = first.leaf, first.terms, first.factors, first.reduced
        else:
            self.leaf = first

    def reduce(self, formula: Formula, reduction: Reduction, factors: list[Component]) -> None:
        """Record that the count is the product of the reduction's known factors and the components in `factors`."""
        # Set both attributes in a single update, so that an interrupt cannot leave one set without the other.
        vars(self).update(reduced=(formula, reduction), factors=factors)

    def set_to_zero(self) -> None:
        """Replace a product by the constant 0. The planner calls this when one of the factors has no model."""
        if self.reduced is not None:
            formula, reduction = self.reduced
            self.reduce(formula, Reduction([0], removed=reduction.removed), [])

    def release(self) -> None:
        """Save the bounds and the estimate found so far, and then free the portfolio, the auditor and the cubes.

        Freeing them matters because the exact counter in the portfolio has a cache that can take a gigabyte.
        """
        self.log_known_lower, self.log_known_upper = self._own_lower_bound(), self._own_upper_bound()
        self.log_known_estimate = self._own_estimate()
        self.portfolio, self.auditor, self.cubes = Portfolio(), None, []
        self.job.structure.forget_factorings()

    # ---- Reading the tree

    def plan(self) -> Plan:
        """Return the plan for this component. The component and all its descendants must be decided."""
        if self.leaf is not None:
            return self.leaf
        if self.reduced is None:
            return Sum(self.formula, tuple(term.plan() for term in self.terms))
        return Product(*self.reduced, tuple(factor.plan() for factor in self.factors))

    def nodes(self) -> Iterator[Component]:
        """Yield this component and all its descendants, parents first."""
        yield self
        for child in self._children():
            yield from child.nodes()

    def ends(self) -> Iterator[Component]:
        """Yield the nodes of this subtree that are neither products nor sums. Each has a `leaf` or is undecided."""
        return (node for node in self.nodes() if node.reduced is None and not node.terms)

    def log_lower_bound(self) -> float:
        """Return the logarithm of a proved lower bound on this component's count."""
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        return max(self._own_lower_bound(), self._combined([child.log_lower_bound() for child in self._children()]))

    def log_upper_bound(self) -> float:
        """Return the logarithm of a proved upper bound on this component's count, or infinity if none is known.

        Finite bounds come from exact counts, from mini-buckets, and from the union bound over all the cut sets or all
        the terms of a DNF.
        """
        if isinstance(self.leaf, Exact):
            return self.leaf.log_count
        children = [child.log_upper_bound() for child in self._children()]
        bounded = (self.reduced or self.terms) and math.inf not in children
        return min(self._own_upper_bound(), self._combined(children) if bounded else math.inf)

    def log_estimate(self) -> float:
        """Return the logarithm of the best estimate of the count so far, or minus infinity if there is none yet.

        The estimate is made from pilots and exact counts. For a product or a sum, it combines the children's estimates.
        While some descendant is undecided, that combination may be too low, so any higher estimate that was made for
        this component as a whole is returned instead.
        """
        if self.leaf is not None:
            return self.leaf.log_count
        combined = self._combined([child.log_estimate() for child in self._children()])
        return combined if all(end.leaf is not None for end in self.ends()) else max(self._own_estimate(), combined)

    def _children(self) -> list[Component]:
        return self.factors or self.terms

    def _combined(self, logs: list[float]) -> float:
        """Combine one value for each child, as a product or a sum according to this component's form.

        The values and the result are logarithms. A product includes the reduction's known factors. An undecided
        component has no children, and its result is minus infinity.
        """
        if self.reduced is None:
            return float(np.logaddexp.reduce([-math.inf, *logs]))
        return math.fsum([self.reduced[1].log_factor, *logs])

    def _own_lower_bound(self) -> float:
        witnessed = self.auditor.witnesses.log_lower_bound if self.auditor else -math.inf
        by_cubes = (cube.log_lower_bound() for cube in self.cubes)
        return max(self.log_known_lower, self.portfolio.log_lower_bound, witnessed, *by_cubes)

    def _own_upper_bound(self) -> float:
        by_cut_sets = self.auditor.cut_sets.log_upper_bound if self.auditor and self.auditor.cut_sets else math.inf
        return min(self.log_known_upper, by_cut_sets)

    def _own_estimate(self) -> float:
        audited = self.auditor.log_estimate if self.auditor else -math.inf
        by_cubes = (cube.log_estimate() for cube in self.cubes)
        return max(self.log_known_estimate, self.portfolio.log_estimate, audited, *by_cubes)
