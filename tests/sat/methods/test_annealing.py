"""Annealing's parts: the energy function against brute force, and the kernel against exact distributions."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from benchmarks.spin_models import ising_torus
from satsplit.errors import Stopped
from satsplit.sat.factors._factors import Energy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.annealing.clauses import ClauseAnnealing
from satsplit.sat.methods.annealing.program import Program, Strengths
from satsplit.sat.methods.bitslice import backend
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage
from tests.sat.formulas import brute_force, exactly_one, law, mixed, nothing, random_cnf, stop_after
from tests.splitting.exact_laws import mean_agrees, run

ZERO = Strengths(0, 0)


def model_of(formula):
    return ClauseAnnealing(Program.of(Energy(formula), nothing), 0.0)


def context(seed=0):
    return Context(np.random.default_rng(seed))


def tables(seed, sizes=(2, 3, 2, 4, 2, 2), distinct=True):
    """Return variables with these numbers of values, with fields, hard clauses, and soft ones through parameters.

    The clauses have up to five literals, of either sign, and may have several of one group.
    """
    rng, groups, last = random.Random(seed), [], 0
    for size in sizes:
        groups.append(list(range(last + 1, (last := last + (size if size > 2 else 1)) + 1)))
    clauses, indicators = exactly_one([group for group in groups if len(group) > 1]), range(1, last + 1)

    def weight():
        return Fraction(rng.randint(30, 250), 100) if distinct else rng.choice((Fraction(1, 2), Fraction(2)))

    def literals(length):
        return [rng.choice((1, -1)) * v for v in rng.sample(indicators, length)]

    weights = {v: weight() for v in rng.sample(indicators, 4)}
    clauses += [literals(length) for length in (2, 3, 5)]
    for parameter in range(last + 1, last + 31):
        cube = literals(rng.choice((2, 2, 2, 3, 5)))
        clauses += [[parameter, *(-x for x in cube)], *([-parameter, x] for x in cube)]
        weights[parameter] = weight()
    return Formula.from_clauses(last + 30, clauses, weights=weights)


def all_states(energy):
    """Return every assignment of an energy function's variables, as rows of bits."""
    values = [np.eye(width, dtype=bool) if width > 1 else np.array([[False], [True]]) for width in energy.widths]
    return np.array([np.concatenate([np.zeros(0, bool), *each]) for each in product(*values)])


def broken(energy, bits):
    """Return whether each row of bits breaks each clause."""
    holds = bits[:, energy.literals >> 1] != energy.literals & 1
    return (
        np.array([part.all(axis=1) for part in np.split(holds, energy.starts[1:], axis=1)[:-1]], bool)
        .reshape(-1, len(bits))
        .T
    )


def base_probabilities(energy, bits):
    is_bit = np.repeat(energy.widths == 1, energy.widths)
    logs = np.where(bits, -energy.fields, 0.0)
    logs[:, is_bit] = -np.logaddexp(0, np.where(bits, energy.fields, -energy.fields))[:, is_bit]
    weights = np.exp(logs.sum(axis=1))
    return weights / weights.sum()


def at(strengths, energies):
    return np.where(energies == math.inf, strengths.hard, strengths.soft * np.nan_to_num(energies, posinf=0))


def weights_of(energy, bits):
    return base_probabilities(energy, bits) * np.exp(-np.where(broken(energy, bits), energy.energies, 0).sum(axis=1))


def fits(states, drawn, probabilities):
    """Return whether draws pass a chi-square test at six standard deviations, with the rare states taken together."""
    number = {row.tobytes(): index for index, row in enumerate(states)}
    seen = np.bincount([number[row.tobytes()] for row in drawn], minlength=len(states))
    expected = len(drawn) * probabilities / probabilities.sum()
    cell = np.where(expected < 10, expected.argmax(), np.arange(len(states)))
    seen, expected = (np.bincount(cell, each)[np.unique(cell)] for each in (seen, expected))
    return ((seen - expected) ** 2 / expected).sum() < len(seen) + 6 * math.sqrt(2 * len(seen))


@given(st.integers(0, 10**6), st.sampled_from(["mc", "wmc"]))
def test_the_energy_function_keeps_the_count_and_the_models(seed, kind):
    formula = mixed(seed, kind, 10, xor_lines=False)
    energy, models = Energy(formula), {row for row, weight in law(formula).items() if weight}
    assume(energy.log_constant > -math.inf or models)
    bits = all_states(energy)
    weights = weights_of(energy, bits)
    assert math.exp(energy.log_constant) * weights.sum() == pytest.approx(float(brute_force(formula)), rel=1e-9, abs=0)
    assert len({tuple(row[v - 1] for v in energy.support) for row in models}) == len(models)
    if models:
        model = model_of(formula)
        rows = model.program.packed(bits[weights > 0])
        decoded = model.assignments(rows, np.random.default_rng(0))
        assert set(map(tuple, decoded.tolist())) <= models
        assert (model.states(decoded) == rows).all()


def test_every_encoding_of_an_ising_model_gives_the_same_clauses():
    found = []
    for encoding in ("agreement", "bond", "parameter"):
        spins = ising_torus(3, 0.4, encoding)
        weights = {literal: Fraction(weight) for literal, weight in spins.weights.items()}
        energy = Energy(Formula.from_clauses(spins.variables, spins.clauses, weights=weights))
        assert energy.energies == pytest.approx([0.8] * 36) and not energy.fields.any()
        log_count = energy.log_constant + math.log(weights_of(energy, all_states(energy)).sum())
        assert log_count / math.log(10) == pytest.approx(spins.log10, rel=1e-10, abs=0)
        found.append(energy.literals.tolist())
    assert found[0] == found[1] == found[2]


