"""Cheap signs of how well Gibbs moves will do on a formula."""

import math
from typing import NamedTuple

import numpy as np

from satsplit.sat import policy
from satsplit.sat.formula import Formula


class Shape(NamedTuple):
    # One value of some variable satisfies far more clauses, on average, than its other value. All particles then
    # take that value at the first levels, and never learn how many models the other has.
    has_switch: bool
    # Like a random formula: no projection or switch, few binary clauses, and few on the same variables as another.
    loose: bool

    @classmethod
    def of(cls, formula: Formula) -> "Shape":
        lengths, variables = np.diff(formula.starts), np.abs(formula.literals)
        pulls = np.abs(np.bincount(variables, np.sign(formula.literals) * np.repeat(0.5 ** (lengths - 1), lengths)))
        has_switch = bool(pulls.max() > policy.SWITCH_PULL * (pulls.mean() + 1))
        if formula.shown is not None or has_switch or np.mean(lengths == 2) > policy.LOOSE_SHARE:
            return cls(has_switch, loose=False)
        signatures = np.sort(np.add.reduceat(np.sqrt(variables + math.pi).view(np.uint64), formula.starts[:-1]))
        repeats = np.count_nonzero(signatures[1:] == signatures[:-1])
        return cls(has_switch, loose=bool(repeats < policy.LOOSE_SHARE * len(signatures)))
