"""Finds a tree decomposition of a formula's primal graph, within a budget.

The primal graph joins two variables if they share a clause. Eliminating a variable joins all its neighbours to each
other and removes it, and the variable with those neighbours is one bag of the decomposition. The width is the size of
the largest bag, less one. With a decomposition, exact counting takes time that is exponential in the width, but only
linear in the size of the formula.

Two greedy heuristics choose the order of elimination. Minimum degree takes the variable with the fewest neighbours, and
is quick. Min-fill takes the one whose elimination adds the fewest edges, which is slower and usually gives a smaller
width.

The graph leaves out clauses of over 200 literals (`LONGEST_CLIQUE` in `_elimination_order.pyx`). A caller that needs
every clause to lie in some bag must shorten such clauses first.
"""

from collections.abc import Callable

from satsplit.sat.formula import Formula
from satsplit.sat.structure._elimination_order import GreedyElimination
from satsplit.structs import struct

# The cost, in work units, of one of the operations that `GreedyElimination` counts in its `work`.
COST_PER_OPERATION = 1.5e-9
# The extra cost of a decomposition, in work units for each literal of the formula. It covers the passes over the
# formula that `GreedyElimination` does not count.
COST_PER_LITERAL = 1e-7
# The largest width at which the minimum degree heuristic is known to be optimal. If the heuristic finds a width of at
# most `OPTIMAL_BY_DEGREE`, no other order gives a smaller one, so min-fill is not tried.
OPTIMAL_BY_DEGREE = 2


@struct
class Decomposition:
    """The narrowest tree decomposition that was found within a budget."""

    # The result of the greedy heuristic that gave the smallest width. This object has the order in which the variables
    # were eliminated, and can compute the depth of each variable in the tree.
    elimination: GreedyElimination
    # The total work units that were spent, on every heuristic that was tried.
    spent: float
    # Whether the budget stopped a heuristic, so that a larger budget might give a smaller width.
    cut_short: bool

    @property
    def width(self) -> int:
        return self.elimination.width


def decompose(formula: Formula, budget: float, check: Callable[[], None]) -> Decomposition:
    """Try the minimum degree and min-fill heuristics, with `budget` work units each, and return the narrower result.

    Min-fill is skipped if minimum degree uses up its budget or finds a width of at most `OPTIMAL_BY_DEGREE`, which no
    order can improve. A heuristic that runs out of its budget puts all the variables that are left into one bag, so
    there is always a result. `check` is called several times a second, and may raise to stop the work.
    """
    limit = int(budget / COST_PER_OPERATION)

    def eliminate(*, min_fill: bool) -> GreedyElimination:
        return GreedyElimination(formula.variables, formula.literals, formula.starts, min_fill, limit, check)

    by_degree = eliminate(min_fill=False)
    tried = [by_degree]
    if by_degree.work < limit and by_degree.width > OPTIMAL_BY_DEGREE:
        tried.append(eliminate(min_fill=True))
    return Decomposition(
        elimination=min(tried, key=lambda elimination: elimination.width),
        spent=sum(elimination.work for elimination in tried) * COST_PER_OPERATION
        + COST_PER_LITERAL * len(formula.literals),
        cut_short=tried[-1].work >= limit,
    )
