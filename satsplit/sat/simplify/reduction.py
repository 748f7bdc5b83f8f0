"""What simplification leaves, and the linear pass that suits a formula of any size."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.simplify.components import Part, components, shown_mask
from satsplit.sat.simplify.units import propagate_units


@dataclass
class Reduction:
    """A formula's count is the product of `factors` and the counts of `parts`."""

    factors: list[int | Fraction]
    parts: list[Part] = field(default_factory=list)
    removed: Counter[str] = field(default_factory=Counter)
    # For rebuilding models: the shown variables that are in no clause, their weights, and clauses (to be read
    # once) that define new variables or lead a solver straight to those that XORs set.
    free: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    weights: dict[int, Fraction] = field(default_factory=dict)
    definitions: Iterable[list[int]] = ()


def split(formula: Formula, check: Callable[[], None]) -> Reduction:
    """Units, free variables and components of a formula without XOR lines."""
    propagated = propagate_units(formula)
    if propagated is None or not formula.factor:
        return Reduction([0])
    formula, values = propagated
    shown = shown_mask(formula)
    free = shown & (values == 0)
    free[np.abs(formula.literals)] = False
    reduction = Reduction([formula.factor], free=np.flatnonzero(free))
    reduction.removed += {"units": int(np.count_nonzero(values)), "free variables": len(reduction.free)}
    for variable in {abs(literal) for literal in formula.weights}:
        if free[variable]:
            reduction.weights |= {literal: formula.weight(literal) for literal in (variable, -variable)}
            reduction.factors.append(formula.weight(variable) + formula.weight(-variable))
        elif shown[variable] and values[variable]:
            reduction.factors.append(formula.weight(variable * int(values[variable])))
    reduction.factors.append(1 << (len(reduction.free) - len(reduction.weights) // 2))
    for part in components(formula):
        check()
        reduction.parts.append(part)
    return reduction
