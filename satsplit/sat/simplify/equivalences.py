"""Literals on a cycle of binary implications are equal in every model, so one of them stands for all."""

from collections.abc import Iterator

from satsplit.sat.simplify.workspace import EDIT, Unsatisfiable, Workspace


def merge_equivalent(space: Workspace) -> None:
    implied: dict[int, list[int]] = {}
    space.spend(EDIT * len(space.clauses))
    for one, other in (clause for clause in space.clauses if len(clause) == 2):
        implied.setdefault(-one, []).append(other)
        implied.setdefault(-other, []).append(one)
    for cycle in _strong_components(implied):
        space.spend(10 * EDIT)
        if len(set(map(abs, cycle))) < len(cycle):
            raise Unsatisfiable
        kept = min(cycle, key=lambda literal: (abs(literal) not in space.shown, abs(literal)))
        # Cycles come in mirrored pairs: skip the second, whose variables have gone.
        for literal in cycle:
            if literal != kept and (space.holding[literal] or space.holding[-literal]):
                _substitute(space, literal, kept)
    space.propagate()


def _substitute(space: Workspace, literal: int, kept: int) -> None:
    for old, new in ((literal, kept), (-literal, -kept)):
        for clause in list(space.holding[old]):
            space.remove(clause)
            if -new not in clause:
                space.add(clause - {old} | {new})
        if old in space.weights:
            space.weights[new] = space.weight(new) * space.weights.pop(old)
    space.retire(literal, "equivalent literals")


def _strong_components(edges: dict[int, list[int]]) -> Iterator[list[int]]:
    """Tarjan's algorithm, without recursion."""
    lowest: dict[int, int] = {}
    stack: list[int] = []
    finished = 2 * len(edges) + 1
    for root in edges:
        if root in lowest:
            continue
        lowest[root] = 0
        stack.append(root)
        path = [(root, 0, iter(edges[root]))]
        while path:
            node, height, successors = path[-1]
            for successor in successors:
                if successor not in lowest:
                    lowest[successor] = len(stack)
                    path.append((successor, len(stack), iter(edges.get(successor, ()))))
                    stack.append(successor)
                    break
                lowest[node] = min(lowest[node], lowest[successor])
            else:
                path.pop()
                if lowest[node] < height:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                    continue
                component = stack[height:]
                del stack[height:]
                lowest.update(dict.fromkeys(component, finished))
                yield component
