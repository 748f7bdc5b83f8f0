"""Lattice gases and spin models of statistical physics. The count is the partition function, and the parameters lie
where two phases coexist.
"""

import itertools
import math
from decimal import Decimal

import numpy as np

from textbook.builder import Builder, Truth, rounded
from textbook.counting import ONE, hard_core_rows, torus_edges, trace


def hard_squares(b: Builder, small: bool) -> Truth:
    """The hard-core gas on a square torus, with a slightly different fugacity on each sublattice.

    Above a fugacity of 3.8 there are two chequerboard phases. The count is the trace of a transfer matrix.
    """
    width, length = 2 * b.size(small, 2, 4, 6), 2 * b.size(small, 2, 5, 14)
    fugacity = b.between(2.5, 20)
    fugacities = [rounded(fugacity), rounded(fugacity * b.between(0.1, 10) ** (2 / (width * length)))]
    sites = [b.weighted(fugacities[(row + column) % 2]) for row in range(length) for column in range(width)]
    for one, other in torus_edges(width, length):
        b.require(-sites[one], -sites[other])
    rows = hard_core_rows(width)
    allowed = rows @ rows.T == 0
    even, odd = (
        np.prod(np.array([float(fugacities[(row + column) % 2]) for column in range(width)]) ** rows, axis=1)[:, None]
        for row in range(2)
    )
    count, law = trace((even * allowed) @ (odd * allowed), length // 2)
    return Truth(count, {sites[column]: float(law @ rows[:, column]) for column in range(2)})


def bipartite_gas(b: Builder, small: bool) -> Truth:
    """The hard-core gas on a random bipartite graph, with a small side of high fugacity and a large side of low.

    The fugacities give like weights to the phases in which either side is occupied. The count sums over the subsets
    of the small side, each of which leaves some sites of the large side free.
    """
    few, many = b.size(small, 4, 17, 21), b.size(small, 7, 40, 250)
    degree = b.size(small, 2, 3, 8)
    light = rounded(math.expm1(few * b.rng.uniform(1, 3.5) / many))
    heavy = rounded(((1 + float(light)) ** many * b.between(0.1, 10)) ** (1 / few) - 1)
    left, right = [b.weighted(heavy) for _ in range(few)], [b.weighted(light) for _ in range(many)]
    free = np.zeros(1 << few, dtype=np.int16)
    for site in right:
        neighbours = b.rng.sample(range(few), degree)
        free[sum(1 << i for i in neighbours)] += 1
        for i in neighbours:
            b.require(-site, -left[i])
    # After this zeta transform, an entry counts the sites whose neighbours all lie in that set of empty sites.
    weights = np.ones(1)
    for i in range(few):
        halves = free.reshape(-1, 2, 1 << i)
        halves[:, 1] += halves[:, 0]
        weights = np.concatenate([weights * float(heavy), weights])
    weights *= ((1 + float(light)) ** np.arange(many + 1))[free]
    count = float(weights.sum())
    occupied = {left[i]: float(weights.reshape(-1, 2, 1 << i)[:, 0].sum()) / count for i in range(2)}
    return Truth(Decimal(count), occupied)


def curie_weiss(b: Builder, small: bool) -> Truth:
    """The Ising ferromagnet on a complete graph, below its transition, in weak random fields.

    A weighted variable says that two spins agree, or is a Fortuin-Kasteleyn bond that forces them to. The count is
    a sum over the number of up spins, with the elementary symmetric polynomials of the fields' weights.
    """
    size = b.size(small, 4, 24, 60 if b.tseitin else 28)
    agreement = rounded(math.exp(2 * b.rng.uniform(1.1, 2.5) / size))
    fields = [rounded(math.exp(b.rng.gauss(0, 1.2 / math.sqrt(size)))) for _ in range(size)]
    spins = [b.weighted(field) for field in fields]
    for one, other in itertools.combinations(spins, 2):
        if b.tseitin:
            b.weights[b.xor(one, -other)] = agreement
        else:
            bond = b.weighted(agreement - 1)
            b.clauses += [[-bond, -one, other], [-bond, one, -other]]
    symmetric = [ONE]
    for field in fields[1:]:
        symmetric = [same + fewer * field for same, fewer in zip([*symmetric, 0], [0, *symmetric], strict=True)]
    energy = [agreement ** (math.comb(up, 2) + math.comb(size - up, 2)) for up in range(size + 1)]
    down, up = (sum(x * energy[n + first] for n, x in enumerate(symmetric)) for first in (0, 1))
    count = down + fields[0] * up
    return Truth(count, {spins[0]: float(fields[0] * up / count)})


FAMILIES = [hard_squares, bipartite_gas, curie_weiss]
