"""Netlists, the solving of their XORs, and splitting on their inputs, against brute force."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given

from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.methods.gates import model as gates
from satsplit.sat.methods.gates.linear import solve_linear
from satsplit.sat.methods.gates.model import GateModel
from satsplit.sat.simplify.reduction import split
from satsplit.sat.solver.oracle import xors_in_clauses
from satsplit.sat.structure.structure import Structure
from satsplit.sat.structure.xors import encode_xors
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage
from tests.sat.formulas import brute_force, circuit, formulas, law, multiplier, nothing, random_cnf
from tests.sat.methods.test_guided import standard_score

WEIGHTS = {sign * v: Fraction(3 + 2 * sign * (v < 12), 7) for v in (1, 2, 3, 11, 15) for sign in (1, -1)}


def holds(clause, values):
    """Return whether the clause is true in each row of values."""
    return np.any([values[:, abs(x) - 1] == (x > 0) for x in clause], axis=0)


def renamed(formula):
    """Return the formula with its variables shuffled, so that their numbers do not reveal the inputs."""
    names = np.random.default_rng(0).permutation(formula.variables).astype(np.int32) + 1
    return replace(formula, literals=names[np.abs(formula.literals) - 1] * np.sign(formula.literals))


def models(formula, netlist):
    """Run the circuit on every input, and return the projection variables' values wherever all the constraints hold."""
    values = GateModel(formula, netlist).assignments(np.array(list(product((0, 1), repeat=len(netlist.inputs)))))
    for clause in netlist.constraints:
        values = values[holds(clause, values)]
    projection = sorted(formula.projection or range(1, formula.variables + 1))
    return sorted(map(tuple, values[:, np.array(projection) - 1].tolist()))


@given(formulas)
def test_the_inputs_that_meet_the_constraints_are_the_models(formula):
    for part in split(encode_xors(formula), nothing).parts:
        netlist = Structure(part.formula, nothing).netlist
        if netlist is None:
            assert part.formula.projection is not None
            continue
        assert models(part.formula, netlist) == sorted(law(part.formula))


@given(formulas)
def test_solving_xors_keeps_the_count(formula):
    for part in split(encode_xors(formula), nothing).parts:
        if netlist := Structure(part.formula, nothing).netlist:
            solved = solve_linear(part.formula, xors_in_clauses(part.formula), netlist, nothing)
            assert models(part.formula, solved) == sorted(law(part.formula))


def test_solved_xors_make_gates_of_inputs_and_keep_the_count():
    solved = 0
    for seed in range(30):
        rng = random.Random(seed)
        xors = tuple(tuple(rng.choice((v, -v)) for v in rng.sample(range(1, 11), rng.randint(3, 6))) for _ in range(5))
        weights = {literal: weight for literal, weight in WEIGHTS.items() if abs(literal) <= seed % 4}
        for part in split(encode_xors(random_cnf(10, 5, seed, xors=xors, weights=weights)), nothing).parts:
            netlist = Structure(part.formula, nothing).netlist
            smaller = solve_linear(part.formula, xors_in_clauses(part.formula), netlist, nothing)
            solved += len(netlist.inputs) - len(smaller.inputs)
            assert models(part.formula, smaller) == sorted(law(part.formula))
            assert set(smaller.inputs) >= set(map(abs, part.formula.weights))
    assert solved


def test_the_inputs_of_a_circuit_are_found_whatever_their_names():
    netlist = Structure(renamed(multiplier(8, ())), nothing).netlist
    assert (len(netlist.inputs), netlist.constraints) == (16, [])


def test_xor_gates_are_turned_the_right_way_without_a_search(monkeypatch):
    monkeypatch.setattr("satsplit.sat.structure.netlist.PRUNING_BUDGET", 0)
    formula = renamed(circuit(40, 2000, 0, 0))
    assert len(Structure(formula, nothing).netlist.inputs) == 40


def test_moves_score_their_states_and_keep_to_the_floor():
    formula = circuit(70, 200, 40, 0)
    netlist, context = Structure(formula, nothing).netlist, Context(np.random.default_rng(0))
    model = GateModel(formula, netlist)
    drawn = model.sample(700, Stage(-math.inf, 0, 700), context)
    floor = math.ceil(np.median(drawn.scores))
    parents = drawn.take(drawn.scores >= floor)
    moved = model.move(parents, Stage(floor, floor + 1, 1, sweeps=20, step_size=3), context)
    assert len(moved) == len(parents) and moved.scores.min() == floor and (moved.states != parents.states).any()
    for population in (drawn, moved):
        values = model.assignments(population.states)
        assert (sum(holds(clause, values) for clause in netlist.constraints) == population.scores).all()


def log_counts(formula):
    """Return the logarithms of 200 replicates' counts, by a pickled copy of the model, as a worker would have."""
    model = pickle.loads(pickle.dumps(GateModel(formula, Structure(formula, nothing).netlist)))
    levels = [-math.inf, *range(model.threshold - 2, model.threshold + 1)]
    ladder = Ladder(tuple(Stage(levels[i], levels[i + 1], 512, sweeps=6, step_size=2) for i in range(3)))
    with Run(Settings(rng=0, workers=1)) as run:
        done = list(run.batch("test", Experiment(model, ladder), 200))
    return np.array([replicate.log_estimates.non_strict for replicate in done]) + formula.log_total_weight


@pytest.mark.parametrize(
    "extras", [{}, {"weights": WEIGHTS}, {"weights": WEIGHTS, "projection": frozenset(range(1, 16))}]
)
def test_it_is_unbiased(extras):
    formula = circuit(9, 9, 16, 0, **extras)
    assert standard_score(log_counts(formula), brute_force(formula)) < 4


def test_moves_that_ignore_the_weights_are_rejected(monkeypatch):
    def fair_moves(program, variables, probabilities, starts, *rest):
        used = probabilities if starts is None else np.full_like(probabilities, 2**63)
        return run_block(program, variables, used, starts, *rest)

    run_block = gates.run_block
    monkeypatch.setattr(gates, "run_block", fair_moves)
    formula = circuit(9, 9, 16, 0, weights=WEIGHTS)
    assert standard_score(log_counts(formula), brute_force(formula)) > 4
