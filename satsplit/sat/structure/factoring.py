"""A formula as a factor graph, and the search for a good order in which to eliminate its variables.

The order decides the cost of elimination, often by a factor of millions. The search starts from the best of three quick
orders: minimum degree, min-fill and a sweep. It then anneals that order (`factors/contraction_tree.hpp`) in rounds of
doubling effort, for as long as its caller finds the next round worthwhile. Only the variables of the graph's core are
ordered here, since the others are safe to eliminate first (`factors/core.hpp`).
"""

import math
from collections.abc import Callable

from satsplit.sat.cubes import Cubes
from satsplit.sat.factors._factors import Factors, Plan, Query
from satsplit.sat.formula import Formula
from satsplit.sat.structure import policy
from satsplit.sat.structure._elimination_order import GreedyElimination
from satsplit.sat.structure.decomposition import COST_PER_OPERATION
from satsplit.sat.structure.sweeps import sweep

# The cost, in work units, of a tick of the compiled code for factor graphs.
COST_PER_TICK = 1.5e-9
# The cost, in work units, of the Python code for each weight that is converted, and for each variable of each scope
# that is swept.
COST_PER_ITEM = 7e-7


class Factoring:
    """The factor graph of a formula without a projection, and the best order that has been found for it.

    With `weighted`, the graph has the formula's weights, and its parameter variables are folded away. Otherwise it has
    only the constraints. `for_marginals` keeps what the marginals of folded variables need.
    """

    def __init__(self, formula: Formula, check: Callable[[], None], *, weighted: bool, for_marginals: bool) -> None:
        weights = formula.weights if weighted else {}
        most_entries = policy.RECOVERED_ENTRIES + policy.RECOVERED_ENTRIES_PER_LITERAL * len(formula.literals)
        self.factors = Factors(formula, weights, for_marginals, min(most_entries, policy.MOST_RECOVERED_ENTRIES), check)
        self._check = check
        self._spent_outside = COST_PER_ITEM * len(weights)
        # The best order of the core's variables, or None if the graph is too large or too wide to be of use.
        self.order: list[int] | None = None
        # The number of table entries that the best order is expected to visit.
        self.entries = math.inf
        # The order by min-fill, or by minimum degree if min-fill was not finished. Mini-buckets need such an order, in
        # which few buckets are large. One that is better for elimination has many, and gives a far looser bound.
        self.greedy_order: list[int] = []
        self._rounds = 0
        self._first_effort = math.inf
        if self.factors.fits:
            self._start()
        # The base-2 logarithm of `entries` before each round of annealing, and now.
        self._bits = [math.log2(self.entries)]

    @property
    def spent(self) -> float:
        """The work units spent so far on the graph, on its orders, and on carrying out its plans."""
        return self._spent_outside + COST_PER_TICK * self.factors.work

    @property
    def next_effort(self) -> float:
        """The work units of the next round of annealing, or infinity if no round could make elimination affordable."""
        hoped_gain = policy.ANNEALING_GAIN_BITS * policy.GAIN_DECAY**self._rounds
        if self._rounds >= len(policy.HOTTEST):
            hoped_gain = min(hoped_gain, policy.FURTHER_GAIN * (self._bits[0] - self._bits[-1]))
        within_reach = policy.AFFORDABLE_BITS + hoped_gain
        effort = self._first_effort * 2**self._rounds
        return effort if self.entries < 2**within_reach and effort <= policy.LONGEST_ANNEALING else math.inf

    @property
    def likely_gain(self) -> float:
        """The base-2 logarithm of the most by which further rounds of annealing are likely to divide `entries`."""
        if not self._rounds:
            return policy.FIRST_GAIN_SHARE * self._bits[0]
        untried = max(len(policy.HOTTEST) - self._rounds, 0)
        recent = self._bits[-1 - min(self._rounds, len(policy.HOTTEST))] - self._bits[-1]
        return policy.FURTHER_GAIN * recent + policy.GAIN_PER_TEMPERATURE * untried

    def improve(self) -> None:
        """Anneal the best order for `next_effort`, and keep the result if it is better."""
        assert self.order is not None
        hottest = policy.HOTTEST[self._rounds % len(policy.HOTTEST)]
        ticks = int(self.next_effort / COST_PER_TICK)
        self._rounds += 1
        self._keep_if_better(*self.factors.annealed(self.order, ticks, hottest, policy.COLDEST, self._rounds << 48))
        self._bits.append(math.log2(self.entries))

    def plan(self, query: Query, most_entries: float) -> Plan | None:
        """Return a plan that follows the best order and stores at most `most_entries`, or None if there is no hope."""
        plan = None if self.order is None else Plan(self.factors, self.order, query, most_entries)
        return plan if plan and plan.ticks < math.inf else None

    def _start(self) -> None:
        """Choose among the quick orders. The dearer ones are skipped once an order is too cheap to improve."""
        size, scopes = self.factors.core_size, self.factors.core_scopes
        packed = Cubes.of(scopes)
        if size * len(scopes) <= policy.LARGEST_ANNEALED:
            self._first_effort = max(policy.FIRST_ANNEALING, policy.FIRST_ANNEALING_PER_SCOPE * len(scopes))
        for min_fill in (False, True):
            greedy = eliminate_greedily(size, Cubes(packed.literals + 1, packed.starts), min_fill, self._check)
            self._spent_outside += COST_PER_OPERATION * greedy.work
            # The heuristics set aside a few variables with very many neighbours, and those go last.
            if greedy.is_too_wide or size - len(order := greedy.order) > policy.WIDEST_GREEDY:
                break
            self.greedy_order = [variable - 1 for variable in dict.fromkeys([*order, *range(1, size + 1)])]
            self._consider(self.greedy_order)
            if self.entries <= policy.CHEAP_ENTRIES_PER_SCOPE * len(scopes):
                return
        if self.order is not None:
            self._spent_outside += 3 * COST_PER_ITEM * len(packed.literals)
            self._consider(sweep(size, scopes))

    def _consider(self, order: list[int]) -> None:
        if self._first_effort < math.inf:
            self._keep_if_better(*self.factors.annealed(order, 0, 1, 1, 0))
        else:
            self._keep_if_better(order, Plan(self.factors, order, Query.COUNT, math.inf).entries)

    def _keep_if_better(self, order: list[int], entries: float) -> None:
        if self.order is None or entries < self.entries:
            self.order, self.entries = order, max(entries, 1)


def eliminate_greedily(variables: int, scopes: Cubes, min_fill: bool, check: Callable[[], None]) -> GreedyElimination:
    """Eliminate variables 1 to `variables` greedily, but stop early on a graph that turns out to be hopelessly wide."""
    limit = int((policy.GREEDY + policy.GREEDY_PER_LITERAL * len(scopes.literals)) / COST_PER_OPERATION)
    return GreedyElimination(variables, scopes.literals, scopes.starts, min_fill, limit, check, policy.WIDEST_GREEDY)
