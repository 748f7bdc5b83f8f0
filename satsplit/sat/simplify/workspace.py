"""A formula in a form that techniques can edit clause by clause."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from satsplit.sat.formula import ONE, Formula
from satsplit.sat.solver.oracle import Oracle

Clause = frozenset[int]
# Nominal seconds to add or remove one literal.
EDIT = 6e-7


class Unsatisfiable(Exception):
    """The empty clause was derived."""


class Workspace:
    """The count is always the product of `factors` and the count of the clauses, projected on `shown`.

    Variables keep their numbers. One that is removed leaves every clause and `shown`. Each model of what is
    left agrees, on the variables still shown, with exactly one projection of a model of the first formula and
    `links`, and the two weigh the same. So a solver can rebuild models, whatever technique was used.
    """

    def __init__(self, formula: Formula, check: Callable[[], None]) -> None:
        """Takes the formula of a `Part`."""
        self.check = check
        self.variables = formula.variables
        self.shown = set(range(1, formula.variables + 1) if formula.shown is None else formula.shown)
        self.weights = dict(formula.weights)
        self.factors: list[Fraction] = []
        self.equations: list[Iterable[tuple[list[int], bool]]] = []  # XORs that set removed variables, unread
        self.links: list[list[int]] = []  # clauses that define new variables
        self.removed: Counter[str] = Counter()
        self.clauses: set[Clause] = set()
        self.holding: defaultdict[int, set[Clause]] = defaultdict(set)  # by literal
        self.unchecked: list[Clause] = []  # added since subsumption last ran
        self.spent = 0.0
        self._next_check = 0.0
        self._units: list[int] = []
        for clause in formula.clauses():
            self.add(clause)

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        if self.spent > self._next_check:
            self._next_check = self.spent + 0.01
            self.check()

    def add(self, literals: Iterable[int]) -> None:
        """Add a clause that is no tautology. A unit takes effect at the next `propagate`."""
        clause = frozenset(literals)
        if not clause:
            raise Unsatisfiable
        if clause not in self.clauses:
            self.spend(EDIT * (3 + len(clause)))
            self.clauses.add(clause)
            self.unchecked.append(clause)
            for literal in clause:
                self.holding[literal].add(clause)
            if len(clause) == 1:
                self._units += clause

    def remove(self, clause: Clause) -> None:
        self.spend(EDIT * (1 + len(clause)))
        self.clauses.remove(clause)
        for literal in clause:
            self.holding[literal].remove(clause)

    def propagate(self) -> None:
        while self._units:
            literal = self._units.pop()
            if frozenset((literal,)) in self.clauses:
                self.fix(literal, "units")

    def fix(self, literal: int, technique: str) -> None:
        """Remove the variable of a literal that every model holds."""
        for clause in list(self.holding[literal]):
            self.remove(clause)
        for clause in list(self.holding[-literal]):
            self.remove(clause)
            self.add(clause - {-literal})
        self.retire(literal, technique)

    def retire(self, literal: int, technique: str) -> None:
        """Take a variable that has left the clauses out of the count, at the weight of this literal."""
        if self.weight(literal) != 1:
            self.factors.append(self.weight(literal))
        self.weights.pop(literal, None)
        self.weights.pop(-literal, None)
        self.shown.discard(abs(literal))
        self.removed[technique] += 1

    def weight(self, literal: int) -> Fraction:
        return self.weights.get(literal, ONE)

    def is_even(self, variable: int) -> bool:
        """Whether both values weigh the same."""
        return variable not in self.weights or self.weights[variable] == self.weights[-variable]

    def active(self) -> list[int]:
        """The variables that are in some clause."""
        self.spend(EDIT * self.variables)
        return [v for v in range(1, self.variables + 1) if self.holding[v] or self.holding[-v]]

    def fresh_variables(self, shown: bool) -> Iterator[int]:
        while True:
            self.variables += 1
            if shown:
                self.shown.add(self.variables)
            yield self.variables

    def oracle(self) -> Oracle:
        return Oracle(self.variables, self.clauses, self.check)

    def formula(self) -> Formula:
        clauses = sorted(sorted(clause, key=abs) for clause in self.clauses)
        return Formula.from_clauses(self.variables, clauses, shown=frozenset(self.shown), weights=self.weights)
