"""What simplification leaves, and the linear pass that suits a formula of any size."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.simplify.components import Part, components
from satsplit.sat.simplify.units import propagate_units


@dataclass(frozen=True, eq=False)
class Reduction:
    """A formula's count is the product of `factors` and the counts of `parts`."""

    factors: list[int | Fraction]
    parts: list[Part] = field(default_factory=list)
    removed: Counter[str] = field(default_factory=Counter)
    # For rebuilding models: the shown variables that are in no clause, and their weights.
    free: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    weights: dict[int, Fraction] = field(default_factory=dict)
    # By variable, a value (1 or -1) for those that are in no part. None if the clauses were rewritten: a solver
    # then restores the variables, with the help of clauses that define new ones or those that XORs set.
    values: np.ndarray | None = None
    definitions: tuple[list[int], ...] = ()


def split(formula: Formula, check: Callable[[], None]) -> Reduction:
    """Units, free variables and components of a formula without XOR lines."""
    propagated = propagate_units(formula)
    if propagated is None or not formula.factor:
        return Reduction([0])
    formula, values = propagated
    shown = formula.shown_mask()
    free = shown & (values == 0)
    free[np.abs(formula.literals)] = False
    factors: list[int | Fraction] = [formula.factor]
    weights = {}
    for variable in {abs(literal) for literal in formula.weights}:
        if free[variable]:
            weights.update({literal: formula.weight(literal) for literal in (variable, -variable)})
            factors.append(formula.weight(variable) + formula.weight(-variable))
        elif shown[variable] and values[variable]:
            factors.append(formula.weight(variable * int(values[variable])))
    removed = +Counter({"units": int(np.count_nonzero(values)), "free variables": int(free.sum())})
    factors.append(1 << (removed["free variables"] - len(weights) // 2))
    parts = []
    for part in components(formula):
        check()
        parts.append(part)
    return Reduction(factors, parts, removed, np.flatnonzero(free), weights, np.where(values > 0, 1, -1))
