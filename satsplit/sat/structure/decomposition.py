"""Finds a tree decomposition of a formula's primal graph, within a budget.

The primal graph joins two variables if they share a clause. Eliminating a variable joins all its neighbours to each
other and removes it, and the variable with those neighbours is one bag of the decomposition. The width is the size of
the largest bag, less one. Exact counting takes time that is exponential in the width, and only linear in the rest.

Two greedy heuristics choose the order of elimination. Minimum degree takes the variable with the fewest neighbours, and
is quick. Min-fill takes the one whose elimination adds the fewest edges, which is slower and usually gives a smaller
width.

The graph leaves out clauses of over 200 literals. A caller that needs every clause to lie in some bag must shorten
those first.
"""

from collections.abc import Callable
from dataclasses import dataclass

from satsplit.sat.formula import Formula
from satsplit.sat.structure._elimination_order import GreedyElimination

# Work units for one operation that `GreedyElimination` counts.
COST_PER_OPERATION = 1.5e-9
# Work units for each literal. They stand for the passes over the formula that go with a decomposition, and that the
# kernel does not count.
COST_PER_LITERAL = 1e-7
# A width. If minimum degree gets a width this small, no order gives a smaller one, so min-fill is not tried.
OPTIMAL_BY_DEGREE = 2


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The narrowest tree decomposition that was found within a budget."""

    # The elimination that gave it, from which the order and the depth of each variable in the tree can be read.
    elimination: GreedyElimination
    # The work units that both heuristics took.
    spent: float
    # Whether the budget stopped a heuristic, so that a larger budget might give a smaller width.
    cut_short: bool

    @property
    def width(self) -> int:
        return self.elimination.width


def decompose(formula: Formula, budget: float, check: Callable[[], None]) -> Decomposition:
    """Return the better of the decompositions by minimum degree and by min-fill, giving each `budget` work units.

    A heuristic that runs out of its budget puts all the variables that are left into one bag, so there is always a
    result. `check` is called several times a second, and may raise to stop the work.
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
