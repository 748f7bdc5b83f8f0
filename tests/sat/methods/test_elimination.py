"""Elimination and mini-buckets against brute force, on UAI models and on the factors recovered from clauses."""

import io
import logging
import math
import pickle
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

import satsplit
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.elimination import policy
from satsplit.sat.methods.elimination.exact import Elimination
from satsplit.sat.methods.elimination.mini_buckets import MiniBucketModel
from satsplit.sat.planner import counting, eliminating
from satsplit.sat.planner import policy as planner_policy
from satsplit.sat.portfolio import methods
from satsplit.sat.structure import networks
from satsplit.sat.structure.factoring import Factoring
from satsplit.sat.structure.networks import encode_network
from tests.sat.formulas import brute_force, law, mixed, nothing, true_marginals
from tests.sat.jobs import finished, job_for, skip_steps
from tests.sat.networks import Model, bayesian_formula, grid_edges, pairwise_model, random_model

seeds = strategies.integers(0, 10**6)
# Bounds on memory that need no conditioning, a little, and conditioning on nearly every variable.
memories = strategies.sampled_from([policy.MOST_BYTES, 800, 100])


@pytest.fixture(scope="module", autouse=True)
def elimination_first():
    """Keep the search from counting these small formulas before elimination has its turn."""
    with pytest.MonkeyPatch.context() as patch:
        skip_steps(patch, counting.count_exactly)
        yield


def methods_of(result):
    return {row["method"] for row in result.details["components"]}


def assert_frequencies(rows, probabilities):
    """Check each column's frequency to five standard errors, and that a value of probability 0 never occurs."""
    errors = np.sqrt(probabilities * np.abs(1 - probabilities) / len(rows))
    assert (np.abs(rows.mean(axis=0) - probabilities) <= 5 * errors + 2 / len(rows)).all()
    assert not rows[:, probabilities == 0].any()


def assert_solved(model, evidence):
    result, truth = satsplit.count(model.file(), evidence=evidence), model.log10(evidence)
    assert (result.status, result.log10) == ("exact", pytest.approx(truth, abs=1e-9))
    if truth == -math.inf:
        return
    marginals, logs = satsplit.marginals(model.file(), evidence=evidence), model.log10_marginals(evidence)
    assert methods_of(result) == methods_of(marginals) == {"elimination"}
    assert marginals.status == "exact" and marginals.log10 == pytest.approx(logs, abs=1e-9)
    assert ((marginals.backbone == -1) == np.isinf(logs)).all()
    assert_frequencies(satsplit.sample(model.file(), 1000, evidence=evidence, rng=0), 10**logs)


@settings(max_examples=150)
@given(seeds, memories, strategies.sampled_from([1, 1, 300]))
def test_a_network_has_the_count_marginals_and_samples_of_brute_force(seed, memory, spread):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "MOST_BYTES", memory)
        assert_solved(*random_model(seed, spread=spread))


@pytest.mark.parametrize("seed", range(24))
def test_large_tables_of_mixed_shapes(seed, monkeypatch):
    monkeypatch.setattr(policy, "MOST_BYTES", [1 << 30, 1 << 17, 1 << 14][seed % 3])
    variables, sizes = [(16, [2]), (11, [2, 2, 3, 4]), (7, [2, 5, 7]), (4, [3, 13, 37])][seed % 4]
    assert_solved(*random_model(seed, variables, sizes, 90, zeros=0.02 * (seed % 2), spread=200 if seed > 19 else 1))


@pytest.mark.parametrize("memory", [1 << 30, 1 << 15])
def test_a_complete_bipartite_graph(memory, monkeypatch):
    monkeypatch.setattr(policy, "MOST_BYTES", memory)
    edges = [*product(range(4), range(4, 16)), *combinations(range(4, 16), 2)]
    assert_solved(pairwise_model(16, edges, 0, coupling=0.3), {})


def test_checkpoints_keep_the_marginals_within_the_memory(monkeypatch, caplog):
    model = pairwise_model(144, grid_edges(12), 0)
    roomy = satsplit.marginals(model.file())
    monkeypatch.setattr(policy, "MOST_BYTES", 8 * 30_000)
    with caplog.at_level(logging.INFO, "satsplit"):
        assert satsplit.marginals(model.file()).value == pytest.approx(roomy.value, abs=1e-12)
    assert float(caplog.text.split(" stored at once")[0].split()[-1]) <= 30_000
    given_one = satsplit.count(model.file(), evidence={70: 1}).value / satsplit.count(model.file()).value
    assert roomy.value[141] == pytest.approx(given_one, rel=1e-10)


