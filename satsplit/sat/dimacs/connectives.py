"""Converts pysat's Boolean formulas (`And`, `Or`, `Neg` and the rest) to clauses that have the same number of models.

pysat's own conversion cannot be used, because iterating over a formula leaves out the clauses that define its
subformulas. This module uses Tseitin's encoding instead, with both directions of each definition. The atoms then
determine every auxiliary variable, so the count is unchanged.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from pysat.formula import CNF, ITE, And, Atom, Equals, Implies, Neg, Or, XOr

from satsplit.errors import InputError
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.objects import from_cnf
from satsplit.sat.formula import Formula


def from_connectives(root: Any, amendments: Amendments) -> Formula:
    """Convert the pysat formula `root`, and apply the caller's `amendments`, such as weights given by keyword.

    The atoms become the first variables: integer atoms in increasing order, and then the others in the order of their
    text.
    """
    nodes = _bottom_up(root)
    nested = {id(node): _nested_clauses(node) for node in nodes if isinstance(node, CNF)}
    atoms = {_identity(node.object): node.object for node in nodes if _is_variable(node)}
    for formula in nested.values():
        atoms |= {_identity(variable): variable for variable in range(1, formula.variables + 1)}
    ordered = sorted(atoms.values(), key=lambda x: (0, x, "") if type(x) is int else (1, 0, str(x)))
    names = {variable: str(atom) for variable, atom in enumerate(ordered, 1) if (type(atom), atom) != (int, variable)}
    if amendments.names_variables and any(type(ordered[variable - 1]) is int for variable in names):
        raise InputError("with keywords that name variables, a pysat formula's integer atoms must be 1, 2, 3 and so on")
    encoding = _Encoding(ordered, nested)

    # Walk down through the `And` nodes at the top of the formula, and make each conjunct a clause. An `Or` becomes the
    # clause of its operands' literals, a nested CNF adds its own clauses, and anything else becomes a unit clause.
    # These top nodes need no auxiliary variable, so a formula that is already in conjunctive normal form keeps exactly
    # its own clauses.
    clauses: list[list[int]] = []
    pending = [root]
    seen = set()
    while pending:
        if id(node := pending.pop()) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, And):
            pending += reversed(node.subformulas)
        elif isinstance(node, CNF):
            clauses += encoding.clauses_of(node)
        else:
            clauses.append([*map(encoding.literal, node.subformulas if isinstance(node, Or) else [node])])
    warnings = tuple(warning for formula in nested.values() for warning in formula.warnings)
    extras = {"xors": tuple(encoding.xors), "auxiliaries": encoding.variables - len(atoms), "warnings": warnings}
    formula = Formula.from_clauses(encoding.variables, clauses + encoding.definitions, names=names, **extras)
    return amendments.applied(formula)


class _Encoding:
    """The auxiliary variables, clauses and XORs that define the subformulas encoded so far.

    `atoms` lists the atoms in the order of their variables. `nested` has the clauses of each `CNF` inside the formula,
    under the `id` of that object.
    """

    def __init__(self, atoms: list[Any], nested: dict[int, Formula]) -> None:
        self.variables = len(atoms)
        self.definitions: list[list[int]] = []
        self.xors: list[tuple[int, ...]] = []
        self._atoms = {_identity(atom): variable for variable, atom in enumerate(atoms, 1)}
        self._nested = nested
        # The literal of each encoded node, keyed by the node's `id`. The node itself is not the key, because pysat
        # takes as long to hash a node as to print it.
        self._literals: dict[int, int] = {}

    def literal(self, root: Any) -> int:
        """Return a literal that is equivalent to a subformula, and encode whatever parts of it are new."""
        for node in _bottom_up(root, self._literals):
            self._literals[id(node)] = self._define(node, [self._literals[id(operand)] for operand in _operands(node)])
        return self._literals[id(root)]

    def clauses_of(self, cnf: CNF) -> list[list[int]]:
        """Return the clauses of a nested CNF, with each variable replaced by the number of its atom in the encoding."""
        return [
            [self._atoms[_identity(abs(literal))] * (1 if literal > 0 else -1) for literal in clause]
            for clause in self._nested[id(cnf)].clauses()
        ]

    def _define(self, node: Any, operands: list[int]) -> int:
        """Return a literal that is equivalent to one node, given the literals of its operands."""
        match node:
            case Atom() if _is_variable(node):
                return self._atoms[_identity(node.object)]
            case Atom():
                return self._all([]) if node.object else self._any([])
            case Neg():
                return -operands[0]
            case And():
                return self._all(operands)
            case Or():
                return self._any(operands)
            case Implies():
                return self._any([-operands[0], operands[1]])
            case XOr():
                return self._odd(operands)
            case Equals():
                return self._all([-self._odd(pair) for pair in pairwise(operands)])
            case ITE():
                condition, then, otherwise = operands
                return self._any([self._all([condition, then]), self._all([-condition, otherwise])])
        return self._all([self._any(clause) for clause in self.clauses_of(node)])

    def _all(self, literals: list[int]) -> int:
        """Return a literal that is true exactly if all of these literals are."""
        return -self._any([-literal for literal in literals])

    def _any(self, literals: list[int]) -> int:
        """Return a literal that is true exactly if at least one of these literals is."""
        if len(literals) == 1:
            return literals[0]
        self.variables += 1
        self.definitions += [[-self.variables, *literals], *([self.variables, -literal] for literal in literals)]
        return self.variables

    def _odd(self, literals: Iterable[int]) -> int:
        """Return a literal that is true exactly if an odd number of these literals is."""
        self.variables += 1
        # An XOR constraint requires an odd number of true literals. So with the new variable v negated in it, v is true
        # exactly if an odd number of `literals` is true.
        self.xors.append((-self.variables, *literals))
        return self.variables


def _bottom_up(root: Any, known: dict[int, int] | None = None) -> list[Any]:
    """Return the nodes under `root` once each, operands first, and skip any subformula whose `id` is in `known`.

    This uses no recursion, because a formula that was built in a loop can be very deep.
    """
    order = []
    pending = [(root, False)]
    seen = set()
    while pending:
        node, ready = pending.pop()
        if ready:
            order.append(node)
        elif id(node) not in seen and id(node) not in (known or ()):
            seen.add(id(node))
            pending += [(node, True), *((operand, False) for operand in reversed(_operands(node)))]
    return order


def _operands(node: Any) -> list[Any]:
    """Return the direct subformulas of a node, and raise an error if it is not a pysat atom or connective."""
    match node:
        case Atom() | CNF():
            return []
        case Neg():
            return [node.subformula]
        case Implies():
            return [node.left, node.right]
        case ITE():
            return [node.cond, node.cons1, node.cons2]
        case And() | Or() | XOr() | Equals():
            return list(node.subformulas)
    raise InputError(f"a pysat formula is made of atoms and connectives, not of {type(node).__name__}")


def _nested_clauses(cnf: CNF) -> Formula:
    """Return the clauses of a CNF that is nested inside a larger pysat formula.

    Raise `InputError` if the CNF's comments give a projection, weights, XORs or a factor, since these have no meaning
    for a subformula.
    """
    formula = from_cnf(cnf, False, Amendments())
    if formula.linear:
        raise InputError("a CNFPlus inside a pysat formula cannot have constraints; give them as linear=")
    if formula.projection is not None or formula.weights or formula.xors or formula.factor != 1:
        raise InputError("a CNF inside a pysat formula cannot have a projection, weights or XOR lines in its comments")
    return formula


def _is_variable(node: Any) -> bool:
    """Return whether a node is an atom other than the constants true and false."""
    return isinstance(node, Atom) and not isinstance(node.object, bool)


def _identity(atom: Any) -> object:
    """Return a dictionary key for an atom's object, which tells 1 from 1.0 and also works for unhashable objects."""
    try:
        hash(atom)
    except TypeError:
        return id(atom)
    return type(atom), atom
