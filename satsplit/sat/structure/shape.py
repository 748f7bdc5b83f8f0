"""Cheap statistics of a formula's clauses that predict how well Gibbs moves will mix.

Two kinds of formula are worth telling apart before any method runs. The first kind looks like a random formula, on
which Gibbs splitting does well and simplification finds nothing. The second kind has a variable of very high degree
(number of clauses), such as one that switches between two sub-formulas. Flipping that variable would break many clauses
at once, so after the first levels of splitting the Gibbs moves no longer change it. It is then better to count the
formula separately for each value of the variable.
"""

import math

import numpy as np

from satsplit.sat.formula import Formula
from satsplit.sat.structure import policy
from satsplit.structs import struct


def high_degree(clauses: int) -> float:
    """Return `sqrt(policy.HIGH_DEGREE_FACTOR * clauses)`, the smallest degree that can count as high.

    `clauses` is the formula's number of clauses. The degree of a variable is the number of clauses that it occurs in. A
    variable seldom reaches this degree, unless its value switches between sub-formulas.
    """
    return math.sqrt(policy.HIGH_DEGREE_FACTOR * clauses)


@struct
class Shape:
    """A classification of a formula by the degrees of its variables and the lengths of its clauses."""

    # The variable that occurs in the most clauses, if its degree (number of clauses) is high, and otherwise 0. A degree
    # is high if it is at least `high_degree(clauses)`, and at least `policy.HIGH_DEGREE_RATIO` times the median degree.
    high_degree_variable: int
    # Whether there is a high-degree variable, and it occurs in at least `policy.DOMINANT_SHARE` of all the clauses.
    has_dominant_variable: bool
    # Whether the formula resembles a random one. Such a formula has no projection and no high-degree variable. At most
    # `policy.STRUCTURED_SHARE` of its clauses are binary, and less than that share have the same variables as an
    # earlier clause.
    looks_random: bool

    @classmethod
    def of(cls, formula: Formula) -> "Shape":
        """Return the shape of a formula, which must have at least one clause and no empty clause."""
        lengths, variables = np.diff(formula.starts), np.abs(formula.literals)
        degrees = np.bincount(variables)
        median = np.sort(degrees)[len(degrees) // 2]
        least = max(high_degree(len(lengths)), policy.HIGH_DEGREE_RATIO * median)
        variable = int(degrees.argmax()) if degrees.max() >= least else 0
        dominant = bool(variable and degrees[variable] >= policy.DOMINANT_SHARE * len(lengths))
        if formula.projection is not None or variable or np.mean(lengths == 2) > policy.STRUCTURED_SHARE:
            return cls(variable, dominant, looks_random=False)
        # Count the clauses that repeat the set of variables of an earlier clause, by comparing hashes. The hash of
        # variable v is the bit pattern of the float sqrt(v + pi), and the hash of a clause is the sum of its variables'
        # hashes.
        hashes = np.sort(np.add.reduceat(np.sqrt(variables + math.pi).view(np.uint64), formula.starts[:-1]))
        repeats = np.count_nonzero(hashes[1:] == hashes[:-1])
        return cls(variable, dominant, looks_random=bool(repeats < policy.STRUCTURED_SHARE * len(hashes)))
