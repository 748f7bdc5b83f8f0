"""The counting method that builds a decision diagram, by several programs at once until one of them finishes."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra.evaluator import Evaluator
from satsplit.sat.arithmetic import Number
from satsplit.sat.methods.diagram._diagram import Diagram
from satsplit.sat.methods.diagram.programs import Program, circuit_programs, projection_programs
from satsplit.sat.methods.protocol import Job, Method, Status
from satsplit.sat.structure.netlist import Netlist

logger = logging.getLogger(__name__)

# The largest formula that the method takes, in literals. Its programs are made in Python, and the diagrams of larger
# formulas seldom fit.
MOST_LITERALS = 60_000
# The largest number of levels in a diagram. The kernel recurses once for each, and must fit in a thread's stack.
MOST_LEVELS = 3000
# The least share of the variables that must be gates for a formula without a projection to be taken as a circuit. With
# fewer, the search and elimination do better, since they can follow a tree and not only a line.
LEAST_GATE_SHARE = 0.1
# The limit on the nodes of one diagram. With its tables, a diagram of this size takes about 250 MB.
MOST_NODES = 1 << 23
# The cost, in work units, of a tick of the kernel.
COST_PER_TICK = 2e-9
# The cost, in work units, of making one program, for each literal of the formula.
COST_PER_LITERAL = 2e-6
# The shortest time for which one diagram is worked on, in work units, so that the call outweighs the Python around it.
SHORTEST_CALL = 1e-3
# The largest product of a diagram's nodes and the bits of its weights for which the count is an exact fraction. That
# takes a few tenths of a second, and a larger diagram is evaluated to 50 digits.
LARGEST_UNROUNDED = 50_000_000
# The number of sums and products that evaluating a diagram usually takes for each node.
OPERATIONS_PER_NODE = 6


class DecisionDiagram(Method):
    """The exact counter for circuits and for projections."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._evaluator = Evaluator(self.formula, job.run.check, recording=job.sampling)
        self._netlist: Netlist | None = None
        self._diagrams: list[Diagram] | None = None
        self._spent = 0.0
        # Finding the gates and making three programs takes about this long.
        self.status = Status(next_spent=5 * COST_PER_LITERAL * len(self.formula.literals))

    @classmethod
    def takes(cls, job: Job) -> bool:
        return len(job.formula.literals) <= MOST_LITERALS

    def work_due(self, log_hint: float) -> float:
        """Return the work so far, plus what the most promising diagram is expected to need still."""
        if not self._diagrams:
            return super().work_due(log_hint)
        return self._spent + COST_PER_TICK * min(diagram.expected_work - diagram.work for diagram in self._diagrams)

    def advance(self, budget: float, log_hint: float) -> None:
        """Work on the diagram that is expected to cost the least, and evaluate it if it is finished."""
        count = None
        if self._diagrams is None:
            self._diagrams = self._started()
        else:
            diagram = min(self._diagrams, key=lambda each: each.expected_work)
            before = diagram.work
            diagram.advance(int(max(budget / len(self._diagrams), SHORTEST_CALL) / COST_PER_TICK))
            if diagram.finished:
                self._diagrams = []
                count = self._count_of(diagram)
            elif diagram.is_full:
                self._diagrams.remove(diagram)
            self._spent += COST_PER_TICK * (diagram.work - before)
        self.status = Status(spent=self._spent, next_spent=0 if self._diagrams else math.inf, count=count)

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw the diagram's variables by weight, and compute any gates from them."""
        rows = self._evaluator.draw(size, rng)
        if (netlist := self._netlist) is None:
            return rows
        return netlist.evaluate(rows[:, np.array(netlist.inputs) - 1].view(np.uint8), self.formula.variables)

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds. Those of gates are NaN, since the diagram does not have them."""
        log_odds = self._evaluator.log_odds()
        log_odds[np.array(self._counted_gates(), int) - 1] = np.nan
        return log_odds

    def _started(self) -> list[Diagram]:
        """Return a new diagram for each program, or none if the formula is neither a circuit nor projected."""
        formula, structure = self.formula, self.job.structure
        programs: Iterable[Program]
        netlist = structure.netlist if structure.has_gates else None
        self._spent += netlist.spent if netlist else 0
        if netlist and (formula.projection is not None or len(netlist.gates) >= LEAST_GATE_SHARE * formula.variables):
            self._netlist = netlist
            programs = circuit_programs(netlist) if 0 < len(netlist.inputs) <= MOST_LEVELS else ()
        else:
            is_suited = formula.projection is not None and formula.variables <= MOST_LEVELS
            programs = projection_programs(formula) if is_suited else ()
        distinct = {tuple(program.variables): program for program in programs}
        self._spent += COST_PER_LITERAL * len(formula.literals) * len(distinct)
        return [Diagram(program, MOST_NODES, self.job.run.check) for program in distinct.values()]

    def _counted_gates(self) -> list[int]:
        """Return the gates that are projection variables. The two literals of each have the same weight."""
        is_projected = self.formula.projection_mask()
        return [abs(x) for x, _ in self._netlist.gates if is_projected[abs(x)]] if self._netlist else []

    def _count_of(self, diagram: Diagram) -> Number | None:
        """Return the count of a finished diagram, or None if the circuit for its samples and marginals is too large."""
        logger.info("%s: its decision diagram has %d nodes", self.job.label, diagram.nodes)
        evaluator, is_projected = self._evaluator, self.formula.projection_mask()
        variables = [variable if is_projected[variable] else 0 for variable in diagram.program.variables]
        if not evaluator.has_room_for(OPERATIONS_PER_NODE * diagram.nodes):
            return None
        # Integer weights give an integer count, whose digits are always wanted, and `method="exact"` promises a
        # fraction.
        may_round = evaluator.has_fractions and self.job.method != "exact"
        rounded = may_round and diagram.nodes * evaluator.weight_bits > LARGEST_UNROUNDED
        count = None
        while count is None:
            diagram.count_in(evaluator.fresh_algebra(rounded=rounded), variables, self._counted_gates())
            count = evaluator.count()
        return count
