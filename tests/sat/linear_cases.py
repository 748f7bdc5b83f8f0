"""Random problems with linear constraints, and their models by brute force, which uses none of the product's code."""

import itertools
import math
import operator
import random
from dataclasses import dataclass
from fractions import Fraction

RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
# The ways to draw a coefficient: ones, small of either sign, beyond 32 and 64 bits, and huge beside small.
COEFFICIENTS = (
    lambda rng: 1,
    lambda rng: rng.randint(-9, 9),
    lambda rng: rng.randint(-(2**40), 2**40),
    lambda rng: rng.randint(-(10**40), 10**40),
    lambda rng: rng.choice((1, -1, 2**70, -(2**70), 2**63)) + rng.randint(0, 2),
)


@dataclass(frozen=True)
class Case:
    variables: int
    clauses: list
    linear: list
    weights: dict | None = None
    projection: list | None = None
    xors: list | None = None

    @property
    def keywords(self):
        return {name: value for name, value in vars(self).items() if name != "clauses"}

    def is_model(self, row):
        def true(literal):
            return bool(row[abs(literal) - 1]) == (literal > 0)

        def total(terms):
            return sum(terms[x] for x in terms if true(x)) if isinstance(terms, dict) else sum(map(true, terms))

        return (
            all(any(map(true, clause)) for clause in self.clauses)
            and all(total(xor) % 2 for xor in self.xors or ())
            and all(RELATIONS[relation](total(terms), bound) for terms, relation, bound in self.linear)
        )

    def law(self):
        """Return the weight of each projected model, which is a tuple of the projection variables' values."""
        shown = range(1, self.variables + 1) if self.projection is None else self.projection
        models = filter(self.is_model, itertools.product((False, True), repeat=self.variables))
        weights = self.weights or {}
        return {
            row: math.prod(weights.get(v if true else -v, 1) for v, true in zip(shown, row, strict=True))
            for row in {tuple(model[v - 1] for v in shown) for model in models}
        }


def random_case(seed, kind="mc", variables=9):
    """Return a case that usually has a model. Its kind is "mc", "wmc", "pmc" or "pwmc", or "signed"."""
    rng = random.Random(seed)
    planted = {v * rng.choice((1, -1)) for v in range(1, variables + 1)}

    def literals(size):
        return [rng.randint(1, variables) * rng.choice((1, -1)) for _ in range(size)]

    linear = []
    for _ in range(rng.randint(1, 4)):
        draw, listed = rng.choice(COEFFICIENTS), literals(rng.randint(0, variables + 3))
        terms = listed if draw is COEFFICIENTS[0] else {literal: draw(rng) for literal in listed}
        value = sum(terms[x] if isinstance(terms, dict) else 1 for x in terms if x in planted)
        linear.append((terms, rng.choice(("<=", ">=", "<=", ">=", "==")), value + rng.choice((0, 0, 0, 0, 1, -1))))
    if rng.random() < 0.2:
        linear.append((linear[0][0], rng.choice(("<=", ">=")), linear[0][2]))
    projection = sorted(rng.sample(range(1, variables + 1), rng.randint(0, variables))) if "p" in kind else None
    values = [
        Fraction(1, 3),
        Fraction(5, 2),
        1,
        2,
        Fraction(1, 50),
        *([-1, Fraction(-2, 7)] if kind == "signed" else []),
    ]
    weighted = [] if kind in ("mc", "pmc") else range(1, variables + 1) if projection is None else projection
    weights = {sign * v: rng.choice(values) * (sign < 0 or rng.random() > 0.05) for v in weighted for sign in (1, -1)}
    clauses = [literals(rng.randint(2, 4)) for _ in range(rng.choice((0, 0, 3, 8)))]
    return Case(variables, clauses, linear, weights or None, projection, [literals(3)] if rng.random() < 0.2 else None)
