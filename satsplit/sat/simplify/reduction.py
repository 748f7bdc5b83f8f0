"""The result of simplifying a formula, and the cheap simplification that every formula gets.

`split` propagates units, takes out the free variables, which are in no clause, and separates the connected components.
It takes about linear time, so it suits a formula of any size.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import Weight, log
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.components import Part, components
from satsplit.sat.simplify.tables import truth_table
from satsplit.sat.simplify.units import propagate_units
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.sat.simplify._store import Extension


@struct
class Reduction:
    """A formula rewritten as a product: its count is the product of `factors` and of the counts of `parts`.

    Each entry of `parts` is a `Part`, which is a connected component together with the original numbers of its
    variables. One `Part` may stand for several identical components. Only one copy is then left to count, because the
    counts of the other copies are already in `factors`. The fields `free`, `weights`, `values` and `extension` are
    needed only to rebuild models and marginals of the original formula.
    """

    factors: list[int | Weight]
    parts: list[Part] = field(default_factory=list)
    # The number of variables, clauses or literals that were removed, by kind of removal, such as "units" or "subsumed
    # clauses". These statistics are reported to the user.
    removed: Counter[str] = field(default_factory=Counter)
    # The free variables, which are the unassigned projection variables that are in no clause, in increasing order.
    free: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    # The weights of the free variables, by literal. Both literals of a variable are listed if either has an explicit
    # weight in the formula.
    weights: dict[int, Weight] = field(default_factory=dict)
    # A Boolean array whose entry v says whether unit propagation made variable v true. The entry is False both for a
    # variable that was made false and for one that was not assigned. The array also covers any new variables that
    # `deep.simplify` introduced.
    values: np.ndarray = field(default_factory=lambda: np.zeros(1, bool))
    # The record from which the values of the variables that `deep.simplify` removed can be restored in a model. It is
    # None if `deep.simplify` was not run or proved that there is no model, and is empty unless that function was called
    # with `sampling=True`.
    extension: "Extension | None" = None

    @cached_property
    def log_factor(self) -> float:
        """The natural logarithm of the size of the product of `factors`."""
        return math.fsum(map(log, self.factors))

    def free_log_odds(self) -> NDArray[np.float64]:
        """Return the log odds that each variable in `free` is true, which depend only on the variable's two weights."""
        log_odds = np.zeros(len(self.free))
        weighted = [literal for literal in self.weights if literal > 0]
        log_odds[np.searchsorted(self.free, weighted)] = [
            log(self.weights[v]) - log(self.weights[-v]) for v in weighted
        ]
        return log_odds


def split(formula: Formula, check: Callable[[], None]) -> Reduction:
    """Propagate a formula's units, and separate its free variables and its components.

    Any XOR constraints must already have been encoded as clauses. If the count is found to be 0, the result has the
    single factor 0 and no components.
    """
    propagated = propagate_units(formula)
    if propagated is None or not formula.factor:
        return Reduction([0])
    reduction = outside_clauses(*propagated)
    for part in components(propagated[0]):
        check()
        reduction.parts.append(part)
        # If `part.names` has k > 1 rows, the part stands for k identical tiny components. Count k - 1 of them now, from
        # their truth table, and leave one to be counted as usual.
        if len(part.names) > 1:
            reduction.factors.append(truth_table(part.formula).bit_count() ** (len(part.names) - 1))
    return reduction


def outside_clauses(formula: Formula, values: NDArray[np.int8]) -> Reduction:
    """Return a `Reduction` with the factors that the assigned and the free variables contribute to the count.

    The factors also include `formula.factor`. The list of components, `parts`, is left empty for the caller to fill.
    Entry v of `values` is 1 if variable v is true, -1 if it is false, and 0 if it is unassigned.
    """
    is_projected = formula.projection_mask()
    free = is_projected & (values == 0)
    free[np.abs(formula.literals)] = False
    factors: list[int | Weight] = [formula.factor]
    weights = {}
    for variable in {abs(literal) for literal in formula.weights}:
        if free[variable]:
            weights.update({literal: formula.weight(literal) for literal in (variable, -variable)})
            factors.append(formula.weight(variable) + formula.weight(-variable))
        elif is_projected[variable] and values[variable]:
            factors.append(formula.weight(variable * int(values[variable])))
    # Record how many variables were assigned and how many are free. The unary plus drops a `Counter`'s zero entries.
    removed = +Counter({"units": int(np.count_nonzero(values)), "free variables": int(free.sum())})
    # Each free variable without weights doubles the count. `weights` has two entries for each weighted free variable.
    factors.append(1 << (removed["free variables"] - len(weights) // 2))
    return Reduction(factors, [], removed, np.flatnonzero(free), weights, values > 0)