@pytest.mark.parametrize("memory", [policy.MOST_BYTES, 100])
def test_samples_have_the_joint_distribution_in_any_stretch_of_them(memory, monkeypatch):
    monkeypatch.setattr(policy, "MOST_BYTES", memory)
    model = pairwise_model(5, combinations(range(5), 2), 1)
    numbers = satsplit.sample(model.file(), 40_000, rng=0)[:10_000, 1::2] @ (1 << np.arange(5))[::-1]
    joint = np.exp(model.log_joint()).ravel()
    assert_frequencies(numbers[:, np.newaxis] == np.arange(32), joint / joint.sum())
    with pytest.raises(AssertionError):
        assert_frequencies(numbers[:, np.newaxis] == np.arange(32), joint[::-1] / joint.sum())


encoded = strategies.one_of(
    strategies.builds(mixed, seeds, strategies.sampled_from(["mc", "wmc"])),
    strategies.builds(bayesian_formula, seeds, strategies.sampled_from(["parameter", "chance"])),
)


@settings(max_examples=250)
@given(encoded, memories, strategies.booleans())
def test_recovered_factors_have_the_count_marginals_and_samples_of_the_clauses(formula, memory, in_doubles):
    assume(formula.variables <= 16)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy, "MOST_BYTES", memory if in_doubles else 16 * memory)
        patch.setattr(policy, "CHEAP_EXACT", 0 if in_doubles else 10)
        result, truth = satsplit.count(formula), brute_force(formula)
        assert (result.status, result.value) == ("exact", pytest.approx(float(truth), rel=1e-12, abs=0))
        if not (in_doubles and formula.weights):
            assert Fraction(result.exact or result.details["exact_fraction"]) == truth
        if truth:
            marginals, expected = satsplit.marginals(formula), true_marginals(formula)
            assert marginals.status == "exact" and marginals.value == pytest.approx(expected, rel=1e-11, abs=0)
            models = np.array([row for row, weight in law(formula).items() if weight])
            assert (marginals.backbone == 1 * models.all(axis=0) - ~models.any(axis=0)).all()
            assert_frequencies(satsplit.sample(formula, 500, rng=0), expected)


@pytest.mark.parametrize("encoding", ["parameter", "chance"])
def test_folded_variables_are_drawn_jointly_with_the_others(encoding):
    formula = bayesian_formula(0, encoding)
    weights = {row: weight for row, weight in law(formula).items() if weight}
    rows = satsplit.sample(formula, 20_000, rng=0)
    matches = (rows[:, np.newaxis] == np.array(list(weights))).all(axis=2)
    assert len(weights) > 4
    assert_frequencies(matches, np.array([float(weight / sum(weights.values())) for weight in weights.values()]))


@settings(max_examples=40)
@given(seeds)
def test_an_encoded_network_folds_back_to_its_own_variables(seed):
    model, _ = random_model(seed, sizes=(2, 3, 4), zeros=0)
    formula = encode_network(load(model.file()))
    factors = Factoring(formula, nothing, weighted=True, for_marginals=False).factors
    assert sum(size > 1 for size in factors.domains) <= len(model.domains)
    assert satsplit.count(formula).log10 == pytest.approx(model.log10(), abs=1e-10)
    marginals = satsplit.marginals(formula)
    assert marginals.log10 == pytest.approx(model.log10_marginals(), abs=1e-9)


def test_a_count_in_doubles_shows_only_the_digits_that_are_right():
    weights = {x: Fraction(1, 3) if x > 0 else Fraction(1, 7) for v in range(1, 3001) for x in (v, -v)}
    result = satsplit.count([[-v, v + 1] for v in range(1, 3000)], weights=weights)
    truth = sum(Fraction(1, 3**k * 7 ** (3000 - k)) for k in range(3001))
    assert abs(Fraction(result.details["exact_decimal"]) / truth - 1) < 1e-10
    assert len(result.details["exact_decimal"].split("E")[0]) <= 12 and "exact_fraction" not in result.details


@pytest.mark.parametrize(("side", "count"), [(6, 5598861), (12, 162481813349792588536582997)])  # OEIS A006506
def test_a_count_without_weights_has_all_its_digits(side, count):
    formula = Formula.from_clauses(side * side, [[-a - 1, -b - 1] for a, b in grid_edges(side)])
    assert finished(Elimination, formula).count == count
    tables = [(list(edge), np.array([[1, 1], [1, 0]])) for edge in grid_edges(side)]
    assert satsplit.count(Model([2] * side * side, tables).file()).exact == str(count)


