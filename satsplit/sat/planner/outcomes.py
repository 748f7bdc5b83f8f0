"""What a step of the planner can make of a component. A step that makes nothing of it returns None."""

from collections.abc import Sequence
from dataclasses import dataclass

from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.planner.component import Component
from satsplit.sat.simplify.reduction import Reduction


@dataclass(frozen=True, eq=False)
class Decided:
    """The component's count is the sum of these terms. Most often there is one, from the method that was chosen."""

    # Each is an exact count, an estimator, or a formula that another planner has decided.
    terms: Sequence[Exact | Estimated | Component]
    # Why the estimate must get no interval, if the audit refuted it and the schedule does not allow it to be mended.
    objection: str = ""


@dataclass(frozen=True, eq=False)
class Reduced:
    """The component's count is the product of known factors and the counts of smaller components."""

    # The formula that was reduced. It is the component's own, or an encoding of that with more variables.
    formula: Formula
    reduction: Reduction


@dataclass(frozen=True, eq=False)
class Split:
    """The component's count is the sum of the counts of these cases, which are still to be planned."""

    cases: Sequence[Formula]


@dataclass(frozen=True, eq=False)
class GaveUp:
    """The component cannot be counted, so the formula gets no plan."""

    # For the log, where it follows the word "as".
    reason: str


Outcome = Decided | Reduced | Split | GaveUp
