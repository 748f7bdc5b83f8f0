"""Linear constraints through the public functions, against brute force, recurrences and published counts."""

import collections
import io
import math
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy import stats

import satsplit
from benchmarks import linear_problems as problems
from satsplit.sat.audit.linear import other_modes
from satsplit.sat.audit.partition import Estimator, Partition
from satsplit.sat.cubes import Cubes
from satsplit.sat.dimacs import Amendments, load
from satsplit.sat.linear import Constraint
from satsplit.sat.methods.sequential.method import Sequential
from satsplit.sat.plan import cases
from satsplit.sat.planner import policy
from satsplit.sat.structure import beliefs
from tests.sat.jobs import job_for
from tests.sat.linear_cases import random_case

KINDS = ["mc", "wmc", "pmc", "pwmc"]
seeds = strategies.integers(0, 10**6)


def count(linear, method="auto", clauses=(), **keywords):
    return satsplit.count(list(clauses), method, linear=linear, **{"rng": 0} | keywords)


def exactly(result):
    assert result.status == "exact"
    return Fraction(result.exact or result.details["exact_fraction"])


def is_near(result, truth):
    """Return whether a result converged within four standard errors of the truth, or about two half-widths."""
    half_width = result.log10_interval[1] - result.log10
    return result.status == "converged" and abs(result.log10 - math.log10(truth)) <= 2 * half_width + 1e-9


@pytest.fixture
def no_exact_try(monkeypatch):
    monkeypatch.setattr(policy, "FRONTIER", 0)
    monkeypatch.setattr(policy, "SMALL_LINEAR", 0)


# ---- Small cases


@settings(max_examples=400)
@given(seeds, strategies.sampled_from([*KINDS, "signed"]), strategies.sampled_from(["auto", "exact"]))
def test_small_counts_are_exact(seed, kind, method):
    case = random_case(seed, kind)
    assert exactly(satsplit.count(case.clauses, method, **case.keywords)) == sum(case.law().values())


@given(seeds, strategies.sampled_from(["mc", "pmc"]), strategies.sampled_from([{}, {"epsilon": 0.3}]))
def test_hashing_counts_the_encoding(seed, kind, guarantee):
    case = random_case(seed, kind, 6)
    assert exactly(satsplit.count(case.clauses, "hashing", **case.keywords, **guarantee)) == len(case.law())


@settings(max_examples=150)
@given(seeds, strategies.sampled_from(KINDS))
def test_small_marginals_are_exact_and_distinct_samples_are_all_the_models(seed, kind):
    case = random_case(seed, kind)
    law = {row: weight for row, weight in case.law().items() if weight}
    if not law:
        with pytest.raises(satsplit.InputError, match="unsatisfiable"):
            satsplit.marginals(case.clauses, **case.keywords)
        return
    shown = np.arange(case.variables) if case.projection is None else np.array(case.projection, int) - 1
    result = satsplit.marginals(case.clauses, **case.keywords)
    truth = [float(sum(w for row, w in law.items() if row[i]) / sum(law.values())) for i in range(len(shown))]
    assert result.status == "exact" and result.value[shown] == pytest.approx(truth, abs=1e-9)
    assert np.isnan(np.delete(result.value, shown)).all()
    models = satsplit.sample(case.clauses, 600, distinct=True, rng=seed, **case.keywords)
    assert all(map(case.is_model, models))
    assert sorted(map(tuple, models[:, shown].tolist())) == sorted(law)


@pytest.mark.parametrize("method", ["split", "annealing"])
@pytest.mark.parametrize("seed", range(24))
def test_one_estimator_alone_is_right_on_small_cases(seed, method):
    case = random_case(seed, ["mc", "wmc"][seed % 2])
    truth, result = sum(case.law().values()), satsplit.count(case.clauses, method, rng=0, **case.keywords)
    if result.status == "exact":
        assert exactly(result) == truth
    else:
        assert is_near(result, truth) if truth else result.status == "not-reached"