FORMULAS = {
    "tables": tables(1),
    "other tables": tables(2, (5, 2, 3, 2, 2)),
    "equal energies": tables(3, (2,) * 7, distinct=False),
    "binary clauses": random_cnf(7, 16, 1, length=2, weights={1: Fraction(3), -4: Fraction(1, 5)}),
    "long clauses": random_cnf(8, 90, 1, length=6),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_moves_reach_and_keep_the_distribution(name):
    model, strengths = model_of(FORMULAS[name]), Strengths(1.2, 0.8)
    energy, states = model.program.energy, all_states(model.program.energy)
    rows, _ = model.anneal(512 * 60, strengths, strengths, 150, context())
    # The chains of a block share the places of their coins, so only some of each are taken as independent.
    drawn, base = model.program.unpacked(rows[::2]), base_probabilities(energy, states)
    energies = broken(energy, states) @ at(strengths, model.program.counters.rounded)
    assert fits(states, drawn, base * np.exp(-energies))
    assert not fits(states, drawn, base * np.exp(-0.8 * energies))


@pytest.mark.parametrize("probability", [Fraction(1, 3000), Fraction(1, 700), Fraction(1, 3), Fraction(9999, 10000)])
def test_a_coin_has_its_probability_between_the_rows_of_the_table(probability):
    weights = {sign * v: probability if sign > 0 else 1 - probability for v in range(1, 201) for sign in (1, -1)}
    ring = [[v, (v + step - 1) % 200 + 1] for v in range(1, 201) for step in (1, 7)]
    model = model_of(Formula.from_clauses(200, ring, weights=weights))
    rows, _ = model.anneal(512 * 200, ZERO, ZERO, 3, context())
    by_block = model.program.unpacked(rows).reshape(200, -1).mean(axis=1)
    assert mean_agrees(by_block, float(probability))
    assert not mean_agrees(by_block, round(512 * probability) / 512)


@pytest.mark.parametrize("name", FORMULAS)
def test_a_step_weighs_each_chain_by_its_energy(name):
    model, start, end = model_of(FORMULAS[name]), Strengths(0.5, 0.25), Strengths(0.75, 1.0)
    energy, rounded = model.program.energy, model.program.counters.rounded
    rows, log_weights = model.anneal(700, start, end, 1, context(), adds_remainders=True)
    rises = at(end, energy.energies) - at(start, rounded)
    assert len(rows) == 700 and log_weights == pytest.approx(
        -broken(energy, model.program.unpacked(rows)).astype(float) @ rises, abs=1e-9
    )


def test_a_counter_holds_more_than_its_first_planes():
    model = model_of(random_cnf(3000, 40_000, 1))
    rows, log_weights = model.anneal(512, ZERO, Strengths(1, 0), 1, context())
    assert (-log_weights[:5] == broken(model.program.energy, model.program.unpacked(rows[:5])).sum(axis=1)).all()


@pytest.mark.parametrize("name", ["tables", "other tables", "long clauses"])
def test_the_estimate_is_unbiased_however_fast_the_annealing(name):
    model = model_of(FORMULAS[name])
    energy, goals = model.program.energy, [-math.inf, 0.4, 1.0, model.threshold]
    ladder = Ladder(tuple(Stage(goals[i], goals[i + 1], 300, "reweighting", 5) for i in range(3)))
    estimates = np.exp([each.log_estimates.non_strict for each in run(Experiment(model, ladder), 400)])
    truth = math.exp(energy.log_constant) * weights_of(energy, all_states(energy)).sum()
    assert mean_agrees(estimates, truth)
    assert not mean_agrees(estimates, 1.15 * truth)


@pytest.mark.parametrize("formula", [*FORMULAS.values(), random_cnf(700, 2000, 1, length=4)])
def test_all_the_builds_and_a_pickled_copy_give_the_same_results(formula, monkeypatch):
    found = []
    for build in backend.available():
        monkeypatch.setenv(backend.ENVIRONMENT_VARIABLE, build)
        model = model_of(formula)
        rows, _ = model.anneal(1024, ZERO, Strengths(1, 0.5), 7, context())
        found.append(pickle.loads(pickle.dumps(model)).anneal(rows, Strengths(1, 0.5), Strengths(2, 1), 7, context(1)))
    for rows, log_weights in found:
        assert (rows == found[0][0]).all() and (log_weights == found[0][1]).all()
    assert len(np.unique(found[0][1])) > 5


def test_chains_can_go_back_from_an_energy_whose_weight_underflows():
    model = model_of(FORMULAS["tables"])
    rows, log_weights = model.anneal(512, Strengths(1e6, 1e6), ZERO, 40, context())
    model.check_particles(Population(rows, log_weights))
    assert np.isfinite(log_weights).all()


def test_a_long_stage_can_be_stopped():
    with pytest.raises(Stopped):
        model_of(random_cnf(100, 300, 1)).anneal(512, ZERO, ZERO, 10**9, replace(context(), check=stop_after(3)))


def test_stored_particles_are_checked():
    model = model_of(FORMULAS["tables"])
    rows, _ = model.anneal(4, ZERO, ZERO, 1, context())
    model.check_particles(Population(rows, np.zeros(4)))
    for damaged in (np.zeros_like(rows), np.hstack((rows, rows)), rows.astype(float)):
        with pytest.raises(ValueError, match="particles"):
            model.check_particles(Population(damaged, np.zeros(4)))
