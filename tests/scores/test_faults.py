"""Probabilities with discrete inputs: rare faults, rare values of other distributions, subsets and permutations."""

import itertools
import logging
import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import fault_problems
from satsplit import InputError, Result, probability
from satsplit.scores import Faults, Permutation, Subset
from satsplit.scores.discrete.covering_design import covering_design
from tests.scores.laws import assert_right, total

sf = stats.norm.sf


@pytest.mark.parametrize(
    ("maker", "most_calls"),
    [
        (fault_problems.k_of_n, 50_000),
        (fault_problems.majority_vote, 100_000),
        (fault_problems.protections, 100_000),
        (fault_problems.rare_middle_state, 100_000),
        (fault_problems.any_of_many_cells, 100_000),
    ],
)
def test_rare_faults_take_few_calls(maker, most_calls):
    *arguments, truth = maker()
    result = probability(*arguments, rng=1)
    assert result.status == "converged" and result.score_calls < most_calls
    assert_right(result, math.log(truth))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "p", "hidden"), [(100, 1e-3, [17, 52, 88]), (600, 1e-4, [3, 411])])
def test_a_small_cut_set_is_found_behind_a_family_too_large_to_list(n, p, hidden, seed):
    score, threshold, _, truth = fault_problems.k_of_n_or_hidden_set(n, p, 6, hidden)
    result = probability(lambda faults: score(faults) >= threshold, 1, Faults([p] * n), rng=seed)
    assert_right(result, math.log(truth))
    assert np.flatnonzero(result.details["design_points"][0]).tolist() == hidden


def test_a_covering_design_keeps_within_max_calls_and_is_resumed(tmp_path):
    score, threshold, _, truth = fault_problems.k_of_n_or_hidden_set()
    keywords = {"score": score, "threshold": threshold, "inputs": Faults([1e-3] * 100), "max_calls": 90_000, "rng": 1}
    probability(**keywords, replicates=3, checkpoint=tmp_path / "run")
    resumed, whole = probability(**keywords, checkpoint=tmp_path / "run"), probability(**keywords)
    assert resumed.log10_replicates == whole.log10_replicates and whole.score_calls <= 90_000
    assert_right(whole, math.log(truth))


@pytest.mark.parametrize(("points", "size", "strength"), [(3, 3, 3), (12, 3, 3), (30, 5, 3), (41, 9, 3), (60, 4, 2)])
def test_a_covering_design_has_every_set_in_some_block(points, size, strength):
    rng = np.random.default_rng(0)
    design = covering_design(points, size, strength, math.inf, rng, lambda: None)
    covered = {subset for block in design.tolist() for subset in itertools.combinations(sorted(block), strength)}
    assert covered == set(itertools.combinations(range(points), strength))
    fewest = len(covered) / math.comb(size, strength)
    assert len(design) <= 3 * fewest
    assert covering_design(points, size, strength, fewest - 0.5, rng, lambda: None) is None


def test_the_debug_log_reports_the_rounds_and_the_searches_for_cut_sets(caplog):
    with caplog.at_level(logging.DEBUG, "satsplit.scores"):
        probability(total, 4, Faults([0.01] * 12), replicates=2, rng=1)
    for text in ("cross-entropy round 1: ", "draws at all fault rates", "new cut sets"):
        assert text in caplog.text


def test_uneven_faults_against_brute_force(tmp_path):
    rng = np.random.default_rng(3)
    probabilities, sizes = np.r_[10 ** rng.uniform(-5, -1, 11), 0, 1, 0.999], np.r_[rng.integers(1, 9, 13), -6]
    states = np.array(list(itertools.product([False, True], repeat=14)))
    threshold = sizes[12] + 22
    truth = np.where(states, probabilities, 1 - probabilities).prod(axis=1) @ (states @ sizes >= threshold)

    def fails(faults):
        assert faults.dtype == bool and not faults[:, 11].any() and faults[:, 12].all()
        return faults @ sizes >= threshold

    result = probability(fails, 1, Faults(probabilities), rng=1)
    assert_right(result, math.log(truth))
    result.save(tmp_path / "result.json")
    assert fails(Result.load(tmp_path / "result.json").samples.states).all()


