"""Formulas with the structure that simplification looks for, and their counts by brute force."""

import random
from fractions import Fraction
from itertools import combinations, count, product

import numpy as np
from hypothesis import strategies

from satsplit.errors import Stopped
from satsplit.sat.formula import Formula

# The weights that random formulas draw from. The first is 0, which `mixed` usually leaves out.
WEIGHTS = [Fraction(0), Fraction(1, 3), Fraction(1, 2), Fraction(1), Fraction(5, 2), Fraction(1, 10**30)]
# The tasks: plain, weighted, projected, and projected weighted counting.
KINDS = ["mc", "wmc", "pmc", "pwmc"]


def nothing():
    """Do nothing. This serves as a `check` that never ends the run."""


def stop_after(calls):
    """Return a `check` that ends the run when it has been called this many times."""
    left = iter(range(calls - 1))

    def check():
        if next(left, None) is None:
            raise Stopped("time")

    return check


def mixed(seed, kind, variables=12, xor_lines=True):
    """Return a random formula for the task `kind`, with something for every simplification technique to find.

    It mixes gates, equivalences, XORs, exactly-one groups and plain clauses, some with repeated or opposite literals.
    """
    rng = random.Random(seed)
    clauses, xors = [], []

    def signed(size):
        return [rng.choice((1, -1)) * v for v in rng.sample(range(1, variables + 1), size)]

    for _ in range(rng.randint(1, variables)):
        shape = rng.choice(["gate", "gate", "equal", "xor", "xor", "line", "group", "ite", *["clause"] * 4, "messy"])
        first, *rest = literals = signed(rng.randint(3, 4))
        if shape == "gate":
            clauses += [[first, *(-x for x in rest)], *([-first, x] for x in rest)]
        elif shape == "equal":
            clauses += [[first, -rest[0]], [-first, rest[0]]]
        elif shape == "xor":
            signs = [s for s in product((1, -1), repeat=len(literals)) if s.count(-1) % 2]
            clauses += [[s * x for s, x in zip(row, literals, strict=True)] for row in signs]
        elif shape == "line" and xor_lines:
            xors.append((*signed(rng.randint(1, 5)), *signed(rng.randint(0, 1))))
        elif shape == "group":
            clauses += [literals, *([-a, -b] for a, b in combinations(literals, 2))]
        elif shape == "ite":
            out, test, then, other = signed(4)
            clauses += [[-test, -then, out], [-test, then, -out], [test, -other, out], [test, other, -out]]
        elif shape == "messy":
            clauses.append(signed(1) + signed(rng.randint(0, 3)))
        else:
            clauses += [signed(rng.randint(2, 4)) for _ in range(rng.randint(1, 3))]
    projection = frozenset(map(abs, signed(rng.randint(0, variables)))) if "p" in kind else None
    weighted = signed(rng.randint(1, variables)) if "w" in kind else []
    weights = {x: rng.choice(WEIGHTS[(rng.random() < 0.8) :]) for v in weighted for x in (v, -v)}
    return Formula.from_clauses(variables, clauses, xors=tuple(xors), projection=projection, weights=weights)


formulas = strategies.builds(mixed, strategies.integers(0, 10**6), strategies.sampled_from(KINDS))


def law(formula):
    """Return a mapping from each projected model, as a tuple of the projection variables' values, to its weight."""
    rows = (np.arange(1 << formula.variables)[:, None] >> np.arange(formula.variables)) & 1 == 1
    for clause in formula.clauses():
        rows = rows[sum((rows[:, abs(x) - 1] == (x > 0) for x in clause), np.zeros(len(rows))) > 0]
    if formula.terms is not None:
        holding = [all(row[abs(x) - 1] == (x > 0) for x in term) for row in rows for term in formula.terms]
        rows = rows[np.reshape(holding, (len(rows), len(formula.terms))).any(axis=1)]
    for xor in formula.xors:
        rows = rows[sum((rows[:, abs(x) - 1] == (x > 0) for x in xor), np.zeros(len(rows))) % 2 == 1]
    projection = sorted(range(1, formula.variables + 1) if formula.projection is None else formula.projection)
    weights = dict.fromkeys(map(tuple, rows[:, np.array(projection, int) - 1].tolist()), formula.factor)
    for row in weights if formula.weights else ():
        for variable, true in zip(projection, row, strict=True):
            weights[row] *= formula.weights.get(variable if true else -variable, 1)
    return weights


