"""Recognises UAI files whose writers laid the tables out in another way than the format's.

The format lets the last variable of a scope change fastest. pgmpy's Bayesian networks and all of pyAgrum's models do
not, and would give wrong posteriors without any sign. They are refused, and not read in their own layouts, since a
later release of either library may follow the format in a file that otherwise looks the same.
"""

import re

import numpy as np

from satsplit.sat.dimacs.reporter import Reporter
from satsplit.sat.network import Network

# The largest amount by which the entries of a conditional distribution may miss a sum of 1. Published networks round
# them to two or three decimal places.
NORMALISED = 0.02
# The comment that pyAgrum puts in a Markov network, and a scope with its child's name, as it writes a Bayesian one.
PYAGRUM_MARKOV = re.compile(rb"\d # nbr Nodes")
PYAGRUM_SCOPE = re.compile(rb"\d   # ")
# What the user of pgmpy should do instead.
REMEDY = (
    "From pgmpy, write model.to_markov_model() instead. If the tables are meant as they stand, change BAYES to MARKOV"
)


def check_layout(content: bytes, network: Network, is_bayesian: bool, reporter: Reporter) -> None:
    """Refuse a file that has the marks of another layout, and warn of one that could have either."""
    arity = np.diff(network.scope_starts).max(initial=0)
    if is_bayesian:
        # pyAgrum reverses only the parents, which makes no difference unless there are two.
        by_pyagrum = arity > 2 and len(PYAGRUM_SCOPE.findall(content)) == content.count(b"#") == len(network)
    else:
        by_pyagrum = arity > 1 and PYAGRUM_MARKOV.search(content) is not None
    if by_pyagrum:
        raise reporter.error(
            0,
            "this file has the comments that pyAgrum writes, and pyAgrum orders a table's entries otherwise than the "
            "UAI format does. Write the model as the manual's page on graphical models shows. If the last variable of "
            "every scope does change fastest here, remove the comments",
        )
    if is_bayesian and arity > 1:
        _check_distributions(network, reporter)


def _check_distributions(network: Network, reporter: Reporter) -> None:
    """Report a Bayesian network whose tables are all conditional distributions if their children change slowest.

    A table that is no distribution either way is accepted, since published networks often have their evidence
    multiplied in.
    """
    sizes, has_child = np.diff(network.entry_starts), np.diff(network.scope_starts) > 0
    values = np.ones(len(network), np.int64)
    values[has_child] = network.domains[network.scope_variables[network.scope_starts[1:][has_child] - 1]]
    # The distributions of all the tables are numbered in turn, and those of table t start at `firsts[t]`.
    rows = sizes // values
    firsts = np.cumsum(rows) - rows
    places = np.arange(len(network.entries)) - network.entry_starts[:-1].repeat(sizes)
    # These are the amounts by which each table's worst distribution misses a sum of 1, in either layout.
    as_specified, transposed = (
        np.maximum.reduceat(abs(np.bincount(firsts.repeat(sizes) + row, network.entries) - 1), firsts)
        for row in (places // values.repeat(sizes), places % rows.repeat(sizes))
    )
    if transposed.max() > NORMALISED:
        return
    if (is_odd := as_specified > 2 * transposed + 1e-6).any():
        cause = f"in table {is_odd.argmax()}, the probabilities sum to 1 only if the last variable changes slowest"
        raise reporter.error(0, f"{cause}, as pgmpy writes them, but in the UAI format it changes fastest. {REMEDY}")
    if (transposed > 2 * as_specified + 1e-6).any():
        return
    for scope, entries in network.tables():
        if (entries.reshape(network.domains[scope], order="F").ravel() != entries).any():
            remark = "the tables sum to 1 in pgmpy's layout too, but are read with the last variable changing fastest"
            reporter.warn(0, f"{remark}. {REMEDY}")
            return
