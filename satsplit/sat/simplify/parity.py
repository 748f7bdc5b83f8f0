"""Finds the XOR constraints that clauses spell out, and solves them together by Gaussian elimination.

That yields the units and equivalences that they imply, which resolution finds only slowly. A variable that
is in no other clause is set by one equation, so both can go, provided that what is left is no longer.
"""

from collections.abc import Iterable, Iterator

from satsplit.sat.simplify.workspace import EDIT, Clause, Unsatisfiable, Workspace
from satsplit.sat.simplify.xors import parity_clauses, spelt_out

MOST_VARIABLES = 40_000  # a row takes a bit for each


def solve_parities(space: Workspace, budget: float) -> None:
    limit = space.spent + budget
    spelt = spelt_out(_charged(space))
    clauses = {clause for group in spelt.values() for clause in group}
    variables = {variable for members, _ in spelt for variable in members}
    if not spelt or len(variables) > MOST_VARIABLES:
        return
    private = {v for v in variables if space.is_even(v) and space.holding[v] <= clauses >= space.holding[-v]}
    # Bit 0 of a row is its right-hand side. Rows lead with their highest bit, so the removable variables go last.
    columns = [0, *sorted(variables, key=lambda v: (v in private, v not in space.shown, v))]
    bits = {variable: 1 << place for place, variable in enumerate(columns)}
    rows = [sum(bits[variable] for variable in members) + odd for members, odd in spelt]
    solved = _reduced(space, rows, limit)
    if solved is None:
        return

    def equation(row: int) -> tuple[list[int], bool]:
        members, rest = [], row & ~1
        while rest:
            members.append(columns[rest.bit_length() - 1])
            rest ^= bits[members[-1]]
        space.spend(EDIT * len(members))
        return members, bool(row & 1)

    hidden = sum(bits[variable] for variable in variables - space.shown)
    leaving = {
        lead
        for lead, row in solved.items()
        if columns[lead] in private and (columns[lead] not in space.shown or not row & hidden)
    }
    staying = [row for lead, row in solved.items() if lead not in leaving]
    if not leaving or _size(staying) >= _size(rows):
        staying = [row for row in solved.values() if (row >> 1).bit_count() <= 2]
    else:
        for clause in clauses:
            space.remove(clause)
        # Only sampling reads these, and they can be far longer than the formula.
        space.equations.append(equation(solved[lead]) for lead in leaving)
        for lead in leaving:
            space.retire(columns[lead], "variables set by XORs")
    for row in staying:
        for added in parity_clauses(*equation(row), space.fresh_variables(shown=not row & hidden)):
            space.links.append(added)
            space.add(added)
    space.propagate()


def _charged(space: Workspace) -> Iterator[Clause]:
    for clause in space.clauses:
        if len(clause) > 2:
            space.spend(2 * EDIT * len(clause))
            yield clause


def _reduced(space: Workspace, rows: list[int], limit: float) -> dict[int, int] | None:
    """The reduced echelon form, by leading bit. None if the budget ends first."""
    solved: dict[int, int] = {}
    step = EDIT * (1 + max(rows).bit_length() / 4000)
    for row in rows:
        while row.bit_length() - 1 in solved:
            row ^= solved[row.bit_length() - 1]
            space.spend(step)
        if row == 1:
            raise Unsatisfiable
        if row:
            solved[row.bit_length() - 1] = row
        if space.spent > limit:
            return None
    lower_leads = 0
    for lead in sorted(solved):
        while others := solved[lead] & lower_leads:
            solved[lead] ^= solved[others.bit_length() - 1]
            space.spend(2 * step)
        lower_leads |= 1 << lead
        if space.spent > limit:
            return None
    return solved


def _size(rows: Iterable[int]) -> int:
    """The size of these equations, as XORs of three variables."""
    return sum(max((row >> 1).bit_count() - 2, 0) for row in rows)
