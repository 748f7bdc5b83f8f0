"""Sets of clauses that share no variable are counted apart, and their counts multiply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.simplify import _scans


@dataclass(frozen=True, eq=False)
class Part:
    """A component, with its variables renumbered from 1.

    Its formula is what the counters expect: connected, with no XOR line or factor, at least two distinct
    variables in every clause, and positive weights on shown variables only.
    """

    formula: Formula
    names: NDArray[np.int64]  # what its variables were called in the whole


def components(formula: Formula) -> Iterator[Part]:
    """The components of a formula on which units have been propagated."""
    if not formula.clause_count:
        return
    roots = np.arange(formula.variables + 1, dtype=np.int32)
    _scans.connect(formula.literals, formula.starts, roots)
    used = np.flatnonzero(np.bincount(np.abs(formula.literals)))
    names = used[np.argsort(roots[used], kind="stable")]
    name_cuts = _cuts(roots[names])
    renamed = np.zeros(formula.variables + 1, np.int32)
    renamed[names] = np.arange(1, len(names) + 1) - np.repeat(name_cuts[:-1], np.diff(name_cuts))

    clause_roots = roots[np.abs(formula.literals[formula.starts[:-1]])]
    order = np.argsort(clause_roots, kind="stable")
    clause_cuts = _cuts(clause_roots[order])
    lengths = np.diff(formula.starts)[order]
    starts = np.concatenate(([0], np.cumsum(lengths)))
    literals = formula.literals[np.arange(starts[-1]) + np.repeat(formula.starts[order] - starts[:-1], lengths)]
    literals = renamed[np.abs(literals)] * np.sign(literals)

    shown, supporting = formula.shown_mask(), np.zeros(formula.variables + 1, bool)
    supporting[formula.support_variables] = True
    for index in range(len(name_cuts) - 1):
        own = names[name_cuts[index] : name_cuts[index + 1]]
        own_starts = starts[clause_cuts[index] : clause_cuts[index + 1] + 1]
        visible = (np.flatnonzero(shown[own]) + 1).tolist()
        weights = {}
        for new, old in zip(visible, own[shown[own]].tolist(), strict=True) if formula.weights else ():
            if (formula.weight(old), formula.weight(-old)) != (1, 1):
                weights[new], weights[-new] = formula.weight(old), formula.weight(-old)
        projection = None if len(visible) == len(own) else frozenset(visible)
        own_literals = literals[own_starts[0] : own_starts[-1]]
        support = None if formula.support is None else frozenset((np.flatnonzero(supporting[own]) + 1).tolist())
        own_starts = own_starts - own_starts[0]
        yield Part(Formula(len(own), own_literals, own_starts, (), projection, weights, support=support), own)


def _cuts(labels: NDArray[np.int32]) -> list[int]:
    """Where each run of equal labels starts, and where the last ends."""
    return [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
