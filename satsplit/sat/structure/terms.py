"""Encodes the terms of a DNF as clauses, for the methods that take only CNF.

A term is a conjunction of literals, and a DNF says that at least one of its terms is true. The encoding is Tseitin's.
Each term of several literals gets a new variable that is true exactly when the term is, and one clause says that some
term is true. The old variables define the new ones, so the count does not change. A DNF with a single term becomes unit
clauses instead.
"""

from dataclasses import replace

import numpy as np

from satsplit.sat.formula import Formula


def encode_terms(formula: Formula) -> Formula:
    """Return a formula with the same count, in which clauses replace `formula.terms`.

    Any new variables come last. A DNF with a single term needs none, since its literals become unit clauses.
    """
    if (terms := formula.terms) is None:
        return formula
    plain = replace(formula, terms=None)
    lengths = terms.lengths
    if not lengths.all():  # An empty term is always true.
        return plain
    if len(terms) == 1:
        return plain.with_clauses([literal] for literal in terms.literals.tolist())
    longer = terms.take(np.flatnonzero(lengths > 1))
    gates = np.arange(formula.variables + 1, formula.variables + 1 + len(longer), dtype=np.int32)
    gate_implies_literal = np.column_stack((-gates.repeat(longer.lengths), longer.literals)).ravel()
    term_implies_gate = np.insert(-longer.literals, longer.starts[:-1], gates)
    some_term = np.concatenate((terms.literals[terms.starts[:-1][lengths == 1]], gates))
    clause_lengths = np.concatenate((np.full(len(longer.literals), 2), longer.lengths + 1, [len(some_term)]))
    return replace(
        plain,
        variables=formula.variables + len(gates),
        literals=np.concatenate((formula.literals, gate_implies_literal, term_implies_gate, some_term)),
        starts=np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(clause_lengths))),
    )
