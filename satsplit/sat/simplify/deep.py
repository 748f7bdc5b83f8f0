"""Runs the techniques that edit clauses, each within its share of a budget of counted work."""

from collections.abc import Callable, Iterator
from itertools import chain

from satsplit.sat.formula import Formula
from satsplit.sat.simplify.backbone import fix_backbone
from satsplit.sat.simplify.blocked import remove_blocked
from satsplit.sat.simplify.definability import show_defined
from satsplit.sat.simplify.elimination import eliminate_variables
from satsplit.sat.simplify.equivalences import merge_equivalent
from satsplit.sat.simplify.parity import solve_parities
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.simplify.subsumption import remove_subsumed
from satsplit.sat.simplify.workspace import Unsatisfiable, Workspace
from satsplit.sat.xor import parity_clauses

# Beyond this, the workspace alone would take seconds to build, and over a second to free after Ctrl-C.
MOST_LITERALS = 1_000_000
ROUNDS = 4


def simplify(formula: Formula, budget: float, check: Callable[[], None]) -> Reduction:
    """Simplify the formula of a `Part`, in about `budget` nominal seconds at most."""
    if len(formula.literals) > MOST_LITERALS:
        return split(formula, check)
    space = Workspace(formula, check)
    try:
        _apply_techniques(space, budget)
    except Unsatisfiable:
        return Reduction([0], removed=space.removed)
    reduction = split(space.formula(), check)
    reduction.factors += space.factors
    reduction.removed += space.removed
    reduction.definitions = _definitions(space)
    return reduction


def _definitions(space: Workspace) -> Iterator[list[int]]:
    yield from space.links
    for variables, odd in chain.from_iterable(space.equations):
        yield from parity_clauses(variables, odd, space.fresh_variables(shown=False))


def _apply_techniques(space: Workspace, budget: float) -> None:
    limit = space.spent + budget
    # Parity comes before the solver, which can take for ever on a system that elimination settles at once.
    solve_parities(space, budget / 2)
    fix_backbone(space, budget / 3)
    for round_number in range(ROUNDS):
        before = space.removed.total()
        merge_equivalent(space)
        remove_subsumed(space, budget / 8)
        if round_number == 0 and before:
            solve_parities(space, budget / 8)
        eliminate_variables(space, budget / 4)
        if round_number == 0:
            show_defined(space, budget / 4)
        remove_blocked(space, budget / 8)
        if space.removed.total() == before or space.spent > limit:
            return