def brute_force(formula):
    """Return the formula's exact count, by trying every assignment."""
    return sum(law(formula).values())


def true_marginals(formula):
    """Return the exact probability that each variable is true in a model, with NaN for existential variables."""
    weights = law(formula)
    marginals = np.full(formula.variables, np.nan)
    total = sum(weights.values())
    for column, variable in enumerate(formula.projection_variables):
        marginals[variable - 1] = sum(weight for row, weight in weights.items() if row[column]) / total
    return marginals


def projections(formula, variables=None):
    """Return the tuples of values that these projection variables, by default all of them, take in the models."""
    projection = formula.projection_variables.tolist()
    places = [projection.index(variable) for variable in (projection if variables is None else variables)]
    return {tuple(row[place] for place in places) for row in law(formula)}


def random_cnf(variables, clauses, seed, length=3, **extras):
    """Return a uniformly random formula whose clauses each have `length` distinct variables."""
    rng = random.Random(seed)
    rows = [[rng.choice((1, -1)) * v for v in rng.sample(range(1, variables + 1), length)] for _ in range(clauses)]
    return Formula.from_clauses(variables, rows, **extras)


def gate(clauses, output, kind, a, b):
    """Add the clauses of an AND or XOR gate, and return its output."""
    if kind == "and":
        clauses += [[output, -a, -b], [-output, a], [-output, b]]
    else:
        clauses += [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]]
    return output


def circuit(inputs, gates, constraints, seed, **extras):
    """Return a circuit of random AND and XOR gates, with random clauses on the gates' outputs as constraints."""
    rng, clauses = random.Random(seed), []

    def signed(wires, size):
        return [rng.choice((1, -1)) * wire for wire in rng.sample(wires, size)]

    for output in range(inputs + 1, inputs + gates + 1):
        gate(clauses, output, rng.choice(["and", "xor"]), *signed(range(1, output), 2))
    clauses += [signed(range(inputs + 1, inputs + gates + 1), 3) for _ in range(constraints)]
    return Formula.from_clauses(inputs + gates, clauses, **extras)


def multiplier(bits, fixed):
    """Return a circuit whose models are the pairs of numbers whose product has a 1 at each bit position in `fixed`."""
    clauses, wires = [], count(2 * bits + 1)

    def new(kind, a, b):
        return gate(clauses, next(wires), kind, a, b)

    column = []
    for place in range(bits):
        column, carries = column + [new("and", 1 + i, 1 + bits + place - i) for i in range(place + 1)], []
        while len(column) > 1:
            a, b, *third = column[:3]
            total, carry = new("xor", a, b), new("and", a, b)
            for c in third:
                total, carry = new("xor", total, c), -new("and", -carry, -new("and", total, c))
            column, carries = [*column[3:], total], [*carries, carry]
        if place in fixed:
            clauses.append(column)
        column = carries
    return Formula.from_clauses(next(wires) - 1, clauses)


def exactly_one(groups):
    """Return clauses that make exactly one literal of each group true."""
    return [clause for g in groups for clause in (g, *([-a, -b] for a, b in combinations(g, 2)))]


def latin_squares(order):
    """Return a formula whose models are the Latin squares of this order."""
    cube = np.arange(1, order**3 + 1).reshape(order, order, order)
    lines = [line for axis in range(3) for line in np.moveaxis(cube, axis, 2).reshape(-1, order).tolist()]
    return Formula.from_clauses(order**3, exactly_one(lines))


def pigeons(birds, holes, first=1):
    """Return clauses whose models are the holes! / (holes - birds)! ways to give each pigeon a hole of its own."""
    grid = np.arange(first, first + birds * holes).reshape(birds, holes)
    return exactly_one(grid.tolist()) + [[-a, -b] for hole in grid.T.tolist() for a, b in combinations(hole, 2)]


def dimacs(formula):
    """Return the text of a DIMACS file for the formula."""
    lines = [f"p cnf {formula.variables} {formula.clause_count + len(formula.xors)}"]
    if formula.projection is not None:
        lines.append(f"c p show {' '.join(map(str, formula.projection))} 0")
    lines += [f"c p weight {literal} {weight} 0" for literal, weight in formula.weights.items()]
    lines += [" ".join(map(str, [*clause, 0])) for clause in formula.clauses()]
    lines += ["x " + " ".join(map(str, [*xor, 0])) for xor in formula.xors]
    return "\n".join(lines) + "\n"
