"""The outcomes that a step of the planner can return for a component. A step with no result returns None instead."""

from collections.abc import Sequence

from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.planner.component import Component
from satsplit.sat.simplify.reduction import Reduction
from satsplit.structs import struct


@struct
class Decided:
    """The component's count is the sum of `terms`. Usually the only term is the result of the chosen method."""

    # Each term is an exact count, an estimator, or a component that another planner has finished planning.
    terms: Sequence[Exact | Estimated | Component]
    # The reason to withhold the result's interval, or an empty string. It is set under `method="split"` if the audit
    # finds missed models, because that method must report the estimate of plain splitting unaltered.
    objection: str = ""


@struct
class Reduced:
    """The component's count is the product of known factors and the counts of smaller components."""

    # The formula that was reduced. This is the component's own formula, or its encoding as clauses with extra
    # variables.
    formula: Formula
    reduction: Reduction
    # Whether the one component that is left has the same models, and nearly the same clauses. The methods then go on
    # with the work that they had begun.
    is_nearly_same: bool = False


@struct
class Split:
    """The component's count is the sum of the counts of these cases, which are still to be planned."""

    cases: Sequence[Formula]


@struct
class GaveUp:
    """The component cannot be counted, so the formula gets no plan."""

    # The explanation, worded to complete the log message "given up, as ...".
    reason: str


Outcome = Decided | Reduced | Split | GaveUp
