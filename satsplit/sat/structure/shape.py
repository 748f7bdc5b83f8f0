"""Cheap statistics of a formula's clauses that predict how well Gibbs moves will mix.

Two kinds of formula are worth telling apart before any method runs. One looks like a random formula, on which Gibbs
splitting does well and simplification finds nothing. The other has a variable of very high degree, such as a selector
between two sub-formulas. Flipping that variable would break many clauses at once, so it freezes after the first levels,
and each of its values is better counted as a case of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.structure import policy


def high_degree(clauses: int) -> float:
    """Return the degree that a variable seldom reaches among this many clauses, unless it selects between modes."""
    return math.sqrt(policy.HIGH_DEGREE_FACTOR * clauses)


@dataclass(frozen=True, eq=False)
class Shape:
    """What the degrees and the lengths of the clauses say of a formula."""

    # The variable that is in far more clauses than the typical one, or 0 if there is none.
    high_degree_variable: int
    # Whether that variable is also in a large share of all the clauses.
    has_dominant_variable: bool
    # Whether the formula has no projection, no high-degree variable, few binary clauses, and few clauses on the same
    # variables as another.
    looks_random: bool

    @classmethod
    def of(cls, formula: Formula) -> "Shape":
        """Measure a formula that has at least one clause, and no empty one."""
        lengths, variables = np.diff(formula.starts), np.abs(formula.literals)
        degrees = np.bincount(variables)
        median = np.sort(degrees)[len(degrees) // 2]
        least = max(high_degree(len(lengths)), policy.HIGH_DEGREE_RATIO * median)
        variable = int(degrees.argmax()) if degrees.max() >= least else 0
        dominant = bool(variable and degrees[variable] >= policy.DOMINANT_SHARE * len(lengths))
        if formula.projection is not None or variable or np.mean(lengths == 2) > policy.STRUCTURED_SHARE:
            return cls(variable, dominant, looks_random=False)
        # The bits of a square root serve as a hash of a variable, and their sum as a hash of a clause's variables.
        hashes = np.sort(np.add.reduceat(np.sqrt(variables + math.pi).view(np.uint64), formula.starts[:-1]))
        repeats = np.count_nonzero(hashes[1:] == hashes[:-1])
        return cls(variable, dominant, looks_random=bool(repeats < policy.STRUCTURED_SHARE * len(hashes)))
