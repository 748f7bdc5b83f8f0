"""Finds exactly-one groups: clauses of which exactly one literal is true in every model.

Such a group is the usual encoding of one variable with many values. A clause says that at least one of its literals is
true, but there are many ways to encode that at most one is. So the test does not look for a pattern of clauses. It
probes each literal, which means that it sets the literal and runs unit propagation. A clause is a group if each of its
literals makes all the others false in this way, or leads to a conflict. Only clauses of three or more literals, all on
projection variables, are tested.
"""

from satsplit.sat.formula import Formula
from satsplit.sat.structure._probing import exclusive_clauses
from satsplit.structs import struct

# The number of unit propagation operations after which no further literal is probed. It comes to about 0.06 work units.
# A limit is needed because probing every literal can take time that is quadratic in the size of the formula.
PROBING_LIMIT = 50_000_000


@struct
class ExactlyOneGroups:
    """The exactly-one groups that were found in a formula. Groups may share variables."""

    # The literals of each group. The groups are in the order of the formula's clauses.
    members: list[list[int]]
    # The number of unit propagation operations that were spent on finding the groups.
    work: int


def find_groups(formula: Formula) -> ExactlyOneGroups:
    """Return the exactly-one groups that have three or more literals, all of them on projection variables.

    Some groups may be missed, because the tests stop after `PROBING_LIMIT` operations.
    """
    eligible = formula.projection_mask().tolist()
    numbers, work = exclusive_clauses(formula.variables, formula.literals, formula.starts, eligible, PROBING_LIMIT)
    starts = formula.starts
    return ExactlyOneGroups([formula.literals[starts[i] : starts[i + 1]].tolist() for i in numbers], work)