def test_a_common_cause_that_the_score_does_not_lead_to_is_found_and_reported():
    def score(down):
        return np.where(down[:, 30] & down[:, 31], 9, down[:, :30].sum(axis=1))

    result = probability(score, 6, Faults([1e-3] * 30 + [1e-5] * 2), rng=1)
    assert_right(result, math.log(1e-10 + stats.binom.sf(5, 30, 1e-3)))
    assert np.flatnonzero(result.details["design_points"][0]).tolist() == [30, 31]
    assert result.details["mode_shares"][0] == pytest.approx(0.994, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_state_is_in_the_design_point(seed):
    details = probability(*fault_problems.rare_middle_state(1e-3, 7)[:3], rng=seed).details
    assert details["design_points"] == [pytest.approx([1, 3.5], abs=1e-3)] and details["usual_inputs"] == [0, 0]


def test_a_value_too_rare_to_resolve_in_normal_space():
    distribution = stats.rv_discrete(values=([0, 1, 2], [0.5, 1e-25, 0.5]))()
    result = probability(lambda x: x[:, 1] + 20 * (x[:, 0] == 1), 12, [distribution, stats.norm()], rng=1)
    assert_right(result, math.log(1e-25 + sf(12)))
    assert set(result.samples.states[:, 0]) <= {0, 1, 2}


def test_a_rare_middle_state_that_the_probe_cannot_reach_gives_no_interval():
    score, threshold, inputs, _ = fault_problems.rare_middle_state()
    result = probability(score, threshold, inputs, correlation=[[1, 0.2], [0.2, 1]], replicates=10, rng=1)
    assert result.status == "unreliable" and "rare value between likelier ones" in result.message


@pytest.mark.parametrize("calls", [300, 1000, 3000, 10_000])
def test_no_budget_gives_an_interval_that_misses_the_protections(calls):
    *arguments, truth = fault_problems.protections()
    for seed in range(3):
        result = probability(*arguments, max_calls=calls, rng=seed)
        assert result.score_calls <= calls and not result.interval[1] < truth / 1.5


def test_a_resumed_run_is_the_same_as_a_whole_one_and_other_rates_are_refused(tmp_path):
    keywords = {"score": total, "threshold": 4, "inputs": Faults([0.01] * 12), "rng": 1}
    probability(**keywords, replicates=3, checkpoint=tmp_path / "run")
    resumed = probability(**keywords, replicates=6, checkpoint=tmp_path / "run")
    assert resumed.log10_replicates == probability(**keywords, replicates=6).log10_replicates
    with pytest.raises(InputError, match="another formula or problem"):
        probability(**keywords | {"inputs": Faults([0.02] * 12)}, checkpoint=tmp_path / "run")


def small_spaces():
    """Yield small spaces, each with all of its states and their probabilities."""
    probabilities = np.array([0.1, 0.3, 0.8])
    faults = list(itertools.product([False, True], repeat=3))
    yield Faults(probabilities), faults, np.where(faults, probabilities, 1 - probabilities).prod(axis=1)
    yield Subset(6, 3), list(itertools.combinations(range(6), 3)), np.full(20, 1 / 20)
    yield Permutation(4), list(itertools.permutations(range(4))), np.full(24, 1 / 24)


@pytest.mark.parametrize(
    ("space", "states", "probabilities"), [*small_spaces()], ids=["faults", "subset", "permutation"]
)
@pytest.mark.parametrize("step_size", [0.01, 1.0])
def test_draws_have_the_right_distribution_and_the_move_is_reversible_for_it(space, states, probabilities, step_size):
    rng, numbers = np.random.default_rng(1), {state: number for number, state in enumerate(states)}
    drawn = space.draw(20_000, rng)
    moved = np.vstack([space.move().propose(part.copy(), step_size, rng) for part in np.split(drawn, 20)])
    before, after = (np.array([numbers[tuple(row)] for row in part.tolist()]) for part in (drawn, moved))
    assert stats.chisquare(np.bincount(before), len(before) * probabilities).pvalue > 1e-4
    flows = np.zeros((len(states),) * 2)
    np.add.at(flows, (before, after), 1)
    pairs = np.triu(flows + flows.T, 1) > 0
    assert stats.chi2.sf((np.square(flows - flows.T)[pairs] / (flows + flows.T)[pairs]).sum(), pairs.sum()) > 1e-4
    assert np.linalg.matrix_power(np.eye(len(states)) + pairs + pairs.T, 6).all()


def test_a_subsets_overlap_is_hypergeometric_however_the_items_are_numbered():
    marked = np.random.default_rng(0).permutation(60) < 10
    result = probability(lambda items: marked[items].sum(axis=1), 7, Subset(60, 8), rel_error=0.2, rng=1)
    assert_right(result, stats.hypergeom.logsf(6, 60, 10, 8))
    assert (np.diff(result.samples.states, axis=1) > 0).all()


def test_the_fixed_points_of_a_permutation():
    truth = sum((-1) ** i / math.factorial(i) / math.factorial(k) for k in range(7, 13) for i in range(13 - k))
    result = probability(lambda orders: (orders == np.arange(12)).sum(axis=1), 7, Permutation(12), rel_error=0.2, rng=1)
    assert_right(result, math.log(truth))


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Faults, ([],), "1 to 250,000 probabilities"),
        (Faults, (0.1,), "one for each fault"),
        (Faults, (["rare"],), "a list of probabilities"),
        (Faults, ([0.1, 1.5],), "fault 1 must be from 0 to 1"),
        (Faults, ([np.nan],), "fault 0 must be from 0 to 1"),
        (Faults, ([0, 1],), "must be uncertain"),
        (Subset, (5, 6), "cannot have k=6"),
        (Subset, (5, 0), "k"),
        (Subset, (10**9, 3), "up to"),
        (Permutation, (2.5,), "size"),
        (Permutation, (10**6,), "up to 250,000"),
    ],
)
def test_bad_inputs_are_refused_with_their_cause(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        kind(*arguments)
