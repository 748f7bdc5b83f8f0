"""Lineages of Boolean queries on tuple-independent probabilistic databases. Each tuple is a basic event, the lineage
is a formula in disjunctive normal form, and the count is the probability that the query is true.
"""

import itertools
from decimal import Decimal

from textbook.builder import Builder, Chances, Truth
from textbook.counting import any_term, cases, poisson_binomial, union


def unsafe_join(b: Builder, small: bool) -> Truth:
    """The union of the unsafe query R(x), S(x, y), T(y) with U(z), V(z) and with W(w).

    The tuples of S are equally likely, so the count is a sum over the numbers of tuples present in R and in T.
    """
    r, t = (b.events(b.size(small, 2, 10, 18), b.between(1e-4, 0.05), 3) for _ in range(2))
    chance = b.between(1e-5, 0.01)
    s = {pair: b.event(chance) for pair in itertools.product(r, t)}
    pairs = [b.events(2) for _ in range(b.size(small, 1, 1, 3))]
    singles = [b.events(1) for _ in range(b.size(small, 1, 0, 2))]
    b.require_any_term([*([x, link, y] for (x, y), link in s.items()), *pairs, *singles])

    def measure(p: Chances) -> Decimal:
        absent = 1 - p[s[r[0], t[0]]]
        left, right = poisson_binomial(p[x] for x in r), poisson_binomial(p[y] for y in t)
        joined = sum(x * y * (1 - absent ** (i * j)) for i, x in enumerate(left) for j, y in enumerate(right))
        return union([joined, any_term(p, pairs + singles)])

    b.balance(pairs + singles, measure)
    return b.truth(measure, [r[0], t[0], *(term[0] for term in pairs + singles)])


def union_of_stars(b: Builder, small: bool) -> Truth:
    """The union of R(k, x), S(k, y) with S(k, y), T(k, z), U(k, w) and with R(k, x), V(k, v), as a flat lineage.

    The query is safe. For each key the count sums over which relations have a tuple, and keys are independent.
    """
    queries = [(0, 1), (1, 2, 3), (0, 4)]
    keys = [[b.events(b.size(small, 2, 4, 7), spread=3) for _ in range(5)] for _ in range(b.size(small, 1, 2, 7))]
    b.require_any_term(
        term for key in keys for query in queries for term in itertools.product(*(key[i] for i in query))
    )
    # These probabilities give the three conjunctive queries like shares.
    r, s = b.between(1e-6, 1e-3), b.between(1e-6, 1e-3)
    t = (r / 5) ** 0.5
    for key in keys:
        for tuples, chance in zip(key, [r, s, t, t * b.between(0.3, 3), s * b.between(0.3, 3)], strict=True):
            b.scale(tuples, lambda p, tuples=tuples: sum(p[x] for x in tuples), chance * len(tuples))

    def answered(p: Chances, key: list[list[int]]) -> Decimal:
        nonempty = {i: union(p[x] for x in tuples) for i, tuples in enumerate(key)}
        return sum(weight for present, weight in cases(nonempty, range(5)) if any(map(present.issuperset, queries)))

    return b.truth(lambda p: union(answered(p, key) for key in keys), [tuples[0] for tuples in keys[0]])


FAMILIES = [unsafe_join, union_of_stars]
