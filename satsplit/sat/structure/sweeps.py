"""Orders the variables of a hypergraph by a sweep from one end to the other (Cuthill and McKee, 1969).

Greedy heuristics eliminate in many places at once, and the regions that they clear meet in one large front. A sweep
keeps a single front. On a grid of side n it has width n, where min-fill has about 1.4 n.
"""

from collections.abc import Sequence


def sweep(variables: int, scopes: Sequence[Sequence[int]]) -> list[int]:
    """Return the variables 0 to `variables` - 1 in breadth-first order, where two are adjacent if they share a scope.

    Each connected component is swept from a variable at its far end, which is the last that a sweep from anywhere else
    reaches.
    """
    scopes_of: list[list[int]] = [[] for _ in range(variables)]
    for index, scope in enumerate(scopes):
        for variable in scope:
            scopes_of[variable].append(index)

    def reached_from(start: int) -> list[int]:
        order, seen, read = [start], {start}, set[int]()
        for variable in order:
            unread = [index for index in scopes_of[variable] if index not in read]
            read.update(unread)
            new = dict.fromkeys(other for index in unread for other in scopes[index] if other not in seen)
            seen.update(new)
            order += sorted(new, key=lambda other: len(scopes_of[other]))
        return order

    order: dict[int, None] = {}
    for variable in range(variables):
        if variable not in order:
            order |= dict.fromkeys(reached_from(reached_from(variable)[-1]))
    return list(order)
