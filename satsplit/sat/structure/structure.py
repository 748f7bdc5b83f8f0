"""One formula together with the structure that its clauses encode.

Each kind of structure is detected when it is first asked for, and then kept. The planner makes one `Structure` for each
component, and every method that works on the component shares it.

XOR constraints that the input states explicitly are encoded as clauses before planning, and are recovered here from the
clauses like any other XOR. The input's own list of XORs would be out of date, because simplification rewrites the
clauses and so changes which XORs a component has.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor, xors_in_clauses
from satsplit.sat.structure import policy
from satsplit.sat.structure.shape import Shape

if TYPE_CHECKING:
    from satsplit.sat.factors._factors import Energy
    from satsplit.sat.structure.beliefs import BeliefPropagation
    from satsplit.sat.structure.factoring import Factoring
    from satsplit.sat.structure.groups import ExactlyOneGroups
    from satsplit.sat.structure.netlist import Netlist
    from satsplit.sat.structure.system import System


class Structure:
    """The XORs, gates and other structure in the clauses of `formula`, each detected on first use.

    The detection requires that no variable occurs twice in a clause. The constructor detects nothing, so it accepts any
    formula. `check` is a function that raises an exception when the run must stop, and the detection calls it several
    times a second.
    """

    def __init__(self, formula: Formula, check: Callable[[], None]) -> None:
        self.formula = formula
        self._check = check
        self._factorings: dict[tuple[bool, bool], Factoring] = {}

    def factoring(self, *, weighted: bool, for_marginals: bool) -> Factoring:
        """Return the formula as a factor graph, with the best order that any method has yet found for it."""
        from satsplit.sat.structure.factoring import Factoring

        weighted &= bool(self.formula.weights)
        if (key := (weighted, for_marginals)) not in self._factorings:
            self._factorings[key] = Factoring(self.formula, self._check, weighted=weighted, for_marginals=for_marginals)
        return self._factorings[key]

    def forget_factorings(self) -> None:
        """Free the factor graphs, which are large, unless a method still holds them."""
        self._factorings = {}

    @cached_property
    def energy(self) -> Energy:
        """The formula as an energy function, with its parameter variables folded away. It must have no projection."""
        from satsplit.sat.factors._factors import Energy

        return Energy(self.formula, self._check)

    @cached_property
    def system(self) -> System:
        """The linear constraints and the clauses as rows of bounded sums. The formula must have no projection."""
        from satsplit.sat.structure.system import System

        return System.of(self.formula)

    @cached_property
    def beliefs(self) -> BeliefPropagation:
        """The fixed points of belief propagation on `system`, which are found as they are asked for."""
        from satsplit.sat.structure.beliefs import BeliefPropagation

        return BeliefPropagation(self.system, self._check)

    @cached_property
    def encoded(self) -> Formula:
        """The formula with its linear constraints encoded as clauses."""
        from satsplit.sat.structure.linear import encode_linear

        return encode_linear(self.formula, self._check)

    @cached_property
    def shape(self) -> Shape:
        """Statistics of the clauses that predict how well Gibbs moves will mix."""
        return Shape.of(self.formula)

    @cached_property
    def xors(self) -> list[Xor]:
        """The XORs of three or more variables for which the formula has every clause of the direct encoding."""
        return xors_in_clauses(self.formula, self._check)

    @cached_property
    def exactly_one_groups(self) -> ExactlyOneGroups:
        """The clauses of three or more projection literals in which, by unit propagation, exactly one must be true."""
        from satsplit.sat.structure.groups import find_groups

        return find_groups(self.formula)

    @cached_property
    def is_mostly_groups(self) -> bool:
        """Whether the formula has no projection, and nearly all its variables are in exactly-one groups."""
        formula = self.formula
        # Pairwise encodings of groups make most clauses binary, and that test is far cheaper than the search for them.
        if formula.projection is not None or len(formula.literals) > policy.GROUPED_LENGTH * formula.clause_count:
            return False
        if formula.clause_count < policy.GROUPED_CLAUSES * formula.variables:
            return False
        members = {abs(literal) for group in self.exactly_one_groups.members for literal in group}
        return len(members) >= policy.GROUPED_SHARE * formula.variables

    @cached_property
    def has_gates(self) -> bool:
        """Whether some variable was shown to be a function of the others. This is far cheaper than `netlist`."""
        from satsplit.sat.structure.netlist import has_gates

        return has_gates(self.formula, self._check)

    @cached_property
    def netlist(self) -> Netlist | None:
        """The formula as a circuit with constraints on its values, or None if no such circuit was found.

        The result is None if the formula has more than `netlist.MOST_LITERALS` literals, or if its projection variables
        were not shown to define the others.
        """
        from satsplit.sat.structure.netlist import find_netlist

        return find_netlist(self.formula, self.xors, self._check)
