"""Held-out models of statistical physics, in their ordered phases. The count is the partition function."""

import itertools
import math

import numpy as np

from textbook.builder import Builder, Truth, rounded
from textbook.counting import hard_core_rows, torus_edges, trace


def hard_hexagons(b: Builder, small: bool) -> Truth:
    """The hard-core gas on a triangular torus, which is tripartite, with a fugacity for each of the sublattices.

    Above a fugacity of 11.1 there are three phases. The count is the trace of a transfer matrix.
    """
    width, length = 3 * b.size(small, 1, 3, 4), 3 * b.size(small, 1, 3, 10)
    fugacity = b.between(8, 80)
    fugacities = [rounded(fugacity * b.between(0.3, 3) ** (3 / (width * length))) for _ in range(3)]
    sites = [b.weighted(fugacities[(row + column) % 3]) for row in range(length) for column in range(width)]
    for one, other in torus_edges(width, length, [(0, 1), (1, 0), (1, 1)]):
        b.require(-sites[one], -sites[other])
    rows = hard_core_rows(width)
    allowed = (rows + np.roll(rows, 1, axis=1)) @ rows.T == 0
    transfer = np.eye(len(rows))
    for row in range(3):
        weights = np.array([float(fugacities[(row + column) % 3]) for column in range(width)])
        transfer = transfer @ (np.prod(weights**rows, axis=1)[:, None] * allowed)
    count, law = trace(transfer, length // 3)
    return Truth(count, {sites[column]: float(law @ rows[:, column]) for column in range(3)})


def widom_rowlinson(b: Builder, small: bool) -> Truth:
    """The Widom-Rowlinson mixture on a square torus, in which particles of two species may not be neighbours.

    At high fugacity one species or the other takes over. The count is the trace of a transfer matrix.
    """
    width, length = b.size(small, 3, 6, 7), b.size(small, 3, 7, 26)
    fugacity = b.between(2, 10)
    fugacities = [rounded(fugacity), rounded(fugacity * b.between(0.1, 10) ** (1 / (width * length)))]
    first, second = ([b.weighted(weight) for _ in range(width * length)] for weight in fugacities)
    b.clauses += [[-one, -other] for one, other in zip(first, second, strict=True)]
    for one, other in torus_edges(width, length):
        b.clauses += [[-first[one], -second[other]], [-second[one], -first[other]]]
    rows = np.array(list(itertools.product((-1, 0, 1), repeat=width)))
    rows = rows[(rows * np.roll(rows, 1, axis=1) >= 0).all(axis=1)]
    weights = float(fugacities[0]) ** (rows > 0).sum(axis=1) * float(fugacities[1]) ** (rows < 0).sum(axis=1)
    count, law = trace(weights[:, None] * (rows[:, None] * rows >= 0).all(axis=2), length)
    return Truth(count, {first[0]: float(law @ (rows[:, 0] > 0)), second[0]: float(law @ (rows[:, 0] < 0))})


def ising_torus(b: Builder, small: bool) -> Truth:
    """The Ising ferromagnet on a square torus, near or below its transition, in a weak field.

    A weighted variable for each edge says that its spins disagree. The count is the trace of a transfer matrix.
    """
    width, length = b.size(small, 3, 7, 9), b.size(small, 3, 8, 14)
    disagreement = rounded(math.exp(-2 * b.rng.uniform(0.42, 0.9)))
    field = rounded(b.between(0.1, 10) ** (1 / (width * length)))
    spins = [b.weighted(field) for _ in range(width * length)]
    for one, other in torus_edges(width, length):
        b.weights[b.xor(spins[one], spins[other])] = disagreement
    rows = np.arange(1 << width)[:, None] >> np.arange(width) & 1
    broken = (rows != np.roll(rows, 1, axis=1)).sum(axis=1)[:, None] + (rows[:, None] != rows).sum(axis=2)
    count, law = trace(float(field) ** rows.sum(axis=1)[:, None] * float(disagreement) ** broken, length)
    return Truth(count, {spins[0]: float(law @ rows[:, 0])})


FAMILIES = [hard_hexagons, widom_rowlinson, ising_torus]