def test_samples_follow_the_weights():
    weights = {1: 3, -1: 1, 2: 1, -2: 2}
    models = satsplit.sample([], 6000, linear=[([1, 2, 3, 4], "==", 2)], weights=weights, rng=0)
    seen = collections.Counter(map(tuple, models.tolist()))
    expected = np.array([(3 if row[0] else 1) * (1 if row[1] else 2) for row in seen])
    assert len(seen) == 6 and stats.chisquare(list(seen.values()), 6000 * expected / expected.sum()).pvalue > 1e-4


@pytest.mark.parametrize(
    "problem",
    [
        problems.tables([2] * 4, [2] * 4),
        problems.tables([3] * 6, [3] * 6),
        problems.graphs([3] * 10),
        problems.queens(8),
        problems.latin_squares(5),
        problems.knapsack(150, 2000, 1 / 8, seed=1),
    ],
    ids=lambda problem: str(problem.count)[:8],
)
def test_small_objects_and_knapsacks_are_exact(problem):
    assert exactly(count(problem.linear)) == problem.count


def test_the_recurrences_give_published_counts():
    assert problems.tables([2] * 4, [2] * 4).count == 90
    assert problems.graphs([3] * 10).count == 11_180_820  # OEIS A002829


def test_thirty_huge_coefficients_are_exact():
    # The sums of distinct powers of 3 are in the order of the binary numbers that choose them.
    terms = {v: 10**50 * 3**v + 1 for v in range(1, 31)}
    chosen = 0b101100111000111100001111100000
    bound = sum(terms[v] for v in terms if chosen >> v - 1 & 1)
    assert exactly(count([(terms, "<=", bound)])) == chosen + 1


def test_slack_variables_do_not_force_the_encoding():
    ((terms, _, room),) = (knapsack := problems.knapsack(60, 50, 1 / 4, seed=2)).linear
    slack = {61 + bit: 2**bit for bit in range(room.bit_length())}
    in_binary = {"linear": [(terms | slack, "==", room)], "projection": range(1, 61)}
    result = count(**in_binary)
    assert exactly(result) == knapsack.count and result.details["components"][0]["method"] == "frontier"
    assert (satsplit.sample([], 50, rng=0, **in_binary) @ list((terms | slack).values()) == room).all()
    in_unary = count([(range(1, 111), "==", 30)], projection=range(1, 101))
    assert exactly(in_unary) == sum(math.comb(100, k) for k in range(20, 31))


def test_long_chains_of_implications_and_definitions_take_linear_time():
    size = 3000
    clauses = [[1], *([-(3 * i + 2), 3 * i + 4] for i in range(size))]
    linear = [({-(3 * i + 1): 2, 3 * i + 2: 1, 3 * i + 3: 1}, ">=", 2) for i in range(size)]
    assert exactly(count(linear, clauses=clauses, time_limit=30)) == 1
    # The projection variables define the others one after another, and no two neighbours among those are both true.
    chain = [([v, v + 1, size + 1 + v], "==", 1) for v in range(size, 0, -1)]
    previous, paths = 1, 1
    for _ in range(size + 1):
        previous, paths = paths, previous + paths
    assert exactly(count(chain, projection=[1, *range(size + 2, 2 * size + 2)], time_limit=30)) == paths


# ---- Estimates


@pytest.mark.parametrize(
    ("problem", "method", "algorithm"),
    [
        (problems.tables([2] * 30, [2] * 30), "auto", "sequential"),
        # Plain sequential importance sampling is far too low on these margins (Bezáková and others, 2012).
        (problems.tables([1] * 60 + [20], [1] * 40 + [40]), "auto", "sequential"),
        (problems.graphs([3] * 40), "auto", "sequential"),
        (problems.queens(14), "auto", "sequential"),
        (problems.latin_squares(7), "auto", "sequential"),
        (problems.tables([2] * 10, [2] * 10), "annealing", "annealing"),
        (problems.knapsack(80, 2000, 1 / 8, seed=1), "annealing", "annealing"),
        (problems.tables([3] * 6, [3] * 6), "split", "chains"),
        (problems.knapsack(80, 2000, 1 / 8, seed=1), "split", "chains"),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value.count)[:8],
)
def test_estimates(problem, method, algorithm):
    result = count(problem.linear, method)
    assert is_near(result, problem.count) and result.details["algorithm"] == algorithm
    assert result.details["linear_constraints"] == len(problem.linear)


