"""Encodes a network's tables as weighted clauses, for the methods that take only CNF.

The encoding is Darwiche's (2002). Each variable's indicators form an exactly-one group. An entry that is 0 becomes a
clause. Any other entry but 1 gets a parameter variable, which is true exactly when the entry is selected, and which
weighs as much as the entry when it is true. The indicators define the new variables, so the count does not change.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.sat.formula import ONE, Formula
from satsplit.sat.network import Network

# The largest encoding that is made, in literals. The methods for CNF could do nothing with a larger one in minutes.
MOST_LITERALS = 20_000_000


def can_encode(network: Network) -> bool:
    """Return whether the network's encoding is sure to have at most `MOST_LITERALS` literals."""
    in_groups = np.square(network.domains, dtype=float).sum()
    return in_groups + np.diff(network.entry_starts) @ (3 * np.diff(network.scope_starts) + 1) <= MOST_LITERALS


def encode_network(formula: Formula) -> Formula:
    """Return a formula with the same count, in which clauses and weights replace `formula.network`.

    The parameter variables come last, and count as auxiliary. Raise `InputError` unless `can_encode` holds.
    """
    if (network := formula.network) is None:
        return formula
    if not can_encode(network):
        raise InputError(
            f"this method needs the model as clauses, which would have over {MOST_LITERALS:,} literals; "
            "use method auto, without XORs or negative weights"
        )
    firsts = network.indicator_starts + 1
    # Each block is an array with a row for each of some clauses of equal length.
    blocks: list[NDArray[np.int64]] = []
    for first, size in zip(firsts.tolist(), network.domains.tolist(), strict=False):
        blocks += [first + np.arange(size)[np.newaxis], -first - np.column_stack(np.triu_indices(size, 1))]
    variables, weights = formula.variables, dict(formula.weights)
    for scope, entries in network.tables():
        # Row i has the indicators that select entry i.
        selectors = np.indices(network.domains[scope].tolist()).reshape(len(scope), len(entries)).T + firsts[scope]
        is_parameter = (entries != 0) & (entries != 1)
        parameters = variables + 1 + np.arange(np.count_nonzero(is_parameter))
        variables += len(parameters)
        blocks += [
            -selectors[entries == 0],
            np.column_stack((-selectors[is_parameter], parameters)),
            np.column_stack((-parameters.repeat(len(scope)), selectors[is_parameter].ravel())),
        ]
        for parameter, entry in zip(parameters.tolist(), entries[is_parameter].tolist(), strict=True):
            weights[parameter], weights[-parameter] = Fraction(repr(entry)), ONE
    lengths = np.repeat([block.shape[1] for block in blocks], [len(block) for block in blocks])
    return replace(
        formula,
        variables=variables,
        literals=np.concatenate([formula.literals, *(block.ravel() for block in blocks)], dtype=np.int32),
        starts=np.concatenate((formula.starts, formula.starts[-1] + np.cumsum(lengths))),
        weights=weights,
        auxiliaries=formula.auxiliaries + variables - formula.variables,
        network=None,
    )
