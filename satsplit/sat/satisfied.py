"""`satsplit.satisfied_clauses`, which makes a formula into a score for `satsplit.probability`."""

from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.runs.keywords import known_keywords
from satsplit.sat.cubes import Cubes
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Linear, Xors
from satsplit.sat.linear import Constraint
from satsplit.structs import struct


@known_keywords()
def satisfied_clauses(
    formula: Any,
    *,
    xors: Xors = None,
    linear: Linear = None,
    variables: int | None = None,
    strict: bool = False,
    allow_short: bool = False,
) -> "SatisfiedClauses":
    """Return a compiled score that counts the clauses of a formula which each assignment satisfies.

    It lets you try a move or levels of your own on a formula, through `probability`. If the assignments are uniform,
    the formula's count is 2 to the power of its variables, times the probability that every clause is satisfied.

    Parameters
    ----------
    formula : path, file, sequence of clauses, array, or pysat CNF or CNFPlus
        The formula, as for `count`. Each XOR and each linear constraint counts as one more clause. Weights and a
        projection play no part in the score.
    xors : sequence of sequences of literals, optional
        Parity constraints to add, as for `count`.
    linear : sequence of (terms, relation, bound), optional
        Linear constraints to add, as for `count`.
    variables : int, optional
        The number of variables, in place of the header's or the highest that is named.
    strict : bool, default False
        Refuse a file that needs repair, such as one without a header.
    allow_short : bool, default False
        Read a file that looks cut short, such as one with fewer clauses than its header declares.

    Returns
    -------
    callable
        A function from an ``(n, variables)`` array of Booleans, or of zeros and ones, to n integers. Column i is
        variable i + 1. Its attributes ``variables`` and ``clauses`` are the formula's size, so ``clauses`` is the score
        of a model. It can be pickled, and called from several threads.

    Raises
    ------
    InputError
        If the formula cannot be read, or is not a conjunction, as a DNF or a UAI model is not.

    Examples
    --------
    >>> import satsplit
    >>> score = satsplit.satisfied_clauses([[1, 2], [-1, 3]])
    >>> score([[True, False, False], [True, False, True]]).tolist()
    [1, 2]

    Half of all the assignments are models:

    >>> fair_bits = satsplit.scores.Faults([0.5] * score.variables)
    >>> print(f"{satsplit.probability(score, score.clauses, fair_bits, rel_error=0.02, rng=1).value:.1f}")
    0.5
    """
    loaded = load(
        formula, Amendments(xors=xors, linear=linear, variables=variables), strict=strict, allow_short=allow_short
    )
    if loaded.terms is not None or loaded.network is not None or loaded.auxiliaries:
        raise InputError("satisfied_clauses needs clauses, and not a DNF, a UAI model or nested pysat connectives")
    clauses = loaded.clause_count + len(loaded.xors) + len(loaded.linear)
    return SatisfiedClauses(
        loaded.variables, clauses, Cubes(-loaded.literals, loaded.starts), loaded.xors, loaded.linear
    )


@struct
class SatisfiedClauses:
    """The score that `satisfied_clauses` returns."""

    variables: int
    clauses: int
    # The negation of each clause, which is the cube of the assignments that break it.
    _negations: Cubes = field(repr=False)
    _xors: tuple[tuple[int, ...], ...] = field(repr=False)
    _linear: tuple[Constraint, ...] = field(repr=False)

    def __call__(self, assignments: ArrayLike) -> NDArray[np.int64]:
        given = np.asarray(assignments)
        if given.shape[1:] != (self.variables,):
            raise InputError(f"the score takes an array of shape (n, {self.variables}), not {given.shape}")
        rows = given if given.dtype == bool else given == 1
        if rows is not given and not (rows | (given == 0)).all():
            raise InputError("the score takes Booleans, or zeros and ones; draw the inputs from Faults or a sampler")
        scores = len(self._negations) - self._negations.counts(rows)
        for xor in map(np.array, self._xors):
            scores += np.logical_xor.reduce(rows[:, np.abs(xor) - 1] == (xor > 0), axis=1)
        for constraint in self._linear:
            scores += constraint.holds(rows)
        return scores