@pytest.mark.parametrize("method", ["auto", "annealing", "split"])
def test_estimates_are_of_the_true_constraint_and_not_its_relaxation(method, no_exact_try):
    # Only the small parts of the coefficients, which 32 bits lose, limit the number of true variables among the first
    # 20.
    terms = {v: 10**30 + (v <= 20) for v in range(1, 41)}
    truth = sum(math.comb(20, k) * math.comb(20, 12 - k) for k in range(5))
    assert is_near(count([(terms, "<=", 12 * 10**30 + 4), (range(1, 41), ">=", 12)], method), truth)


def test_darwins_finches():
    finches = problems.tables(*problems.FINCHES)
    assert finches.count == 67_149_106_137_567_626 and is_near(count(finches.linear), finches.count)


def test_a_long_constraint_has_coarse_tables_and_still_little_variance():
    result = count([(range(1, 5001), "==", 1700)])
    assert is_near(result, math.comb(5000, 1700)) and len(result.replicates) == 20


def test_constraints_that_overlap_are_left_to_annealing(no_exact_try):
    knapsacks = problems.knapsacks(70, 5, 2, 1 / 4, seed=0)
    result = count(knapsacks.linear)
    assert is_near(result, knapsacks.count) and result.details["algorithm"] == "annealing"


def test_weights_on_rows_and_columns_scale_the_count():
    tables, rng = problems.tables([2] * 14, [2] * 14), random.Random(1)
    factors = [rng.choice((Fraction(1, 1000), Fraction(1, 10), 3)) for _ in range(28)]
    cells = {1 + 14 * i + j: factors[i] * factors[14 + j] for i in range(14) for j in range(14)}
    result = count(tables.linear, weights=cells | {-v: 1 for v in cells})
    assert is_near(result, tables.count * math.prod(factors) ** 2)


def test_permanents_with_widely_spread_entries_are_not_too_low(no_exact_try, monkeypatch):
    def errors():
        """Return each estimate's distance from the truth, in half-widths of its interval."""
        cases = [problems.permanent(12, 10, seed) for seed in range(24)]
        results = [(satsplit.count([], rng=0, replicates=20, **keywords), truth) for keywords, truth in cases]
        return np.array([abs(each.log10 - truth) / (each.log10_interval[1] - each.log10) for each, truth in results])

    monkeypatch.setattr(Sequential, "needs_audit", False)
    assert not (errors() > 2).any()
    monkeypatch.setattr(beliefs, "SUREST", math.inf)
    assert (errors() > 2).any()


def test_estimated_marginals_and_samples():
    tables = problems.tables([4] * 8 + [2] * 8, [3] * 16)
    result = satsplit.marginals([], linear=tables.linear, abs_error=0.02, rng=0)
    assert result.status == "converged"
    assert result.value == pytest.approx(np.repeat([4 / 16, 2 / 16], 128), abs=0.05)
    models = satsplit.sample([], 300, linear=tables.linear, rng=0).reshape(300, 16, 16)
    assert (models.sum(axis=1) == 3).all() and len(np.unique(models, axis=0)) > 250


def test_walks_climb_the_distance_and_the_tail_counts_by_it():
    result = count([(range(1, 31), "<=", 4)], "split", particles=500, sweeps=4)
    assert is_near(result, sum(math.comb(30, k) for k in range(5))) and result.levels[-1].level == 0
    (place,) = np.flatnonzero(result.tail.levels == -3)
    assert 10 ** result.tail.log10[place] == pytest.approx(sum(math.comb(30, k) for k in range(8)), rel=0.15)


