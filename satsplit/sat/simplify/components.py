"""Sets of clauses that share no variable are counted apart, and their counts multiply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.simplify import _scans, policy
from satsplit.sat.simplify.tables import WORD_VARIABLES, word_tables


@dataclass(frozen=True, eq=False)
class Part:
    """A component, with its variables renumbered from 1.

    Its formula is what the counters expect: connected, with no XOR line or factor, at least two distinct
    variables in every clause, and positive weights on shown variables only.
    """

    formula: Formula
    # What its variables were called in the whole. Tiny components with the same models share a part, with a row each.
    names: NDArray[np.int64]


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

    is_projected, supporting = formula.projection_mask(), np.zeros(formula.variables + 1, bool)
    supporting[formula.support_variables] = True
    if len(name_cuts) <= policy.MANY_COMPONENTS:
        groups = list(np.arange(len(name_cuts) - 1)[:, None])
    else:
        groups = _alike(formula, names, name_cuts, word_tables(literals, starts, clause_cuts[:-1]))
    for group in groups:
        index = group[0]
        own = names[name_cuts[index] : name_cuts[index + 1]]
        own_starts = starts[clause_cuts[index] : clause_cuts[index + 1] + 1]
        visible = (np.flatnonzero(is_projected[own]) + 1).tolist()
        weights = {}
        for new, old in zip(visible, own[is_projected[own]].tolist(), strict=True) if formula.weights else ():
            if (formula.weight(old), formula.weight(-old)) != (1, 1):
                weights[new], weights[-new] = formula.weight(old), formula.weight(-old)
        projection = None if len(visible) == len(own) else frozenset(visible)
        own_literals = literals[own_starts[0] : own_starts[-1]]
        support = None if formula.support is None else frozenset((np.flatnonzero(supporting[own]) + 1).tolist())
        own_starts = own_starts - own_starts[0]
        copies = names[name_cuts[group, None] + np.arange(len(own))]
        yield Part(Formula(len(own), own_literals, own_starts, (), projection, weights, support=support), copies)


def in_clauses(formula: Formula) -> Part:
    """All the clauses as one part, whether or not they are connected, without the variables that are in none."""
    used = np.zeros(formula.variables + 1, bool)
    used[np.abs(formula.literals)] = True
    number, names, is_projected = (
        np.cumsum(used, dtype=np.int32),
        np.flatnonzero(used),
        used & formula.projection_mask(),
    )
    weights = {
        int(number[abs(x)]) * (1 if x > 0 else -1): w for x, w in formula.weights.items() if is_projected[abs(x)]
    }
    projection = None if is_projected[names].all() else frozenset(number[is_projected].tolist())
    literals = np.sign(formula.literals) * number[np.abs(formula.literals)]
    return Part(
        Formula(len(names), literals, formula.starts, projection=projection, weights=weights), names[np.newaxis]
    )


def _alike(
    formula: Formula, names: NDArray[np.int64], cuts: NDArray[np.int64], tables: NDArray[np.uint64]
) -> list[NDArray[np.int64]]:
    """The components in groups with one truth table and projection. A large or weighted one is alone."""
    sizes, weighted = np.diff(cuts), np.zeros(formula.variables + 1, bool)
    weighted[[abs(literal) for literal, weight in formula.weights.items() if weight != 1]] = True
    places = np.minimum(np.arange(len(names)) - np.repeat(cuts[:-1], sizes), WORD_VARIABLES)
    kinds = np.add.reduceat(formula.projection_mask()[names] << places, cuts[:-1]) + (sizes << WORD_VARIABLES)
    alone = (sizes > WORD_VARIABLES) | np.logical_or.reduceat(weighted[names], cuts[:-1])
    kinds[alone] = -1 - np.flatnonzero(alone)
    order = np.lexsort((tables, kinds))
    groups = np.split(order, np.flatnonzero((np.diff(kinds[order]) != 0) | (np.diff(tables[order]) != 0)) + 1)
    return sorted(groups, key=lambda group: group[0])


def _cuts(labels: NDArray[np.int32]) -> NDArray[np.int64]:
    """Where each run of equal labels starts, and where the last ends."""
    return np.concatenate(([0], np.flatnonzero(np.diff(labels)) + 1, [len(labels)]))
