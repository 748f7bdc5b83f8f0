"""The terms of a DNF as clauses."""

from dataclasses import replace

import numpy as np

from satsplit.sat.formula import Formula


def encode_terms(formula: Formula) -> Formula:
    """The same count without terms. A term of several literals becomes an AND gate, and new variables come last."""
    if (terms := formula.terms) is None:
        return formula
    plain, lengths = replace(formula, terms=None), terms.lengths
    if not lengths.all():
        return plain
    if len(terms) == 1:
        return plain.with_clauses([literal] for literal in terms.literals.tolist())
    longer = terms.take(np.flatnonzero(lengths > 1))
    gates = np.arange(formula.variables + 1, formula.variables + 1 + len(longer), dtype=np.int32)
    implied = np.column_stack((-gates.repeat(longer.lengths), longer.literals)).ravel()
    implying = np.insert(-longer.literals, longer.starts[:-1], gates)
    some = np.concatenate((terms.literals[terms.starts[:-1][lengths == 1]], gates))
    sizes = np.concatenate((np.full(len(longer.literals), 2), longer.lengths + 1, [len(some)]))
    return replace(
        plain,
        variables=formula.variables + len(gates),
        literals=np.concatenate((formula.literals, implied, implying, some)),
        starts=np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(sizes))),
    )
