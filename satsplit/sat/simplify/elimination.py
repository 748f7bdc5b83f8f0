"""Removes a variable by resolution, where the formula does not grow.

That forgets the variable, which is what projection asks of a hidden one. A shown variable can go only if
other shown variables define it and both of its values weigh the same (Lagniez, Lonca and Marquis, "B+E").
"""

from collections.abc import Collection, Iterable
from heapq import heapify, heappop, heappush

from satsplit.sat.simplify.subsumption import remove_subsumed
from satsplit.sat.simplify.workspace import EDIT, Clause, Workspace

MOST_PAIRS = 1000
LITERAL_GROWTH = 2
LARGEST_TABLE = 12  # variables


def eliminate_variables(space: Workspace, budget: float) -> None:
    def pairs(variable: int) -> int:
        return len(space.holding[variable]) * len(space.holding[-variable])

    limit = space.spent + budget
    queue = [(pairs(variable), variable) for variable in space.active()]
    waiting = {variable for _, variable in queue}
    heapify(queue)
    while queue and space.spent < limit:
        _, variable = heappop(queue)
        waiting.remove(variable)
        space.spend(10 * EDIT)
        clauses = [*space.holding[variable], *space.holding[-variable]]
        if not clauses or pairs(variable) > MOST_PAIRS or not space.is_even(variable):
            continue
        resolvents = _resolvents(space, variable)
        if resolvents is None:
            continue
        for clause in clauses:
            space.remove(clause)
        for clause in resolvents:
            space.add(clause)
        space.retire(variable, "defined variables" if variable in space.shown else "hidden variables")
        space.propagate()
        remove_subsumed(space, limit - space.spent)
        for neighbour in _variables(clauses) - waiting:
            waiting.add(neighbour)
            heappush(queue, (pairs(neighbour), neighbour))


def _resolvents(space: Workspace, variable: int) -> set[Clause] | None:
    """What replaces the variable's clauses, or None if it must stay."""
    positive = {clause - {variable} for clause in space.holding[variable]}
    negative = {clause - {-variable} for clause in space.holding[-variable]}
    space.spend(3 * EDIT * (len(positive) + len(negative)))
    shown = variable in space.shown
    usable = [{c for c in side if not shown or space.shown.issuperset(map(abs, c))} for side in (positive, negative)]
    gate = _and_gate(*usable) or _and_gate(*usable[::-1])
    if shown and not gate and not (usable[0] and usable[1]):
        return None
    room = len(positive) + len(negative)
    literal_room = LITERAL_GROWTH * (room + sum(map(len, positive)) + sum(map(len, negative)))
    resolvents: set[Clause] = set()
    for one in positive:
        space.spend(EDIT * (3 + len(negative)))
        opposite = {-literal for literal in one}
        for other in negative:
            # Given a gate, the resolvents of two other clauses follow from the rest.
            if opposite.isdisjoint(other) and (not gate or one in gate or other in gate):
                resolvents.add(one | other)
                literal_room -= len(one | other)
        if len(resolvents) > room or literal_room < 0:
            return None
    return resolvents if gate or not shown or _contradictory(space, usable[0] | usable[1]) else None


def _and_gate(long_side: Collection[Clause], binary_side: Collection[Clause]) -> set[Clause]:
    """Among clauses with the variable struck out: one whose every literal is denied by a unit on the other side."""
    denied = {-literal for clause in binary_side if len(clause) == 1 for literal in clause}
    inputs = min((clause for clause in long_side if clause <= denied), key=len, default=None)
    return set() if inputs is None else {inputs, *(frozenset((-literal,)) for literal in inputs)}


def _contradictory(space: Workspace, clauses: set[Clause]) -> bool:
    """Whether a truth table shows that these clauses have no model. False if the table would be too large."""
    while True:
        literals = {literal for clause in clauses for literal in clause}
        pure = {literal for literal in literals if -literal not in literals}
        space.spend(EDIT * (len(literals) + len(clauses)))
        if not pure:
            break
        clauses = {clause for clause in clauses if pure.isdisjoint(clause)}
    variables = _variables(clauses)
    if len(variables) > LARGEST_TABLE:
        return False
    rows = everything = (1 << (1 << len(variables))) - 1
    false_in, column = {}, everything
    for place, variable in reversed(list(enumerate(variables))):
        column = (column ^ (column << (1 << place))) & everything
        false_in[variable], false_in[-variable] = column, column ^ everything
    for clause in clauses:
        falsified = rows
        for literal in clause:
            falsified &= false_in[literal]
        rows ^= falsified
    return not rows


def _variables(clauses: Iterable[Clause]) -> set[int]:
    return {abs(literal) for clause in clauses for literal in clause}
