"""Shows the hidden variables that the shown ones define, which adds no model and frees every counter's hand.

By Padoa's theorem, a variable is defined if two copies of the formula that share the shown variables cannot
differ on it. When all are, as with a `c ind` line that names an independent support, the projection goes.
"""

from itertools import chain

from satsplit.sat.simplify.workspace import Workspace
from satsplit.sat.solver.oracle import Oracle

SHARE_OF_ONE = 0.05


def show_defined(space: Workspace, budget: float) -> None:
    hidden = [variable for variable in space.active() if variable not in space.shown]
    if not hidden:
        return
    twin = {sign * v: sign * (space.variables + 1 + index) for index, v in enumerate(hidden) for sign in (1, -1)}
    copies = ([twin.get(literal, literal) for literal in c] for c in space.clauses if not twin.keys().isdisjoint(c))
    oracle = Oracle(space.variables + len(hidden), chain(space.clauses, copies), space.check)
    undefined: set[int] = set()
    for variable in hidden:
        if variable in undefined or oracle.spent > budget:
            continue
        differs = oracle.solve([variable, -twin[variable]], budget * SHARE_OF_ONE)
        if differs:
            true = (oracle.model() > 0).tolist()
            undefined.update(other for other in hidden if true[other - 1] != true[twin[other] - 1])
        elif differs is False:
            oracle.add([variable, -twin[variable]])
            oracle.add([-variable, twin[variable]])
            space.shown.add(variable)
    space.spend(oracle.spent)
