"""Ways to split a formula into cases that share no assignment to its shown variables."""

from collections.abc import Sequence
from dataclasses import replace

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.structure.terms import encode_terms


def in_slice(formula: Formula, cubes: Cubes, earlier: Sequence[Cubes]) -> Formula:
    """The models that hold one of these cubes, and none of the earlier ones. The shown variables must decide them."""
    outside = formula.with_clauses([-x for x in cube] for other in earlier for cube in other)
    return encode_terms(replace(outside, terms=cubes))


def by_variable(formula: Formula, variable: int) -> list[Formula] | None:
    """None if it is hidden, and both of its values set clauses on other hidden variables."""
    if formula.projection is None or variable in formula.projection:
        return [formula.with_clauses([[literal]]) for literal in (variable, -variable)]
    # One projection may have both values. It goes to the first case whenever the clauses of that value allow.
    projection, clauses = formula.projection, formula.clauses()
    demands = {
        literal: [[other for other in clause if other != -literal] for clause in clauses if -literal in clause]
        for literal in (variable, -variable)
    }
    plain = [literal for literal, rows in demands.items() if all(abs(x) in projection for row in rows for x in row)]
    if not plain:
        return None
    literal = min(plain, key=lambda literal: len(demands[literal]))
    return [formula.with_clauses([[literal]]), _breaking(formula.with_clauses([[-literal]]), demands[literal])]


def _breaking(formula: Formula, clauses: list[list[int]]) -> Formula:
    """The models that break one of the clauses. New variable i says that one of the first i is broken."""
    assert formula.projection is not None
    last = formula.variables + len(clauses)
    added: list[list[int]] = []
    for broken, clause in enumerate(sorted(clauses, key=len), formula.variables + 1):
        earlier = [broken - 1] if added else []
        added += [[broken, *clause], *([broken, -x] for x in earlier), *([-broken, *earlier, -x] for x in clause)]
    wider = replace(
        formula, variables=last, projection=formula.projection | set(range(formula.variables + 1, last + 1))
    )
    return wider.with_clauses([*added, [last] if clauses else []])
