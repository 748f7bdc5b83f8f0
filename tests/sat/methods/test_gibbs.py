"""Every build of the Gibbs kernel against a plain reference, and its moves against exact distributions."""

import math
from dataclasses import astuple
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from satsplit import InputError
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.bitslice.memory import BLOCK
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.sat.methods.gibbs.program import Request, Response, StageChains
from satsplit.splitting.context import Context
from satsplit.splitting.stage import Stage

from ...splitting.exact_laws import mean_agrees

EVERYTHING = Stage(-math.inf, 0, 1)


def satisfied(clauses, assignments):
    """Return the number of clauses that each assignment satisfies."""
    total = np.zeros(len(assignments), int)
    for clause in clauses:
        literals = np.array(clause, dtype=int)
        total += (assignments[:, abs(literals) - 1] == (literals > 0)).any(axis=1)
    return total


@st.composite
def formulas(draw):
    """Draw a formula that may have repeated literals, tautologies, empty or long clauses, and a high degree."""
    variables = draw(st.sampled_from([1, 2, 7, 40, 45, 46, 63, 64, 65, 511, 512, 513]))
    count = draw(st.sampled_from([1, 15, 16, 63, 64, 65, 511, 512, 513, 1100]))
    longest = draw(st.sampled_from([1, 3, 5, 40]))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    clauses = [
        (rng.integers(1, variables + 1, length) * rng.choice([-1, 1], length)).tolist()
        for length in rng.integers(0, longest + 1, count)
    ]
    for clause in clauses[: draw(st.sampled_from([0, 17, 600]))]:
        clause.append(1 if rng.random() < 0.8 else -1)
    return variables, clauses


def advance(build, model, pool, floor, order, gap=0, sweeps=1, watched=0, key=7, **extras):
    """Run one stage of two blocks of chains on the named build, and return the kernel's response."""
    program, orders = model.program, order[None].astype(np.uint32)
    fields = {"parents": np.arange(2 * BLOCK) % len(pool)} | extras
    chains = StageChains(2 * BLOCK, program.clause_count - int(floor), gap, sweeps, watched)
    request = Request([chains], key, orders, program.streams(orders), pool.states, **fields)
    return Response(*backend.load("gibbs", build).advance(program, request, lambda: None))


@settings(max_examples=40)
@given(formulas(), st.integers(0, 3))
def test_a_sweep_is_the_reference_sweep(formula, lower):
    variables, clauses = formula
    model, rng = GibbsModel(Formula.from_clauses(variables, clauses)), np.random.default_rng(0)
    pool = model.sample(BLOCK, EVERYTHING, Context(rng))
    assert (pool.scores == satisfied(clauses, model.assignments(pool.states))).all()
    floor, order = max(pool.scores.max() - lower, 0), rng.permutation(variables)
    pool = pool.take(pool.scores >= floor)
    state = model.assignments(pool.states)[np.arange(2 * BLOCK) % len(pool)]
    # With no floor every flip is allowed, so the flips reveal the kernel's random bits.
    coins = model.assignments(advance("portable", model, pool, 0, order).rows) ^ state

    # This is the change in each clause's number of true literals when a variable goes from false to true.
    gains = np.zeros((variables, len(clauses)), np.int8)
    true_literals = np.zeros((len(state), len(clauses)), np.int8)
    for number, clause in enumerate(clauses):
        for literal in clause:
            gains[abs(literal) - 1, number] += np.sign(literal)
            true_literals[:, number] += state[:, abs(literal) - 1] == (literal > 0)
    scores = np.count_nonzero(true_literals, axis=1)
    for variable in order:
        (own,) = gains[variable].nonzero()
        before = true_literals[:, own]
        flipped = before + np.where(state[:, [variable]], -gains[variable, own], gains[variable, own])
        change = np.count_nonzero(flipped, axis=1) - np.count_nonzero(before, axis=1)
        flips = coins[:, variable] & (scores + change >= floor)
        state[flips, variable] ^= True
        true_literals[np.ix_(flips, own)] = flipped[flips]
        scores += change * flips

    for build in backend.available():
        moved = advance(build, model, pool, floor, order)
        assert (model.assignments(moved.rows) == state).all()
        assert (moved.scores == satisfied(clauses, state)).all()


