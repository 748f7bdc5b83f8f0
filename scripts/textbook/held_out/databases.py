"""Held-out queries on tuple-independent probabilistic databases. The count is the probability of the lineage."""

import itertools
import math
from decimal import Decimal

from textbook.builder import Builder, Chances, Truth
from textbook.counting import any_term, poisson_binomial, union


def path_query(b: Builder, small: bool) -> Truth:
    """The union of a chain query R(x), S1(x, y), S2(y, z), ... with a join of two or three single tuples.

    Each binary relation is complete and its tuples are equally likely, so the count is a Markov chain on the number
    of values reached in each domain. The lineage is flat where that is short, and otherwise follows the query plan.
    """
    hops = b.size(small, 2, 2, 4)
    sizes = [2, 2, 2] if small else [b.rng.randint(6, math.isqrt(380 // hops)) for _ in range(hops + 1)]
    chance = (b.between(1e-9, 1e-3) / math.prod(sizes)) ** (1 / (hops + 1))
    roots = b.events(sizes[0], chance, 3)
    relations = []
    for sources, targets in itertools.pairwise(sizes):
        shared = chance * b.between(0.3, 3)
        relations.append([b.events(targets, shared) for _ in range(sources)])
    other = b.events(b.rng.randint(2, 3))
    if hops == 2 and b.rng.random() < 0.7:
        first, second = relations
        terms = [[roots[x], first[x][y], second[y][z]] for x, y, z in itertools.product(*map(range, sizes))]
    else:
        reached = roots
        for relation in relations:
            columns = zip(*relation, strict=True)
            reached = [b.any_of(b.all_of(pair) for pair in zip(reached, column, strict=True)) for column in columns]
        terms = [[value] for value in reached]
    b.require_any_term([*terms, other])

    def measure(p: Chances) -> Decimal:
        law = poisson_binomial(p[root] for root in roots)
        for relation in relations:
            absent, targets = 1 - p[relation[0][0]], len(relation[0])
            steps = [poisson_binomial([1 - absent**n] * targets) for n in range(len(law))]
            law = [sum(mass * step[n] for mass, step in zip(law, steps, strict=True)) for n in range(targets + 1)]
        return union([sum(law[1:]), any_term(p, [other])])

    b.balance([other], measure)
    return b.truth(measure, [roots[0], other[0]])


def union_h2(b: Builder, small: bool) -> Truth:
    """The unsafe union H2 of Dalvi and Suciu: R(x), S1(x, y), or S1(x, y), S2(x, y), or S2(x, y), T(y).

    The tuples of S1 are equally likely, as are those of S2. Given R and T the pairs (x, y) are independent and of
    four kinds, so the count is a sum over the numbers of tuples present in R and in T.
    """
    one, two = b.between(1e-7, 1e-3), b.between(1e-7, 1e-3)
    # These probabilities give the three conjunctive queries like shares.
    r = b.events(b.size(small, 2, 9, 13), two * b.between(0.3, 3), 3)
    t = b.events(b.size(small, 2, 9, 14), one * b.between(0.3, 3), 3)
    s = {pair: (b.event(one), b.event(two)) for pair in itertools.product(r, t)}
    b.require_any_term(term for (x, y), (s1, s2) in s.items() for term in ([x, s1], [s1, s2], [s2, y]))

    def measure(p: Chances) -> Decimal:
        first, second = (p[event] for event in s[r[0], t[0]])
        left, right = poisson_binomial(p[x] for x in r), poisson_binomial(p[y] for y in t)
        return 1 - sum(
            x * y * (1 - first) ** (i * len(t)) * (1 - second) ** (j * len(r)) * (1 - first * second) ** neither
            for (i, x), (j, y) in itertools.product(enumerate(left), enumerate(right))
            for neither in [(len(r) - i) * (len(t) - j)]
        )

    return b.truth(measure, [r[0], t[0]])


FAMILIES = [path_query, union_h2]
