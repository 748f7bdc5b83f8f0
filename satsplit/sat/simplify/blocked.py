"""Removes each clause whose resolvents on one hidden literal are all tautologies.

A model that breaks such a clause is mended by flipping that literal, which no projection sees.
"""

from satsplit.sat.simplify.workspace import EDIT, Workspace


def remove_blocked(space: Workspace, budget: float) -> None:
    limit = space.spent + budget
    waiting = {sign * variable for variable in space.active() if variable not in space.shown for sign in (1, -1)}
    while waiting and space.spent < limit:
        literal = waiting.pop()
        for clause in list(space.holding[literal]):
            space.spend(EDIT * (5 + len(space.holding[-literal]) / 4))
            opposite = {-other for other in clause if other != literal}
            if not any(map(opposite.isdisjoint, space.holding[-literal])):
                space.remove(clause)
                space.removed["blocked clauses"] += 1
                waiting.update(other for other in opposite if abs(other) not in space.shown)
