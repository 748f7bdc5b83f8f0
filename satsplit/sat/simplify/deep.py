"""Runs the techniques that edit clauses, each within its share of a budget of counted work."""

import gc
from collections.abc import Callable, Iterator
from dataclasses import replace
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
from satsplit.sat.simplify.xors import parity_clauses

# Beyond this, the workspace alone would take seconds to build, and over a second to free after Ctrl-C.
MOST_LITERALS = 1_000_000
ROUNDS = 4


def simplify(formula: Formula, budget: float, check: Callable[[], None], *, sampling: bool = False) -> Reduction:
    """Simplify the formula of a `Part`, in about `budget` nominal seconds at most."""
    if len(formula.literals) > MOST_LITERALS:
        return split(formula, check)
    # The workspace is millions of sets and no cycles. A collection among them takes seconds, deaf to Ctrl-C.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return _simplified(Workspace(formula, check), budget, sampling)
    finally:
        if collecting:
            gc.enable()


def _simplified(space: Workspace, budget: float, sampling: bool) -> Reduction:
    try:
        _apply_techniques(space, budget)
        left = split(space.formula(), space.check)
        # They can be far longer than the formula.
        definitions = tuple(_definitions(space)) if sampling else ()
    except Unsatisfiable:
        return Reduction([0], removed=space.removed)
    finally:
        space.equations.clear()  # they refer back to the workspace, which would then wait for a collection
    factors, removed = [*left.factors, *space.factors], left.removed + space.removed
    return replace(left, factors=factors, removed=removed, values=None, definitions=definitions)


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