def test_a_huge_coefficient_makes_few_levels():
    result = count([(dict.fromkeys(range(1, 21), 1) | {21: 10**8}, "<=", 4)], "split", algorithm="walks")
    assert is_near(result, sum(math.comb(20, k) for k in range(5))) and len(result.levels) <= 4 * 21


def test_a_seed_gives_one_result_on_any_number_of_workers_and_across_a_checkpoint(tmp_path):
    linear, path = problems.tables([2] * 16, [2] * 16).linear, tmp_path / "run"
    alone = count(linear, workers=1, replicates=24)
    count(linear, workers=2, replicates=9, checkpoint=path)
    assert count(linear, workers=2, replicates=24, checkpoint=path).log10_replicates == alone.log10_replicates
    with pytest.raises(satsplit.InputError, match="formula"):
        count([*linear[:-1], (linear[-1][0], "<=", 2)], checkpoint=path)


# ---- Modes that an estimator misses


def two_sides(chosen=16):
    """Return the sets of so many vertices that lie on one side of a complete bipartite graph, and their number."""
    clauses = [[-left, -right] for left in range(1, 41) for right in range(41, 84)]
    return clauses, [(range(1, 84), "==", chosen)], math.comb(40, chosen) + math.comb(43, chosen)


def switched_tables():
    """Return tables whose sums a variable switches from 2 to 9, weighted so that both kinds count alike."""
    sparse, dense = (problems.tables([total] * 12, [total] * 12) for total in (2, 3))
    linear = [({**dict.fromkeys(cells, 1), 145: -7}, "==", 2) for cells, _, _ in sparse.linear]
    return linear, {145: Fraction(sparse.count, dense.count), -145: 1}, 2 * sparse.count


def test_both_values_of_a_big_coefficient_are_counted():
    linear, weights, truth = switched_tables()
    assert is_near(count(linear, weights=weights), truth)


