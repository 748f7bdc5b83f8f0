"""Cheap signs of how well Gibbs moves will do on a formula."""

import math

import numpy as np

from satsplit.sat.formula import Formula

# A switch pulls the score so many times harder than the average variable does.
SWITCH_PULL = 10


def is_loose(formula: Formula) -> bool:
    """Like a random formula: no projection or switch, few binary clauses, and few on the same variables as another."""
    if formula.shown is not None or np.mean(np.diff(formula.starts) == 2) > 0.1 or has_switch(formula):
        return False
    scrambled = np.sqrt(np.abs(formula.literals) + math.pi).view(np.uint64)
    signatures = np.sort(np.add.reduceat(scrambled, formula.starts[:-1]))
    return int(np.count_nonzero(signatures[1:] == signatures[:-1])) < 0.1 * len(signatures)


def has_switch(formula: Formula) -> bool:
    """Whether one value of some variable satisfies far more clauses, on average, than its other value.

    All particles then take that value at the first levels, and never learn how many models the other has.
    """
    lengths = np.diff(formula.starts)
    critical = np.repeat(0.5 ** (lengths - 1), lengths)
    pulls = np.abs(np.bincount(np.abs(formula.literals), np.sign(formula.literals) * critical))
    return bool(pulls.max() > SWITCH_PULL * (pulls.mean() + 1))
