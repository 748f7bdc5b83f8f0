"""What simplification leaves, and the linear pass that suits a formula of any size."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import log
from satsplit.sat.formula import Formula
from satsplit.sat.simplify.components import Part, components
from satsplit.sat.simplify.tables import truth_table
from satsplit.sat.simplify.units import propagate_units

if TYPE_CHECKING:
    from satsplit.sat.simplify._store import Extension


@dataclass(frozen=True, eq=False)
class Reduction:
    """A formula's count is the product of `factors` and the counts of `parts`. A part's further copies are factors."""

    factors: list[int | Fraction]
    parts: list[Part] = field(default_factory=list)
    removed: Counter[str] = field(default_factory=Counter)
    # For rebuilding models: the shown variables that are in no clause, and their weights.
    free: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    weights: dict[int, Fraction] = field(default_factory=dict)
    # By variable, a value for those that are in no part and not free. If the clauses were rewritten, the techniques
    # may have added variables, and the `extension` restores those that they removed.
    values: np.ndarray = field(default_factory=lambda: np.zeros(1, bool))
    extension: "Extension | None" = None

    @cached_property
    def log_factor(self) -> float:
        return math.fsum(map(log, self.factors))

    def free_log_odds(self) -> NDArray[np.float64]:
        log_odds = np.zeros(len(self.free))
        weighted = [literal for literal in self.weights if literal > 0]
        log_odds[np.searchsorted(self.free, weighted)] = [
            log(self.weights[v]) - log(self.weights[-v]) for v in weighted
        ]
        return log_odds


def split(formula: Formula, check: Callable[[], None]) -> Reduction:
    """Units, free variables and components of a formula without XOR lines."""
    propagated = propagate_units(formula)
    if propagated is None or not formula.factor:
        return Reduction([0])
    reduction = outside_clauses(*propagated)
    for part in components(propagated[0]):
        check()
        reduction.parts.append(part)
        if len(part.names) > 1:
            reduction.factors.append(truth_table(part.formula).bit_count() ** (len(part.names) - 1))
    return reduction


def outside_clauses(formula: Formula, values: NDArray[np.int8]) -> Reduction:
    """With no parts yet: the variables that have a value (1 or -1), and the free ones."""
    projection = formula.projection_mask()
    free = projection & (values == 0)
    free[np.abs(formula.literals)] = False
    factors: list[int | Fraction] = [formula.factor]
    weights = {}
    for variable in {abs(literal) for literal in formula.weights}:
        if free[variable]:
            weights.update({literal: formula.weight(literal) for literal in (variable, -variable)})
            factors.append(formula.weight(variable) + formula.weight(-variable))
        elif projection[variable] and values[variable]:
            factors.append(formula.weight(variable * int(values[variable])))
    removed = +Counter({"units": int(np.count_nonzero(values)), "free variables": int(free.sum())})
    factors.append(1 << (removed["free variables"] - len(weights) // 2))
    return Reduction(factors, [], removed, np.flatnonzero(free), weights, values > 0)