def test_long_chains_are_exact_whatever_the_range_of_their_messages():
    length, low, high = 20_000, 1, 1
    for _ in range(length):
        low, high = high, low + high
    independent = satsplit.count([[-v, -v - 1] for v in range(1, length)])
    assert int(independent.exact[-300:]) == high % 10**300 and methods_of(independent) == {"elimination"}
    # All the variables are equal. The first half pulls them one way by a factor 9^10000, and the second pulls them
    # back.
    weights = {x: 0.9 if (x > 0) == (v <= length // 2) else 0.1 for v in range(1, length + 1) for x in (v, -v)}
    tables = [([v - 1], np.array([weights[-v], weights[v]])) for v in range(1, length + 1)]
    model = Model([2] * length, tables + [([v, v + 1], np.eye(2)) for v in range(length - 1)])
    assert satsplit.count(model.file()).log10 == pytest.approx(math.log10(2) + length / 2 * math.log10(0.09), abs=1e-9)
    assert satsplit.marginals(model.file()).value == pytest.approx(0.5, abs=1e-9)


def test_annealing_finds_a_much_better_order_than_the_greedy_ones():
    rng = np.random.default_rng(0)
    edges = {tuple(rng.choice(200, 2, replace=False).tolist()) for _ in range(330)}
    factoring = Factoring(load(pairwise_model(200, edges, 0).file()), nothing, weighted=True, for_marginals=False)
    greedy = factoring.entries
    for _ in range(5):
        factoring.improve()
    assert factoring.entries < greedy / 3 and sorted(factoring.order) == list(range(factoring.factors.core_size))


def test_a_long_elimination_stops_at_the_time_limit():
    result = satsplit.count(pairwise_model(676, grid_edges(26), 0).file(), "exact", time_limit=1)
    assert result.status == "not-reached" and "time limit" in result.message


def sampler_for(formula, size):
    return MiniBucketModel(formula, Factoring(formula, nothing, weighted=True, for_marginals=False), size, False)


@settings(max_examples=80)
@given(seeds, strategies.sampled_from([2, 8, 30]), strategies.sampled_from([0.5, 0.5, 200]))
def test_mini_buckets_bound_the_count_and_every_weight_and_are_unbiased(seed, size, spread):
    model, _ = random_model(seed, tables=14, spread=spread)
    sampler, log_truth = sampler_for(load(model.file()), size), model.log10() * math.log(10)
    assert sampler.log_upper_bound >= log_truth
    if log_truth > -math.inf:
        keys = np.random.default_rng(0).integers(1 << 64, size=20_000, dtype=np.uint64)
        values, mean = sampler.kernel.values(keys, nothing)[0], math.exp(log_truth - sampler.log_upper_bound)
        # The variance of a number between 0 and 1 is at most its mean.
        assert values.max() <= 1 and abs(values.mean() - mean) <= 5 * math.sqrt(mean / len(keys)) + 2 / len(keys)


def test_larger_mini_buckets_give_tighter_bounds_and_a_worker_gets_the_same_sampler():
    model = pairwise_model(16, combinations(range(16), 2), 0, coupling=0.3)
    samplers = [sampler_for(load(model.file()), size) for size in (4, 256, 1 << 16)]
    gaps = [sampler.log_upper_bound / math.log(10) - model.log10() for sampler in samplers]
    assert gaps[0] > gaps[1] > 1e-5 > gaps[2] > 0
    keys = np.arange(100, dtype=np.uint64) << np.uint64(32)
    copy = pickle.loads(pickle.dumps(samplers[1]))
    assert (copy.kernel.values(keys, nothing)[0] == samplers[1].kernel.values(keys, nothing)[0]).all()


@pytest.fixture
def too_wide(monkeypatch):
    """Return a model that the planner may neither eliminate nor cover with one mini-bucket."""
    for step in ("_eliminated", "_counted_if_simplified"):
        monkeypatch.setattr(eliminating, step, lambda *_: None)
    monkeypatch.setattr(policy, "MINI_BUCKET_SIZES", (32, 256))
    return pairwise_model(14, combinations(range(14), 2), 0, coupling=0.3)


@pytest.mark.parametrize("as_clauses", [False, True])
def test_a_model_past_the_width_gets_a_proved_interval_and_bound(too_wide, as_clauses, tmp_path):
    formula = encode_network(load(too_wide.file())) if as_clauses else load(too_wide.file())
    result = satsplit.count(formula, rng=0, checkpoint=tmp_path / "run")
    assert (result.status, result.proved, result.details["algorithm"]) == ("converged", True, "mini-buckets")
    assert result.log10_interval[0] < too_wide.log10() < min(result.log10_interval[1], result.log10_upper_bound)
    assert satsplit.count(formula, rng=0, workers=1).log10 == result.log10
    assert satsplit.count(formula, checkpoint=tmp_path / "run").log10 == result.log10
    marginals = satsplit.marginals(formula, rng=0)
    assert marginals.status == "converged" and marginals.value == pytest.approx(
        10 ** too_wide.log10_marginals(), abs=0.02
    )
    assert satsplit.sample(formula, 2000, rng=0).mean(axis=0) == pytest.approx(marginals.value, abs=0.08)


@pytest.mark.parametrize("seed", range(3))
def test_a_simplified_copy_is_counted_before_a_long_elimination(monkeypatch, caplog, seed):
    for step in ("_eliminated", "_sampled"):
        monkeypatch.setattr(eliminating, step, lambda *_: None)
    skip_steps(monkeypatch, counting.count_by_diagram)
    model = pairwise_model(9, grid_edges(3), seed)
    formula, expected = encode_network(load(model.file())), 10 ** model.log10_marginals()
    with caplog.at_level(logging.INFO, "satsplit"):
        result = satsplit.count(formula)
    assert "a copy of the formula: simplifying" in caplog.text and caplog.text.count("simplifying") == 1
    assert (result.status, result.log10) == ("exact", pytest.approx(model.log10(), abs=1e-12))
    assert satsplit.marginals(formula).value == pytest.approx(expected, rel=1e-11, abs=0)
    assert_frequencies(satsplit.sample(formula, 500, rng=0), expected)


def test_the_bound_is_kept_when_another_method_counts_the_clauses(too_wide, monkeypatch):
    monkeypatch.setattr(planner_policy, "MINI_BUCKET_COST_LIMIT", 1e-9)
    monkeypatch.setattr(counting, "_try_exact", lambda *_: None)
    monkeypatch.setattr(methods, "METHODS", [row for row in methods.METHODS if row.name == "gibbs"])
    result = satsplit.count(too_wide.file(), rng=0, rel_error=0.3)
    assert not result.proved and result.log10 == pytest.approx(too_wide.log10(), abs=0.3)
    assert too_wide.log10() < result.log10_upper_bound < too_wide.log10() + 3


def test_a_network_that_is_too_large_to_encode_says_so(too_wide, monkeypatch):
    monkeypatch.setattr(networks, "MOST_LITERALS", 10)
    monkeypatch.setattr(planner_policy, "MINI_BUCKET_COST_LIMIT", 1e-9)
    result = satsplit.count(too_wide.file())
    assert (
        result.status == "not-reached" and result.log10_upper_bound > too_wide.log10() and "too wide" in result.message
    )
    with pytest.raises(satsplit.InputError, match="needs the model as clauses"):
        satsplit.count(too_wide.file(), "split")


def test_other_constraints_and_methods_apply_to_a_network():
    model = pairwise_model(3, [(0, 1), (1, 2)], 0)
    joint = np.exp(model.log_joint())
    assert satsplit.count(model.file(), assumptions=[-1]).value == pytest.approx(joint[1].sum())
    assert satsplit.count(model.file(), weights={1: 0, -1: 2}).value == pytest.approx(2 * joint[1].sum())
    assert satsplit.count(model.file(), weights={1: -1, -1: 1}).value == pytest.approx((joint[1] - joint[0]).sum())
    assert satsplit.count(model.file(), xors=[[2, 4]]).value == pytest.approx((joint[0, 1] + joint[1, 0]).sum())
    assert satsplit.count(model.file(), "split", rng=0).value == pytest.approx(joint.sum(), rel=0.2)
    assert satsplit.marginals(model.file(), xors=[[2, 4]]).value.shape == (6,)
    assert len(np.unique(satsplit.sample(model.file(), 20, distinct=True, rng=0), axis=0)) == 8
    assert satsplit.count(io.StringIO("MARKOV 2 3 3 1 2 0 1 9 0 1 1 1 0 1 1 1 0"), "hashing").exact == "6"
    with job_for(Formula.from_clauses(2, [[1, 2]], projection=frozenset([1]))) as job:
        assert not Elimination.takes(job)
