"""Spin models as weighted CNF, each with log10 of its partition function from a closed form or a short sum."""

import itertools
import math
import random
from dataclasses import dataclass, field

import numpy as np


@dataclass
class SpinModel:
    variables: int
    log10: float
    clauses: list[list[int]] = field(default_factory=list)
    weights: dict[int, float] = field(default_factory=dict)

    def weighted(self, if_true: float, if_false: float = 1.0) -> int:
        """Return a new variable with these weights."""
        self.variables += 1
        self.weights |= {self.variables: if_true, -self.variables: if_false}
        return self.variables

    def dimacs(self) -> str:
        weights = (f"c p weight {literal} {weight!r} 0" for literal, weight in self.weights.items())
        clauses = (" ".join(map(str, [*clause, 0])) for clause in self.clauses)
        return "\n".join([f"p cnf {self.variables} {len(self.clauses)}", *weights, *clauses, ""])


def ising_torus(side: int, coupling: float, encoding: str = "agreement") -> SpinModel:
    """The Ising ferromagnet on a square torus.

    An edge has a variable for its spins' "agreement", a Fortuin-Kasteleyn "bond", or a "parameter" for each of its
    states.
    """
    model, alike, unlike = (
        SpinModel(side * side, kaufman_log10(side, coupling)),
        math.exp(coupling),
        math.exp(-coupling),
    )
    spins = np.arange(1, side * side + 1).reshape(side, side)
    for spin, right, below in zip(
        *(np.roll(spins, *by).ravel().tolist() for by in ((0,), (-1, 1), (-1, 0))), strict=True
    ):
        for other in (right, below):
            if encoding == "agreement":
                _add_product(model, [spin, other], coupling)
            elif encoding == "bond":
                bond = model.weighted(alike - unlike, unlike)
                model.clauses += [[-bond, -spin, other], [-bond, spin, -other]]
            else:
                for a, b in itertools.product((spin, -spin), (other, -other)):
                    parameter = model.weighted(alike if a * b > 0 else unlike)
                    model.clauses += [[-a, -b, parameter], [-parameter, a], [-parameter, b]]
    return model


def kaufman_log10(side: int, coupling: float) -> float:
    """Kaufman's (1949) partition function of the Ising model on a square torus, which is a sum of four products."""
    double = 2 * coupling
    gammas = np.arccosh(math.cosh(double) / math.tanh(double) - np.cos(np.pi * np.arange(2 * side) / side))
    gammas[0] = double + math.log(math.tanh(coupling))
    factors = np.array([2 * f(side * each / 2) for each in (gammas[1::2], gammas[::2]) for f in (np.cosh, np.sinh)])
    logs = np.log(np.abs(factors)).sum(axis=1)
    log_sum = logs.max() + math.log(np.sign(factors).prod(axis=1) @ np.exp(logs - logs.max()))
    return (log_sum + side * side / 2 * math.log(2 * math.sinh(double)) - math.log(2)) / math.log(10)


def potts(spins: int, values: int, coupling: float) -> SpinModel:
    """The Potts model on a complete graph, whose transition is of first order.

    Two spins that agree weigh exp(coupling / spins). Each spin numbers its values in an order of its own, so that no
    ordered state is plain to see. The partition function is a sum over the numbers of spins with each value.
    """
    one = np.array([coupling / spins * math.comb(n, 2) - math.lgamma(n + 1) for n in range(spins + 1)])
    logs = one
    for _ in range(values - 1):
        logs = np.array([np.logaddexp.reduce(logs[: n + 1] + one[n::-1]) for n in range(spins + 1)])
    model, rng = SpinModel(spins * values, (logs[-1] + math.lgamma(spins + 1)) / math.log(10)), random.Random(1)
    groups = np.arange(1, spins * values + 1).reshape(spins, values).tolist()
    for group in groups:
        model.clauses += [group.copy(), *([-a, -b] for a, b in itertools.combinations(group, 2))]
        group.sort(key=lambda _: rng.random())
    for group, other in itertools.combinations(groups, 2):
        agree = model.weighted(math.exp(coupling / spins))
        for a, b in zip(group, other, strict=True):
            model.clauses += [[-a, -b, agree], [-agree, -a, b]]
    return model


def three_spin(spins: int, coupling: float) -> SpinModel:
    """The ferromagnet in which every three spins interact, whose transition is of first order.

    Each spin's sign is chosen at random, so that the ordered state is not plain to see. The partition function is a sum
    over the magnetisation m, since the products of all the triples add up to (m^3 - (3 n - 2) m) / 6.
    """
    each, m = 6 * coupling / spins**2, np.arange(-spins, spins + 1, 2)
    logs = [math.log(math.comb(spins, up)) for up in range(spins + 1)] + each * (m**3 - (3 * spins - 2) * m) / 6
    model, rng = SpinModel(spins, np.logaddexp.reduce(logs) / math.log(10)), random.Random(1)
    for triple in itertools.combinations([v if rng.random() < 0.5 else -v for v in range(1, spins + 1)], 3):
        _add_product(model, list(triple), each)
    return model


def _add_product(model: SpinModel, literals: list[int], coupling: float) -> None:
    """Multiply the weight by exp(coupling times the product of some spins), through a variable for that product."""
    product = model.weighted(math.exp(coupling), math.exp(-coupling))
    for signs in itertools.product((1, -1), repeat=len(literals)):
        model.clauses.append(
            [*(-sign * x for sign, x in zip(signs, literals, strict=True)), product * math.prod(signs)]
        )
