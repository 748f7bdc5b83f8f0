"""The encoding of linear constraints, belief propagation, and the kernels that see constraints whole."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies
from pysat.solvers import Solver
from scipy import stats

from benchmarks import linear_problems as problems
from satsplit.sat.dimacs import Amendments, load
from satsplit.sat.methods.annealing.distances import DistanceAnnealing
from satsplit.sat.methods.bitslice import backend, memory
from satsplit.sat.methods.distance.program import Program, Watch
from satsplit.sat.methods.sequential import policy as sequential_policy
from satsplit.sat.methods.sequential.model import SequentialModel
from satsplit.sat.simplify.linear import split_keeping_linear
from satsplit.sat.structure import linear as encoding
from satsplit.sat.structure.beliefs import BeliefPropagation
from satsplit.sat.structure.system import System
from satsplit.splitting.context import Context
from satsplit.splitting.stage import Stage
from tests.sat.formulas import nothing
from tests.sat.linear_cases import Case, random_case

SMALL = Case(
    7,
    [[1, -2, 3], [-4, 7]],
    [({1: 3, -2: 2, 4: -4, 5: 2, 6: 3}, "<=", 3), ([2, 3, 5, 6, 7], "==", 2)],
    {1: 0.25, -1: 0.75, 5: 2, -5: 1},
)
STATES = np.array(list(itertools.product((False, True), repeat=7)))[:, ::-1]


def formula_of(case):
    return load(case.clauses, Amendments(**case.keywords))


def system_of(linear):
    return System.of(load([], Amendments(linear=linear)))


def context(seed=0):
    return Context(np.random.default_rng(seed))


@given(strategies.integers(0, 10**6), strategies.booleans())
def test_each_model_has_exactly_one_extension_to_the_encoding(seed, by_adders):
    case = random_case(seed, variables=7)
    with pytest.MonkeyPatch.context() as patch:
        if by_adders:
            patch.setattr(encoding, "SHARED_NODES", 0)
            patch.setattr(encoding, "NODES_PER_BIT", 0)
        encoded = encoding.encode_linear(load([], Amendments(linear=case.linear, variables=7)), nothing)
    with Solver(name="m22", bootstrap_with=[[v, -v] for v in range(1, encoded.variables + 1)]) as solver:
        is_consistent = all(encoded.clauses())
        solver.append_formula(encoded.clauses() if is_consistent else [[1], [-1]])
        found = [tuple(x > 0 for x in model[:7]) for model in itertools.islice(solver.enum_models(), 200)]
    assert sorted(found) == sorted(Case(7, [], case.linear).law())


def test_two_inequalities_and_a_clause_become_equalities():
    linear = [({1: 2, 2: 4, 3: 6, 4: 2}, "<=", 7), ({-1: 1, -2: 2, -3: 3, -4: 1}, "<=", 4), ([5, 6, 7, 1], "<=", 1)]
    (part,) = split_keeping_linear(load([[1, 7, 6, 5]], Amendments(linear=linear)), nothing).parts
    assert [(each.lower, each.upper) for each in part.formula.linear] == [(3, 3), (1, 1)]
    assert not part.formula.clause_count


def test_belief_propagation_is_exact_on_a_tree():
    case = Case(7, [[-5, 6, 7]], [({1: 3, -2: 2, 3: -4}, "<=", 1), ([3, 4, 5], "==", 2)], {1: 0.2, -1: 0.8})
    law, point = case.law(), BeliefPropagation(System.of(formula_of(case)), nothing).unbiased
    assert point.converged and point.log_probability == pytest.approx(math.log(sum(law.values()) / 64), abs=1e-3)
    assert point.marginals == pytest.approx(np.average(list(law), axis=0, weights=list(law.values())), abs=2e-3)


def test_rows_overlap_if_they_share_two_variables():
    assert not system_of(problems.latin_squares(4).linear).has_overlaps
    assert system_of([([1, 2, 3], "<=", 1), ([3, 4, 5], "<=", 1), ([5, -6, -4], "==", 2)]).has_overlaps


@pytest.mark.parametrize("cells", [2, 64])
@pytest.mark.parametrize("cuts", [(), (2, 3, 6)])
def test_sequential_weights_are_right_for_each_model_whatever_the_tables(cells, cuts, monkeypatch):
    monkeypatch.setattr(sequential_policy, "MOST_CELLS", cells)
    system, size = System.of(formula_of(SMALL)), 200_000
    wrong_messages = np.random.default_rng(0).normal(0, 0.5, len(system.variables))
    model = pickle.loads(pickle.dumps(SequentialModel(system, system.orders[-1], wrong_messages)))
    population, log_weights, source = None, 0.0, context()
    for floor, goal in itertools.pairwise([-math.inf, *cuts, 7]):
        population, logs = model.reweight(population, Stage(floor, goal, size, "reweighting"), source)
        log_weights = log_weights + logs
    rows, weights, law = model.assignments(population.states), np.exp(log_weights), SMALL.law()
    assert {tuple(row) for row in rows[weights > 0].tolist()} == set(law)
    for row, weight in law.items():
        own = weights * (rows == row).all(axis=1)
        assert abs(own.mean() - weight / (3 * 32)) < 4.5 * own.std() / math.sqrt(size)


def distances(program):
    """Return the distance of each of `STATES`, in the units that the program uses."""
    system = program.system
    sums = np.add.reduceat(STATES[:, system.variables] * system.coefficients, system.starts[:-1], axis=1)
    return np.ceil(np.maximum(np.maximum(system.lower - sums, sums - system.upper), 0) / 2 ** program.bounds[:, 2]).sum(
        1
    )


@pytest.mark.parametrize(("beta", "cap"), [(0.0, 2), (0.9, 100), (0.5, 3)])
def test_a_sweep_keeps_its_distribution_and_not_another(beta, cap):
    program, rng = Program.of(System.of(formula_of(SMALL))), np.random.default_rng(1)
    distance = distances(program)
    assert [tuple(row) in SMALL.law() for row in STATES.tolist()] == (distance == 0).tolist()
    laws = [np.exp(STATES @ program.log_odds - b * distance) * (distance <= cap) for b in (beta, beta + 0.15)]
    for law, is_kept in zip(laws, (True, False), strict=True):
        starts = memory.packed(STATES[rng.choice(128, 100_000, p=law / law.sum())], 1)
        rows, found, _ = program.run(starts, 3, context(), betas=(beta, beta), cap=cap)
        seen = np.bincount(rows[:, 0].astype(int), minlength=128)
        assert (found == distance[rows[:, 0]]).all() and not seen[law == 0].any()
        assert (stats.chisquare(seen[law > 0], law[law > 0] / law.sum() * 100_000).pvalue > 1e-4) == is_kept


def test_a_watched_chain_keeps_each_hit_alike():
    program = Program.of(System.of(formula_of(SMALL)))
    distance, law = distances(program), np.exp(STATES @ program.log_odds)
    law *= (distance <= 3) / law[distance <= 3].sum()
    starts = memory.packed(STATES[np.random.default_rng(1).choice(128, 100_000, p=law)], 1)
    rows, _, hits = program.run(starts, 4, context(), cap=3, watch=Watch(1, 2, 2))
    shares = np.bincount(rows[:, 0].astype(int), hits, 128) / (6 * 100_000)
    assert (abs(shares - law * (distance <= 1)) <= 4.5 * np.sqrt(law / 100_000)).all()


def test_every_build_runs_the_same_chains(monkeypatch):
    program, results = Program.of(system_of(problems.queens(10).linear)), []
    for build in backend.available():
        monkeypatch.setenv(backend.ENVIRONMENT_VARIABLE, build)
        annealed = program.run(70, 20, context(), betas=(0.0, 4.0))
        results.append([*annealed, *program.run(annealed.rows, 5, context(), cap=14, watch=Watch(8, 3, 8))])
    assert all(np.array_equal(one, other) for result in results for one, other in zip(result, results[0], strict=True))


def test_annealing_starts_where_the_margins_hold_on_average():
    rows, columns = [1, 2, 3, 6], [3, 3, 2, 1, 1, 1, 1]
    model = DistanceAnnealing(system_of(problems.tables(rows, columns).linear), context())
    means = (1 / (1 + np.exp(-model.program.log_odds))).reshape(4, 7)
    assert means.sum(axis=1) == pytest.approx(rows, abs=0.05) and means.sum(axis=0) == pytest.approx(columns, abs=0.05)