@given(formulas(), st.booleans(), st.integers(0, 2))
def test_builds_agree_bit_for_bit_and_keep_true_scores(formula, weighted, watched):
    variables, clauses = formula
    weights = {v: Fraction(v, 3) for v in range(1, variables + 1, 2)} if weighted else {}
    model = GibbsModel(Formula.from_clauses(variables, clauses, weights=weights))
    pool = model.sample(BLOCK, EVERYTHING, Context(np.random.default_rng(0)))
    floor = pool.scores.min()
    gap = int(pool.scores.max() - floor) // 2
    extras = {"gap": gap, "sweeps": 3, "watched": watched, "stride": 5, "eager": True, "parents": None}
    first, *others = (advance(b, model, pool, floor, np.arange(variables), **extras) for b in backend.available())
    assert (first.scores == satisfied(clauses, model.assignments(first.rows))).all()
    assert (first.scores >= floor + gap).all()
    for other in others:
        assert all(np.array_equal(ours, theirs) for ours, theirs in zip(astuple(first), astuple(other), strict=True))


CLAUSES = [[1, 2, -3], [-1, 4], [2, 5, 6, -4, 3], [-2, -5], [3, -6], [6, 1], [-4, -3, 5], [4], [-6, -1, 2, 5]]
ALL = np.array(list(product([False, True], repeat=6)))[:, ::-1]
WEIGHTS = {1: Fraction(3), -2: Fraction(1, 5), 5: Fraction(7, 3)}


def level_set_weights(weights, level):
    """Return the weight of each of the 64 assignments, or 0 if its score is below the level."""
    mass = np.array([math.prod(weights.get(v if on else -v, 1) for v, on in enumerate(row, 1)) for row in ALL], float)
    return mass * (satisfied(CLAUSES, ALL) >= level)


def fits(model, population, mass):
    """Return whether a chi-square test accepts that the particles were drawn in proportion to `mass`."""
    seen = np.bincount(model.assignments(population.states) @ (1 << np.arange(6)), minlength=64)
    inside = mass > 0
    expected = mass[inside] * seen.sum() / mass.sum()
    return not seen[~inside].any() and stats.chisquare(seen[inside], expected).pvalue > 1e-5


@pytest.mark.parametrize("random_order", [False, True])
@pytest.mark.parametrize("weights", [{}, WEIGHTS])
def test_sweeps_keep_the_distribution_on_a_level_set(weights, random_order):
    model = GibbsModel(Formula.from_clauses(6, CLAUSES, weights=weights), random_order=random_order)
    context = Context(np.random.default_rng(0))
    drawn = model.sample(200_000, EVERYTHING, context)
    assert fits(model, drawn, level_set_weights(weights, 0))
    pool = drawn.take(drawn.scores >= 7)
    moved = model.move(pool, Stage(7, 9, 1, sweeps=3), context)
    assert fits(model, moved, level_set_weights(weights, 7))
    assert (moved.states != pool.states).mean() > 0.5
    assert not fits(model, model.move(pool, Stage(6, 9, 1, sweeps=3), context), level_set_weights(weights, 7))


@pytest.mark.parametrize("weights", [{}, WEIGHTS])
def test_watched_chains_weigh_each_state_rightly(weights):
    model, context = GibbsModel(Formula.from_clauses(6, CLAUSES, weights=weights)), Context(np.random.default_rng(0))
    weighted_shares, unweighted_shares = [], []
    for _ in range(300):
        drawn = model.sample(2048, EVERYTHING, context)
        crossing = model.explore(drawn.take(drawn.scores >= 6), Stage(6, 8, 1024, sweeps=4), context)
        found = crossing.survivors
        states = model.assignments(found.states) @ (1 << np.arange(6))
        share = math.exp(crossing.log_pass.non_strict)
        weighted_shares.append(share * np.bincount(states, found.weights, 64) / found.weights.sum())
        unweighted_shares.append(share * np.bincount(states, minlength=64) / len(found))
    truth = level_set_weights(weights, 8) / level_set_weights(weights, 6).sum()
    assert all(map(mean_agrees, np.transpose(weighted_shares), truth))
    assert not all(map(mean_agrees, np.transpose(unweighted_shares), truth))


