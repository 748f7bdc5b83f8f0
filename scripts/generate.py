"""Writes the formulas in data/ and their exact counts: `python scripts/generate.py`.

The counts come from closed forms, or from listing every model with a SAT solver, and never from satsplit.
"""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from pysat.solvers import Solver

DATA = Path(__file__).parent.parent / "data"
Clauses = list[list[int]]


def random_clauses(variables: int, clauses: int, seed: int, length: int = 3) -> Clauses:
    """Uniform random k-SAT. Only `random()` is used, the one method whose stream Python keeps fixed."""
    rng = random.Random(seed)
    result = []
    for _ in range(clauses):
        chosen: dict[int, int] = {}
        while len(chosen) < length:
            chosen[1 + int(rng.random() * variables)] = 1 if rng.random() < 0.5 else -1
        result.append([sign * variable for variable, sign in chosen.items()])
    return result


def at_most_one(literals: list[int]) -> Clauses:
    return [[-a, -b] for a, b in itertools.combinations(literals, 2)]


def pigeons(birds: int, holes: int) -> Clauses:
    """Each bird is in exactly one hole, alone."""
    rows = [[bird * holes + hole + 1 for hole in range(holes)] for bird in range(birds)]
    groups = rows + [list(column) for column in zip(*rows, strict=True)]
    return rows + [clause for group in groups for clause in at_most_one(group)]


def latin_squares(order: int) -> Clauses:
    cells = list(itertools.product(range(order), repeat=3))
    lines: dict[tuple[int, ...], list[int]] = {}
    for variable, cell in enumerate(cells, 1):
        for axis in range(3):
            lines.setdefault((axis, *cell[:axis], *cell[axis + 1 :]), []).append(variable)
    return [clause for line in lines.values() for clause in [line, *at_most_one(line)]]


def models(variables: int, clauses: Clauses) -> Iterator[list[int]]:
    mention_all = [[variable, -variable] for variable in range(1, variables + 1)]
    with Solver(bootstrap_with=clauses + mention_all) as solver:
        yield from solver.enum_models()


def first_with_models(variables: int, clauses: int, least: int, most: int) -> tuple[Clauses, list[list[int]]]:
    """The random formula of the first seed whose number of models is in this range."""
    for seed in itertools.count():
        formula = random_clauses(variables, clauses, seed)
        found = list(itertools.islice(models(variables, formula), most + 1))
        if least <= len(found) <= most:
            break
    return formula, found


def dimacs(variables: int, clauses: Clauses, comments: list[str]) -> str:
    lines = [f"p cnf {variables} {len(clauses)}", *(f"c {comment}" for comment in comments)]
    return "\n".join(lines + [" ".join(map(str, [*clause, 0])) for clause in clauses]) + "\n"


def main() -> None:
    rows = ["file\tcount\tcounted_by"]

    def write(name: str, variables: int, clauses: Clauses, count: object, by: str, *comments: str) -> None:
        (DATA / name).write_text(dimacs(variables, clauses, ["made by scripts/generate.py", *comments]))
        rows.append(f"{name}\t{count}\t{by}")

    clauses, found = first_with_models(75, 325, 1500, 3000)
    write("random-75.cnf", 75, clauses, len(found), "enumeration")
    clauses, found = first_with_models(150, 630, 10_000, 40_000)
    write("random-150.cnf", 150, clauses, len(found), "enumeration")

    clauses, found = first_with_models(50, 180, 3000, 30_000)
    true = {variable: Fraction(2 + variable % 7, 10) for variable in range(1, 51)}
    weights = true | {-variable: 1 - weight for variable, weight in true.items()}
    total = sum(math.prod(weights[literal] for literal in model) for model in found)
    lines = [f"p weight {literal} {float(weight)} 0" for literal, weight in weights.items()]
    write("weighted-50.cnf", 50, clauses, float(total), "enumeration", "t wmc", *lines)

    write("pigeons-8-12.cnf", 96, pigeons(8, 12), math.perm(12, 8), "closed form")
    write("latin-6.cnf", 216, latin_squares(6), 9408 * math.factorial(6) * math.factorial(5), "OEIS A000315 x 6! x 5!")
    (DATA / "counts.tsv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
