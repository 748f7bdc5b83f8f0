"""Checks the counts and marginals of scripts/textbook against enumeration of the models of small instances."""

import itertools
import math
import random

import numpy as np
import pytest
from pysat.solvers import Solver

from textbook import DEVELOPMENT, HELD_OUT, build, model
from textbook.builder import Builder

# The held-out families go by number, so that a test log does not give them away.
FAMILIES = [*DEVELOPMENT, *(pytest.param(family, id=f"held-out-{i}") for i, family in enumerate(HELD_OUT))]
# The first seed chooses shuffled Tseitin definitions and a totalizer, and the second chooses none of the three.
SEEDS = [4, 5]


def brute_force(text: str) -> tuple[float, dict[int, float]]:
    """Return the weighted, projected count of a DIMACS text and the marginals of its projection variables."""
    header, *lines = (line.split() for line in text.splitlines())
    shown = list(range(1, int(header[2]) + 1))
    weights, clauses, models = {}, [], []
    for words in lines:
        if words[:3] == ["c", "p", "weight"]:
            weights[int(words[3])] = float(words[4])
        elif words[:3] == ["c", "p", "show"]:
            shown = [int(word) for word in words[3:-1]]
        elif words[0] != "c":
            clauses.append([int(word) for word in words[:-1]])
    assert len(clauses) == int(header[3])
    assert all(-literal in weights and abs(literal) in shown for literal in weights)
    # The tautology makes the solver assign variables that occur in no clause.
    with Solver(name="minisat22", bootstrap_with=[*clauses, [shown[-1], -shown[-1]]]) as solver:
        while solver.solve():
            assignment = solver.get_model()
            models.append([assignment[variable - 1] for variable in shown])
            solver.add_clause([-literal for literal in models[-1]])
    true = np.array(models) > 0
    masses = np.where(true, [weights.get(x, 1) for x in shown], [weights.get(-x, 1) for x in shown]).prod(axis=1)
    return masses.sum(), dict(zip(shown, masses @ true / masses.sum(), strict=True))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_small_instances_match_enumeration(family: str, seed: int) -> None:
    made = build(family, seed, small=True)
    count, marginals = brute_force(made.text)
    assert made.log10 == pytest.approx(math.log10(count), abs=1e-7)
    assert made.marginals == pytest.approx({x: marginals[x] for x in made.marginals}, rel=1e-6)


def test_the_seeds_cover_each_choice_of_encoding() -> None:
    builders = [Builder(random.Random(seed)) for seed in SEEDS]
    assert [(b.shuffled, b.tseitin, b.totalizer) for b in builders] == [(True,) * 3, (False,) * 3]


@pytest.mark.parametrize(("tseitin", "totalizer"), list(itertools.product([False, True], repeat=2)))
def test_voting_gates_give_binomial_tails(tseitin: bool, totalizer: bool) -> None:
    for threshold in range(1, 8):
        b = Builder(random.Random(threshold))
        b.tseitin, b.totalizer = tseitin, totalizer
        b.require(b.at_least(threshold, b.events(7, 0.25)))
        tail = sum(math.comb(7, n) * 0.25**n * 0.75 ** (7 - n) for n in range(threshold, 8))
        assert brute_force(b.write()[0])[0] == pytest.approx(tail)


def test_a_seed_fixes_the_family_and_the_model() -> None:
    assert model(len(DEVELOPMENT)).family == next(iter(DEVELOPMENT))
    assert model(0) == model(0) != model(len(DEVELOPMENT))
    assert not DEVELOPMENT.keys() & HELD_OUT.keys()