def test_a_slack_that_outgrows_its_planes_in_a_watched_sweep_is_kept_whole():
    # From the floor, each flip gains 3 clauses, and that of variable 150 gains 40 more. So the slack passes through the
    # widths of 4, 6, 9 and 10 planes.
    clauses = [[v] for v in range(1, 301) for _ in range(3)] + [[150]] * 40
    model = GibbsModel(Formula.from_clauses(300, clauses))
    drawn = model.sample(BLOCK, EVERYTHING, Context(np.random.default_rng(0))).take(slice(1))
    drawn.states[:] = 0
    drawn.states[0, -1] = len(clauses) << 64 - model.program.count_bits
    kept = []
    for build, key in product(backend.available(), range(25)):
        found = advance(build, model, drawn, 0, np.arange(300), gap=5, watched=1, key=key, stride=8, eager=True)
        assert (found.scores == satisfied(clauses, model.assignments(found.rows))).all() and found.hits.min() >= 37
        kept.append(found.scores[0])
    assert min(kept) < 128 and max(kept) > 512


def test_particles_with_wrong_stored_scores_do_no_harm():
    model = GibbsModel(Formula.from_clauses(300, [[v] for v in range(1, 301)]))
    drawn = model.sample(BLOCK, EVERYTHING, Context(np.random.default_rng(0)))
    drawn.states[:] = 0
    for build in backend.available():
        assert len(advance(build, model, drawn, 297, np.arange(300), gap=1, sweeps=4, watched=2, stride=8).rows)


def test_stages_in_one_call_are_unbiased_and_trace_their_parents():
    model, context = GibbsModel(Formula.from_clauses(6, CLAUSES)), Context(np.random.default_rng(0))
    stages = [Stage(floor, floor + 1, BLOCK, sweeps=2) for floor in (6, 7, 8)]
    shares = []
    for _ in range(300):
        drawn = model.sample(BLOCK, EVERYTHING, context)
        crossings = list(model.explore_ahead(drawn.take(drawn.scores >= 6), stages, context))
        shares.append(math.exp(sum(crossing.log_pass.non_strict for crossing in crossings)))
    assert [crossing.goal for crossing in crossings] == [7, 8, 9]
    assert mean_agrees(shares, level_set_weights({}, 9).sum() / level_set_weights({}, 6).sum())
    assert not mean_agrees(shares, level_set_weights({}, 9).sum() / level_set_weights({}, 7).sum())

    # Ten clauses hold variables 1 and 2 equal, so no chain changes them.
    model = GibbsModel(Formula.from_clauses(8, [[1, -2], [-1, 2]] * 10 + [[v] for v in range(3, 9)]))
    drawn = model.sample(4 * BLOCK, EVERYTHING, context)
    pool = drawn.take(drawn.scores >= 22)
    *_, last = model.explore_ahead(pool, [Stage(floor, floor + 1, BLOCK) for floor in (22, 23, 24)], context)
    values = model.assignments(last.survivors.states)[:, 0]
    assert 0 < values.mean() < 1 and (values == model.assignments(pool.states)[last.parents, 0]).all()


def test_a_stage_that_no_chain_passes_is_the_last_of_its_call():
    model, context = GibbsModel(Formula.from_clauses(2, [[1], [-1], [2], [-2]])), Context(np.random.default_rng(0))
    stages = [Stage(floor, floor + 1, BLOCK) for floor in (1, 2, 3)]
    crossings = list(model.explore_ahead(model.sample(BLOCK, EVERYTHING, context), stages, context))
    assert [crossing.log_pass.non_strict for crossing in crossings] == [0, -math.inf]
    assert not len(crossings[-1].survivors)


def test_the_environment_forces_a_build(monkeypatch):
    monkeypatch.setenv("SATSPLIT_BACKEND", "portable")
    assert backend.chosen() == "portable"
    monkeypatch.setenv("SATSPLIT_BACKEND", "sse9")
    with pytest.raises(InputError, match=r"'sse9'.*portable"):
        backend.chosen()
