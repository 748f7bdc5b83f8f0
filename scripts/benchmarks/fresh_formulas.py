"""Random formulas of six standard families, as DIMACS text. The benchmark's seeds were never run during tuning."""

import itertools
import math
import random
from collections.abc import Callable
from typing import NamedTuple

from generate import Clauses, at_most_one, dimacs, random_clauses


class Fresh(NamedTuple):
    text: str
    log10: float | None = None  # the true count, where a closed form gives it


def domains(variables: int, values: int) -> tuple[list[list[int]], Clauses]:
    """The literals of each many-valued variable, and the clauses that give it exactly one value."""
    groups = [list(range(first, first + values)) for first in range(1, variables * values + 1, values)]
    return groups, [clause for group in groups for clause in (group, *at_most_one(group))]


def model_rb(seed: int) -> Fresh:
    """Xu and Li's Model RB, just below its threshold."""
    rng, (groups, clauses) = random.Random(seed), domains(38, 18)
    for _ in range(350):
        pairs = list(itertools.product(*rng.sample(groups, 2)))
        clauses += [[-a, -b] for a, b in rng.sample(pairs, len(pairs) // 4)]
    return Fresh(dimacs(38 * 18, clauses, []))


def threshold_3sat(seed: int) -> Fresh:
    return Fresh(dimacs(300, random_clauses(300, 1278, seed), []))


def stable_extensions(seed: int) -> Fresh:
    """An argument is accepted exactly if none of its attackers is."""
    rng, clauses = random.Random(seed), []
    for argument in range(1, 351):
        attackers = rng.sample([other for other in range(1, 351) if other != argument], 7)
        clauses += [[argument, *attackers], *([-argument, -attacker] for attacker in attackers)]
    return Fresh(dimacs(350, clauses, []))


def colourings(seed: int) -> Fresh:
    rng, (groups, clauses) = random.Random(seed), domains(100, 4)
    for one, other in rng.sample(list(itertools.combinations(groups, 2)), 330):
        clauses += [[-a, -b] for a, b in zip(one, other, strict=True)]
    return Fresh(dimacs(400, clauses, []))


def derangements(seed: int) -> Fresh:
    size = random.Random(seed).randrange(30, 60)
    rows, clauses = domains(size, size)
    for column in zip(*rows, strict=True):
        clauses += [list(column), *at_most_one(list(column))]
    clauses += [[-row[place]] for place, row in enumerate(rows)]
    return Fresh(dimacs(size**2, clauses, []), math.log10(math.factorial(size)) - math.log10(math.e))


def weighted_projection(seed: int) -> Fresh:
    rng, lines = random.Random(seed), [f"p show {' '.join(map(str, range(1, 51)))} 0"]
    for variable in range(1, 51):
        share = rng.randrange(1, 1000)
        lines += [f"p weight {variable} {share / 1000} 0", f"p weight {-variable} {(1000 - share) / 1000} 0"]
    return Fresh(dimacs(120, random_clauses(120, 420, seed), lines))


FAMILIES: dict[str, Callable[[int], Fresh]] = {
    "Model RB, 38 variables of 18 values": model_rb,
    "Random 3-SAT at the threshold, 300 variables": threshold_3sat,
    "Stable extensions of 350 arguments": stable_extensions,
    "4-colourings of 100 vertices": colourings,
    "Derangements of 30 to 59 items": derangements,
    "Weighted 3-SAT, projected on 50 of 120 variables": weighted_projection,
}
