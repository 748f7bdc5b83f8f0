"""Decomposition of a formula into connected components.

Sets of clauses that share no variable are independent, so their counts multiply, with or without weights and a
projection (Bayardo and Pehoushek, 2000). Some formulas have a very large number of tiny components. So if there are at
least `policy.MANY_COMPONENTS` components, the tiny unweighted ones that have the same truth table and projection are
grouped, and each group is counted only once. The class `Part` holds one component, or one such group, together with the
original numbers of its variables.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import Weight
from satsplit.sat.formula import Formula
from satsplit.sat.simplify import _scans, policy
from satsplit.sat.simplify.tables import WORD_VARIABLES, word_tables
from satsplit.structs import struct


@struct
class Part:
    """A component of a larger formula, renumbered from variable 1, with the original numbers of its variables.

    One `Part` can stand for several identical components. If it comes from the function `components`, its formula is in
    the form that the counting methods expect: it is connected, `formula.xors` is empty, and `formula.factor` is 1.
    Every clause has at least two distinct variables, and weights are nonzero and only on projection variables. A
    `Part` from `in_clauses` need not be in that form.
    """

    formula: Formula
    # The numbers that the variables have in the larger formula, as an array of shape (copies, formula.variables). There
    # is one row for each identical component that this object stands for, and usually just one. In copy i, variable v
    # of `formula` was originally variable `names[i, v - 1]`.
    names: NDArray[np.int64]


def components(formula: Formula, *, grouped: bool = True) -> Iterator[Part]:
    """Yield the components of a formula whose units have been propagated. Variables in no clause are left out.

    If `grouped`, and there are at least `policy.MANY_COMPONENTS` components, identical ones are yielded together as a
    single `Part`, provided that they are unweighted and have at most `WORD_VARIABLES` variables. The clauses of a
    component keep their order.
    """
    if not formula.clause_count:
        return
    roots = np.arange(formula.variables + 1, dtype=np.int32)
    _scans.connect(formula.literals, formula.starts, roots)
    # Sort the variables by component, and renumber the variables of each component from 1. Component i then has the
    # variables `names[name_cuts[i]:name_cuts[i + 1]]`.
    used = np.flatnonzero(np.bincount(np.abs(formula.literals)))
    names = used[np.argsort(roots[used], kind="stable")]
    name_cuts = _cuts(roots[names])
    new_number = np.zeros(formula.variables + 1, np.int32)
    new_number[names] = np.arange(1, len(names) + 1) - np.repeat(name_cuts[:-1], np.diff(name_cuts))

    # Sort the clauses by component too, and rewrite them with the new numbers.
    clause_roots = roots[np.abs(formula.literals[formula.starts[:-1]])]
    order = np.argsort(clause_roots, kind="stable")
    clause_cuts = _cuts(clause_roots[order])
    lengths = np.diff(formula.starts)[order]
    starts = np.concatenate(([0], np.cumsum(lengths)))
    literals = formula.literals[np.arange(starts[-1]) + np.repeat(formula.starts[order] - starts[:-1], lengths)]
    literals = new_number[np.abs(literals)] * np.sign(literals)

    is_projected = formula.projection_mask()
    is_support = np.zeros(formula.variables + 1, bool)
    is_support[formula.support_variables] = True
    if not grouped or len(name_cuts) <= policy.MANY_COMPONENTS:
        groups = list(np.arange(len(name_cuts) - 1)[:, None])
    else:
        groups = _identical_groups(formula, names, name_cuts, word_tables(literals, starts, clause_cuts[:-1]))
    for group in groups:
        index = group[0]
        own_names = names[name_cuts[index] : name_cuts[index + 1]]
        own_starts = starts[clause_cuts[index] : clause_cuts[index + 1] + 1]
        projection = (np.flatnonzero(is_projected[own_names]) + 1).tolist()
        support = None if formula.support is None else frozenset((np.flatnonzero(is_support[own_names]) + 1).tolist())
        component = Formula(
            len(own_names),
            literals[own_starts[0] : own_starts[-1]],
            own_starts - own_starts[0],
            projection=None if len(projection) == len(own_names) else frozenset(projection),
            weights=_renumbered_weights(formula, own_names, projection) if formula.weights else {},
            support=support,
        )
        yield Part(component, names[name_cuts[group, None] + np.arange(len(own_names))])


def in_clauses(formula: Formula) -> Part:
    """Return the formula, renumbered to leave out the variables that are in no clause, as a single `Part`.

    The result keeps only the formula's clauses, its projection and the weights of its projection variables. It need not
    be connected.
    """
    is_used = np.zeros(formula.variables + 1, bool)
    is_used[np.abs(formula.literals)] = True
    names = np.flatnonzero(is_used)
    number = np.cumsum(is_used, dtype=np.int32)
    is_projected = is_used & formula.projection_mask()
    weights = {
        int(number[abs(x)]) * (1 if x > 0 else -1): w for x, w in formula.weights.items() if is_projected[abs(x)]
    }
    projection = None if is_projected[names].all() else frozenset(number[is_projected].tolist())
    literals = np.sign(formula.literals) * number[np.abs(formula.literals)]
    renumbered = Formula(len(names), literals, formula.starts, projection=projection, weights=weights)
    return Part(renumbered, names[np.newaxis])


def _renumbered_weights(formula: Formula, names: NDArray[np.int64], projection: list[int]) -> dict[int, Weight]:
    """Return the literal weights of a component's projection variables, under the component's own numbering.

    Variable v of the component is `names[v - 1]` in the formula, and `projection` lists the projection variables by
    their numbers in the component. A variable whose two literals both have weight 1 is left out.
    """
    old_names = names.tolist()
    weights = {}
    for new in projection:
        old = old_names[new - 1]
        if (formula.weight(old), formula.weight(-old)) != (1, 1):
            weights[new], weights[-new] = formula.weight(old), formula.weight(-old)
    return weights


def _identical_groups(
    formula: Formula, names: NDArray[np.int64], cuts: NDArray[np.int64], tables: NDArray[np.uint64]
) -> list[NDArray[np.int64]]:
    """Return the indices of the components, in groups that have the same size, projection and truth table.

    Component i has the variables `names[cuts[i]:cuts[i + 1]]` and the truth table `tables[i]`. A component that has
    weights, or is too large for its table to fit in a word, gets a group of its own.
    """
    sizes = np.diff(cuts)
    weighted = np.zeros(formula.variables + 1, bool)
    weighted[[abs(literal) for literal, weight in formula.weights.items() if weight != 1]] = True
    positions = np.minimum(np.arange(len(names)) - np.repeat(cuts[:-1], sizes), WORD_VARIABLES)
    # Pack each component's size and projection into one integer, its kind, so that they can be compared at once. Bit j
    # of the kind says whether the component's variable j + 1 is in the projection, and the size is stored above those
    # bits.
    kinds = np.add.reduceat(formula.projection_mask()[names] << positions, cuts[:-1]) + (sizes << WORD_VARIABLES)
    alone = (sizes > WORD_VARIABLES) | np.logical_or.reduceat(weighted[names], cuts[:-1])
    # Give a distinct negative kind to each component that must stay in a group of its own.
    kinds[alone] = -1 - np.flatnonzero(alone)
    order = np.lexsort((tables, kinds))
    groups = np.split(order, np.flatnonzero((np.diff(kinds[order]) != 0) | (np.diff(tables[order]) != 0)) + 1)
    return sorted(groups, key=lambda group: group[0])


def _cuts(labels: NDArray[np.int32]) -> NDArray[np.int64]:
    """Return the index at which each run of equal labels starts, followed by `len(labels)`."""
    return np.concatenate(([0], np.flatnonzero(np.diff(labels)) + 1, [len(labels)]))