def test_each_rare_item_that_can_mend_the_parity_is_counted(no_exact_try):
    rng, odd = random.Random(3), {121: 1001, 122: 2003, 123: 3005}
    halves = [rng.randint(1, 3000) for _ in range(120)]
    target, ways = sum(halves) // 2 | 1, np.eye(1, sum(halves) + 1)[0]
    for half in halves:
        ways[half:] += ways[:-half].copy()
    truth = 1e-6 * sum(ways[(target - size) // 2] for size in odd.values())
    terms = {v: 2 * half for v, half in enumerate(halves, 1)} | odd
    result = count([(terms, "==", target)], weights=dict.fromkeys(odd, 1e-6) | {-v: 1 for v in odd})
    assert is_near(result, truth) and result.details["audit"]["slices"] > 0


def test_either_of_two_constraints_by_a_switch_each():
    ((terms, _, room),) = (knapsack := problems.knapsack(200, 3000, 1 / 6, seed=3)).linear
    total = sum(terms.values())
    either = [(terms | {201: -total}, "<=", room), (terms | {202: total}, ">=", total - room), ([201, 202], "==", 1)]
    assert is_near(count(either), 2 * knapsack.count)


def test_a_fixed_point_far_from_the_survivors_gives_a_half_space():
    clauses, linear, truth = two_sides()
    rng, formula = np.random.default_rng(0), load(clauses, Amendments(linear=linear))
    left = np.pad(rng.permuted(np.tile(np.arange(40) < 16, (200, 1)), axis=1), ((0, 0), (0, 43)))
    right = np.pad(rng.permuted(np.tile(np.arange(43) < 16, (200, 1)), axis=1), ((0, 0), (40, 0)))
    leaf = SimpleNamespace(
        log_count=math.log(truth), tuned=SimpleNamespace(statistics=SimpleNamespace(effective_size=50))
    )
    with job_for(formula) as job:
        (half_space,) = other_modes(job.structure, Partition(job, Estimator(leaf, left)), rng)
        assert half_space.holds(right).all() and not half_space.holds(left).any()
        assert not list(other_modes(job.structure, Partition(job, Estimator(leaf, np.vstack((left, right)))), rng))


def test_a_half_space_and_the_rest_share_the_models_between_them():
    formula = load([[1, 2]], Amendments(linear=[(range(1, 9), "<=", 5)]))
    regions = [Constraint.of([(1, 2), (3, -1), (4, 1)], 2, None), Cubes.of([[5], [-6, 7]]), Constraint.of([], 0, None)]
    parts = [cases.within(formula, region, regions[:index]) for index, region in enumerate(regions)]
    counts = [exactly(satsplit.count(part)) for part in parts]
    assert all(counts) and sum(counts) == exactly(satsplit.count(formula))


# ---- Bad constraints


@pytest.mark.parametrize(
    ("linear", "cause"),
    [
        (([1, 2], "<=", 1), r"linear\[0\]: a constraint is \(terms, relation, bound\)"),
        ({1: 2}, "linear must be a list of constraints"),
        ([([1], "<=", 1), ([1, 2], "<=")], r"linear\[1\]: a constraint is"),
        ([(1, "<=", 1)], r"linear\[0\]: a constraint is"),
        ([([1, 2], "<", 1)], r"linear\[0\]: the relation is '<=', '>=' or '==', not '<'"),
        ([([1, 2], 1, "<=")], "the relation is"),
        ([([1, 2], np.array([1, 2]), 1)], "the relation is"),
        ([([1, 0], "<=", 1)], r"linear\[0\]\[0\]\[1\]: a literal is a whole number other than 0"),
        ([([(1, 3), (2, 5)], "<=", 1)], r"linear\[0\]\[0\]\[0\]: a literal"),
        ([({0: 1}, "<=", 1)], r"linear\[0\]: a literal"),
        ([({1: 1.5}, "<=", 1)], r"linear\[0\]: the coefficient of 1 must be a whole number, not 1.5; scale"),
        ([({1: 1e30}, "<=", 1)], "must be a whole number"),
        ([({1: True}, "<=", 1)], "must be a whole number"),
        ([({1: "2"}, "<=", 1)], "must be a whole number"),
        ([({1: 10**5000}, "<=", 1)], "more than the limit of 1,000 digits"),
        ([([1], "<=", math.nan)], r"linear\[0\]: the bound must be a whole number"),
        ([([1], "<=", None)], "the bound must be"),
        ([([10**30], "<=", 1)], r"linear\[0\]: variable 10+ is above"),
        ([(["wifi"], "<=", 1)], "no comment such as 'c 12 NAME'"),
    ],
)
def test_a_bad_constraint_is_refused_by_place_and_cause(linear, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        count(linear)


def test_constraints_add_variables_only_to_a_list():
    assert exactly(count([({1: 1, 5: 0}, "==", 1)])) == 16
    assert exactly(count([(np.array([1, 2]), "==", np.int8(1)), ({np.int64(3): 2.0}, "<=", 2.0)], variables=4)) == 8
    with pytest.raises(satsplit.InputError, match=r"linear\[0\]: variable 3 is above the formula's 2"):
        satsplit.count(io.StringIO("p cnf 2 1\n1 2 0\n"), linear=[([1, 3], "<=", 1)])
    with pytest.raises(satsplit.InputError, match="names variable 3"):
        satsplit.count(io.StringIO("+1 x1 +1 x2 +1 x3 >= 2 ;\n"), variables=2)


def test_constraints_hold_beside_terms_and_tables():
    assert exactly(satsplit.count([[1, 2], [3]], dnf=True, linear=[([1, 2, 3], "<=", 1)])) == 1
    network = io.StringIO("MARKOV 2 2 2 1 2 0 1 4 1 2 3 4")
    assert satsplit.count(network, linear=[(["0=1", "1=1"], "==", 1)]).value == pytest.approx(5)
