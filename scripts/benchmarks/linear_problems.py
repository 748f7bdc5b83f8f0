"""Objects that are stated by linear constraints, each with its count from a recurrence or from the literature."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

# The numbers of ways to place n queens (OEIS A000170), and of Latin squares of order n (A002860).
QUEENS = {
    6: 4,
    8: 92,
    10: 724,
    12: 14_200,
    14: 365_596,
    16: 14_772_512,
    20: 39_029_188_884,
    24: 227_514_171_973_736,
    27: 234_907_967_154_122_528,
}
LATIN_SQUARES = {
    3: 12,
    4: 576,
    5: 161_280,
    6: 812_851_200,
    7: 61_479_419_904_000,
    8: 108_776_032_459_082_956_800,
    9: 5_524_751_496_156_892_842_531_225_600,
    10: 9_982_437_658_213_039_871_725_064_756_920_320_000,
    11: 776_966_836_171_770_144_107_444_346_734_230_682_311_065_600_000,
}
# The margins of the table of Darwin's finches on the Galápagos, as Chen, Diaconis, Holmes and Liu (2005) give them.
FINCHES = [14, 13, 14, 10, 12, 2, 10, 1, 10, 11, 6, 2, 17], [4, 4, 11, 10, 10, 8, 9, 10, 8, 9, 3, 10, 4, 7, 9, 3, 3]


@dataclass(frozen=True)
class Problem:
    """The value of the keyword `linear`, and the number of assignments that satisfy it."""

    linear: list[tuple[Any, str, int]]
    count: int

    @property
    def variables(self) -> int:
        return max(abs(literal) for terms, _, _ in self.linear for literal in terms)

    @property
    def log10(self) -> float:
        return math.log10(self.count)

    def as_opb(self) -> str:
        lines = [f"* #variable= {self.variables} #constraint= {len(self.linear)}"]
        for terms, relation, bound in self.linear:
            pairs = terms.items() if isinstance(terms, dict) else zip(terms, itertools.repeat(1))
            left = " ".join(f"{coefficient:+d} {'~' * (x < 0)}x{abs(x)}" for x, coefficient in pairs)
            lines.append(f"{left} {relation.replace('==', '=')} {bound} ;")
        return "\n".join(lines) + "\n"


def _choices(classes: Sequence[tuple[int, int]], chosen: int) -> Iterator[tuple[int, Counter[int]]]:
    """Yield each way to take 1 from `chosen` of some numbers, which are given as pairs of a value and its frequency.

    A way is given as the number of choices that are alike, and the frequencies of the values that are left.
    """
    if not classes:
        yield from [(1, Counter[int]())] * (chosen == 0)
        return
    (value, frequency), rest = classes[0], classes[1:]
    for taken in range(max(chosen - sum(each for _, each in rest), 0), min(frequency, chosen) + 1):
        for ways, left in _choices(rest, chosen - taken):
            yield ways * math.comb(frequency, taken), left + Counter({value: frequency - taken, value - 1: taken})


def _classes(frequencies: Counter[int]) -> tuple[tuple[int, int], ...]:
    return tuple(sorted((value, frequency) for value, frequency in frequencies.items() if value and frequency))


def tables(rows: Sequence[int], columns: Sequence[int]) -> Problem:
    """Return the tables of zeros and ones with these sums. The recurrence is that of Miller and Harrison (2013)."""
    ordered = sorted(rows, reverse=True)

    @cache
    def completions(done: int, classes: tuple[tuple[int, int], ...]) -> int:
        if not classes or classes[-1][0] > len(ordered) - done:
            return int(not classes and not any(ordered[done:]))
        return sum(ways * completions(done + 1, _classes(left)) for ways, left in _choices(classes, ordered[done]))

    width = len(columns)
    linear = [(range(1 + i * width, 1 + (i + 1) * width), "==", total) for i, total in enumerate(rows)]
    linear += [(range(1 + j, 1 + len(rows) * width, width), "==", total) for j, total in enumerate(columns)]
    return Problem(list(linear), completions(0, _classes(Counter(columns))))


def uneven_tables(height: int, width: int, seed: int) -> Problem:
    """Return the tables with the margins of a random one, whose rows and columns differ widely in density."""
    rng = random.Random(seed)
    by_row, by_column = ([rng.uniform(0.15, 0.85) for _ in range(size)] for size in (height, width))
    cells = [[rng.random() < first * second for second in by_column] for first in by_row]
    return tables([sum(row) for row in cells], [sum(column) for column in zip(*cells, strict=True)])


def permanent(size: int, spread: float, seed: int) -> tuple[dict[str, Any], float]:
    """Return the keywords that count the permanent of a log-normal matrix, and its log10 by a sum over subsets."""
    matrix = np.exp(np.random.default_rng(seed).normal(0, spread, (size, size)))
    subsets, sums = np.arange(1 << size), np.eye(1, 1 << size)[0]
    for row in matrix:
        sums = sum(entry * sums[subsets ^ 1 << j] * (subsets >> j & 1) for j, entry in enumerate(row))
    weights = dict(enumerate(matrix.ravel().tolist(), 1)) | {-v: 1 for v in range(1, size * size + 1)}
    return {"linear": tables([1] * size, [1] * size).linear, "weights": weights}, math.log10(sums[-1])


def graphs(degrees: Sequence[int]) -> Problem:
    """Return the labelled graphs with these degrees. The recurrence removes a vertex of the highest degree."""

    @cache
    def completions(classes: tuple[tuple[int, int], ...]) -> int:
        if not classes:
            return 1
        degree = classes[-1][0]
        others = _classes(Counter(dict(classes)) - Counter([degree]))
        return sum(ways * completions(_classes(left)) for ways, left in _choices(others, degree))

    edges = list(enumerate(itertools.combinations(range(len(degrees)), 2), 1))
    linear = [([edge for edge, ends in edges if vertex in ends], "==", degree) for vertex, degree in enumerate(degrees)]
    return Problem(list(linear), completions(_classes(Counter(degrees))))


def knapsack(items: int, largest: int, share: float, seed: int) -> Problem:
    """Return the sets of items of random sizes that fit in a share of their total."""
    rng = random.Random(seed)
    sizes = [rng.randint(1, largest) for _ in range(items)]
    room = int(share * sum(sizes))
    # Digit s of this number, in the base 2^(items + 1), is the number of sets whose sizes add up to s.
    digit, ways = items + 1, 1
    for size in sizes:
        ways = (ways + (ways << digit * size)) & (1 << digit * (room + 1)) - 1
    return Problem([(dict(enumerate(sizes, 1)), "<=", room)], ways % ((1 << digit) - 1))


def knapsacks(items: int, largest: int, number: int, share: float, seed: int) -> Problem:
    """Return the sets of items that fit in several knapsacks at once. The count has only a float's precision."""
    sizes = np.random.default_rng(seed).integers(1, largest + 1, (number, items))
    rooms = (share * sizes.sum(axis=1)).astype(int)
    ways = np.zeros(rooms + 1)
    ways.flat[0] = 1
    for item in sizes.T.tolist():
        ways[tuple(slice(size, None) for size in item)] += ways[tuple(slice(-size) for size in item)].copy()
    linear = [(dict(enumerate(row, 1)), "<=", room) for row, room in zip(sizes.tolist(), rooms.tolist(), strict=True)]
    return Problem(list(linear), int(ways.sum()))


def queens(size: int) -> Problem:
    """Return the ways to place as many queens as the board has rows, so that none attacks another."""
    lines: dict[tuple[int, int], list[int]] = {}
    for kind in range(4):
        for square, (i, j) in enumerate(itertools.product(range(size), repeat=2), 1):
            lines.setdefault((kind, (i, j, i + j, i - j)[kind]), []).append(square)
    return Problem([(line, "==" if kind < 2 else "<=", 1) for (kind, _), line in lines.items()], QUEENS[size])


def latin_squares(order: int) -> Problem:
    """Return the Latin squares of an order, with a variable for each row, column and symbol."""
    lines: dict[tuple[int, ...], list[int]] = {}
    for left_out in (2, 1, 0):
        for variable, cell in enumerate(itertools.product(range(order), repeat=3), 1):
            lines.setdefault((left_out, *cell[:left_out], *cell[left_out + 1 :]), []).append(variable)
    return Problem([(line, "==", 1) for line in lines.values()], LATIN_SQUARES[order])
