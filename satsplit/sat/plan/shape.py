"""Cheap signs of how well Gibbs moves will do on a formula."""

import math
from typing import NamedTuple

import numpy as np

from satsplit.sat import policy
from satsplit.sat.formula import Formula


def outstanding(clauses: int) -> float:
    """So many of a formula's clauses seldom hang on one variable, unless it chooses between modes."""
    return math.sqrt(policy.OUTSTANDING * clauses)


class Shape(NamedTuple):
    # A variable in far more clauses than the others, or 0. It cannot flip after the first levels, so its two values
    # are better counted apart.
    hub: int
    hub_rules: bool  # it is in a large share of all the clauses
    # Like a random formula: no projection or hub, few binary clauses, and few on the same variables as another.
    loose: bool

    @classmethod
    def of(cls, formula: Formula) -> "Shape":
        lengths, variables = np.diff(formula.starts), np.abs(formula.literals)
        degrees = np.bincount(variables)
        typical = np.sort(degrees)[len(degrees) // 2]
        least = max(outstanding(len(lengths)), policy.HUB_RATIO * typical)
        hub = int(degrees.argmax()) if degrees.max() >= least else 0
        rules = bool(hub and degrees[hub] >= policy.RULING_SHARE * len(lengths))
        if formula.shown is not None or hub or np.mean(lengths == 2) > policy.LOOSE_SHARE:
            return cls(hub, rules, loose=False)
        signatures = np.sort(np.add.reduceat(np.sqrt(variables + math.pi).view(np.uint64), formula.starts[:-1]))
        repeats = np.count_nonzero(signatures[1:] == signatures[:-1])
        return cls(hub, rules, loose=bool(repeats < policy.LOOSE_SHARE * len(signatures)))
