"""Marginals are exact where the plan allows, and are otherwise within their intervals of the truth."""

import io
import itertools
import json
import logging
import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import satsplit
from satsplit.sat.arithmetic import log
from satsplit.sat.formula import Formula
from satsplit.sat.methods.backtracking import kernel
from satsplit.sat.plan.tree import Sum
from satsplit.sat.queries import policy
from satsplit.sat.queries.exact_marginals import known_log_odds
from satsplit.sat.queries.sampled_marginals import SampledMarginals
from tests.conftest import ROOT
from tests.sat.formulas import (
    KINDS,
    brute_force,
    circuit,
    formulas,
    mixed,
    multiplier,
    pigeons,
    random_cnf,
    true_marginals,
)
from tests.sat.jobs import job_for, leave_only, simplify_first, skip_simplification
from tests.sat.plan.test_tree import PAIR, case, mixed_sum

WEIGHTS = {sign * v: Fraction(3 + sign) for v in range(1, 5) for sign in (1, -1)}


def assert_exact(result, truth):
    assert result.status == "exact" and result.value == pytest.approx(truth, abs=1e-12, nan_ok=True)
    assert all(np.array_equal(end, result.value, equal_nan=True) for end in result.interval)


def agrees(result, truth):
    """Return whether every marginal is within 2.2 half-widths of the truth, which is over 4 standard errors."""
    low, high = result.interval
    reach = 2.2 * np.maximum(high - result.value, result.value - low) + 1e-12
    return np.array_equal(np.isnan(result.value), np.isnan(truth)) and not (np.abs(result.value - truth) > reach).any()


@given(formulas)
def test_variables_that_simplification_removed_are_exact_too(formula):
    with pytest.MonkeyPatch.context() as patch:
        simplify_first(patch)
        if brute_force(formula):
            assert_exact(satsplit.marginals(formula), true_marginals(formula))


@pytest.mark.parametrize("kind", KINDS)
def test_without_a_recount_eliminated_variables_are_estimated(monkeypatch, kind):
    simplify_first(monkeypatch)
    monkeypatch.setattr(policy, "RECOUNT_BUDGET", -math.inf)
    results = [(satsplit.marginals(f, rng=0), f) for f in (mixed(seed, kind) for seed in range(25)) if brute_force(f)]
    assert {result.status for result, _ in results} == {"exact", "converged"}
    assert all(agrees(result, true_marginals(formula)) for result, formula in results)


@pytest.mark.parametrize("method", ["enumeration", "search", "backtracking"])
def test_each_exact_method_has_the_marginals(monkeypatch, method):
    monkeypatch.setattr(kernel, "DENSE_BINARY", 0)  # Backtracking then takes any projection.
    leave_only(method, monkeypatch)
    skip_simplification(monkeypatch)
    formula = random_cnf(14, 40, 2, weights=WEIGHTS, projection=frozenset(range(1, 12)))
    assert_exact(satsplit.marginals(formula), true_marginals(formula))


@pytest.mark.parametrize("method", ["gibbs", "guided", "gates", "hashing", "weighted hashing"])
def test_each_estimator_has_the_marginals_within_its_intervals(monkeypatch, method):
    leave_only(method.split()[-1], monkeypatch)
    formula = random_cnf(16, 48, 2, weights=WEIGHTS)
    if method == "gates":
        skip_simplification(monkeypatch)
        formula = circuit(8, 9, 12, 0, weights=WEIGHTS)
    if "hashing" in method:
        formula = random_cnf(
            16, 24, 2, projection=frozenset(range(1, 15)), weights={} if method == "hashing" else WEIGHTS
        )
    result = satsplit.marginals(formula, rng=0)
    assert result.status == "converged" and np.nanmax(result.interval[1] - result.value) <= 0.01
    assert agrees(result, true_marginals(formula))
    assert not agrees(result, true_marginals(replace(formula, weights={}, projection=None)))


def test_many_outputs_that_tie_the_inputs_together_are_recounted_in_groups():
    rng, inputs, clauses, truth = np.random.default_rng(0), 90, [], []
    for output in range(inputs + 1, inputs + 121):
        read = (rng.choice(inputs, rng.integers(2, 6), replace=False) + 1).tolist()
        clauses += [[-output, *read], *([output, -x] for x in read)]
        truth.append(1 - 0.5 ** len(read))
    assert_exact(satsplit.marginals(clauses), [0.5] * inputs + truth)


def test_outputs_that_are_too_hard_to_recount_are_estimated(monkeypatch):
    monkeypatch.setattr(policy, "RECOUNT_BUDGET", 0.05)
    monkeypatch.setattr(policy, "RECOUNT_FACTOR", 0)
    formula = multiplier(12, ())
    assert satsplit.count(formula).exact == str(4**12)
    result = satsplit.marginals(formula, rng=0)
    assert result.status == "converged" and np.abs(result.value[:24] - 0.5).max() < 0.02
    cut_short = satsplit.marginals(formula, "exact", time_limit=0.3)
    assert cut_short.status == "not-reached" and np.isnan(cut_short.value).any()


def test_cases_are_mixed_by_their_counts():
    truth = true_marginals(PAIR)
    with job_for(PAIR, sampling=True) as job:
        log_odds = known_log_odds(Sum(PAIR, (case(job, 1), case(job, -1))))
        assert 1 / (1 + np.exp(-log_odds)) == pytest.approx(truth)
        sampled = SampledMarginals(job.run, "test", mixed_sum(job), 18, np.arange(18))
        sampled.advance_to(60)
    assert (np.abs(1 / (1 + np.exp(-sampled.log_odds())) - truth) <= 2.2 * sampled.half_widths()).all()


@pytest.mark.parametrize("method", ["auto", "split"])
def test_marginals_known_by_symmetry(method):
    result = satsplit.marginals(pigeons(7, 20), method, variables=141, rng=0)
    assert result.status == "converged" and agrees(result, np.array([1 / 20] * 140 + [0.5]))
    assert result.interval[0][-1] == result.interval[1][-1] == 0.5


def test_a_variable_that_no_sample_has_true_still_has_an_interval():
    clauses = pigeons(7, 20)
    result = satsplit.marginals(clauses, "split", weights={1: 1e-7, -1: 1}, rng=0)
    assert result.value[0] == 0 and 1e-8 < result.interval[1][0] < 0.005


def test_a_mode_that_hides_from_the_score_has_its_share():
    # With variable 113 false, 8,190 clauses make 91 variables equal and leave 21 free. Gibbs moves never go there.
    plain = [[-113, *clause] for clause in pigeons(7, 16)]
    hidden = [[113, a, -b] for a, b in itertools.permutations(range(1, 92), 2)]
    share = 2**22 / (2**22 + math.perm(16, 7))
    result = satsplit.marginals(plain + hidden, abs_error=0.02, rng=0)
    assert agrees(result, np.array([share / 2 + (1 - share) / 16] * 112 + [1 - share]))


@pytest.mark.parametrize("method", ["auto", "split"])
def test_a_rare_cause_that_is_too_small_to_spoil_a_count_is_not_missed(method):
    # The cause, variable 145, frees 24 effects. Its prior is so low that its posterior is 8%.
    clauses = [*pigeons(8, 18), *([145, effect] for effect in range(146, 170)), [-145, -1]]
    result = satsplit.marginals(clauses, method, weights={145: 8 / 92 / (2**24 * 17 / 18), -145: 1}, rng=0)
    assert result.details["audit"]["refuted"] and result.status == ("converged" if method == "auto" else "unreliable")
    assert method == "split" or abs(result.value[144] - 0.08) < 0.02


def test_guided_survivors_differ_where_every_child_is_as_good(monkeypatch):
    leave_only("guided", monkeypatch)
    skip_simplification(monkeypatch)
    result = satsplit.marginals(pigeons(5, 8), replicates=20, rng=0)
    assert agrees(result, np.full(40, 1 / 8)) and (result.interval[1] - result.value).max() < 0.03


def test_a_seed_repeats_on_any_workers_and_from_a_checkpoint(tmp_path):
    def values(**options):
        return satsplit.marginals(random_cnf(30, 90, 0), "split", abs_error=0.03, rng=5, **options).value.tolist()

    path = tmp_path / "run"
    assert values(workers=1) == values(workers=2, checkpoint=path) == values(checkpoint=path)
    with pytest.raises(satsplit.InputError, match="checkpoint"):
        satsplit.count(random_cnf(30, 90, 0), "split", checkpoint=path)


def test_limits_show_in_the_status():
    formula = random_cnf(30, 90, 0)
    statuses = [satsplit.marginals(formula, "split", replicates=n, rng=0).status for n in (1, 8)]
    assert statuses == ["unreliable", "budget"]
    assert satsplit.marginals(formula, "split", abs_error=1e-6, time_limit=1).status == "budget"
    result = satsplit.marginals(pigeons(16, 15), time_limit=0.2)
    assert result.status == "not-reached" and np.isnan(result.value).all() and "time limit" in result.message


def test_the_log_follows_the_steps(monkeypatch, caplog):
    monkeypatch.setattr(policy, "RECOUNT_BUDGET", 0.05)
    monkeypatch.setattr(policy, "RECOUNT_FACTOR", 0)
    with caplog.at_level(logging.INFO, "satsplit"):
        satsplit.marginals(multiplier(12, ()), rng=0)
    steps = ["the plan gives", "counting again", "from sampled models", "replicates give the marginals", "converged"]
    places = [caplog.text.index(step) for step in steps]
    assert places == sorted(places)


@pytest.mark.parametrize("seed", [2, 5, 8])
def test_a_small_mode_that_one_pilot_lacks_costs_no_interval(seed):
    """This formula has a cluster of about 2.5% of its models, which the first pilot misses under these seeds."""
    assert satsplit.marginals(ROOT / "data" / "random-75.cnf", "split", abs_error=0.05, rng=seed).status == "converged"


def test_an_interrupt_leaves_the_estimate_so_far():
    def interrupt(progress):
        if progress.replicates >= 20:
            raise KeyboardInterrupt

    result = satsplit.marginals(random_cnf(30, 90, 0), "split", abs_error=1e-6, progress=interrupt)
    assert (result.status, result.interrupted) == ("budget", True) and not np.isnan(result.interval).any()


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        ("c 1 ROOT\r\nc 3$ aux_1\rc 9 beyond\n", {1: "ROOT", 3: "aux_1"}),
        ("c 1 Base Station\nc 2 Café\nc 3 a/b\n", {1: "Base Station", 2: "Café", 3: "a/b"}),
        ("c 4 variables\nc 2 BN nodes, expanded to 4\nc var 1\t\tv_1_1\t\t0.33\n", {1: "v_1_1"}),
    ],
)
def test_names_come_from_comments(comments, names):
    assert satsplit.marginals(io.StringIO(f"{comments}p cnf 4 1\n1 2 0\n")).names == names


def test_it_prints_converts_and_plots(tmp_path):
    result = satsplit.marginals(io.StringIO("c 1 $root$\nc ind 1 2 0\np cnf 3 1\n1 2 0\n"))
    assert str(result).splitlines()[1].split() == ["1", "0.6666666667", "$root$"] and "exact" in repr(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["value"] == [2 / 3, 2 / 3, None]
    labels = result.plot(tmp_path / "bars.svg").axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["$root$", "2"]
    (curve,) = satsplit.marginals([[1], [2, 3]], variables=200).plot(tmp_path / "curve.svg").axes[0].lines
    assert curve.get_ydata().tolist() == [2 / 3] * 2 + [0.5] * 197


@pytest.mark.parametrize("method", ["search", "enumeration"])
@pytest.mark.parametrize("exponent", [50, 2000])
def test_a_small_marginal_keeps_its_precision_through_every_step(method, exponent, monkeypatch):
    """Variables 1 and 7 are rare, 2 is NOT 1, 3 is rare and free, 4 and 5 are the backbone, and 6 is 1 OR 7."""
    leave_only(method, monkeypatch)
    tiny = Fraction(1, 10**exponent)
    clauses = [[1, 2], [-1, -2], [4, 1], [4, -1], [-5], [-6, 1, 7], [6, -1], [6, -7], [7, 8, 9], [2, 8, -9]]
    weights = {sign * v: tiny if sign > 0 else 1 for v in (1, 3, 7) for sign in (1, -1)}
    for flip in (1, -1):
        formula = Formula.from_clauses(
            9, [[x * flip if abs(x) == 2 else x for x in c] for c in clauses], weights=weights
        )
        result, whole = satsplit.marginals(formula), brute_force(formula)
        truths = [brute_force(formula.with_clauses([[v]])) / whole for v in range(1, 10)]
        assert result.status == "exact" and result.backbone.tolist() == [0, 0, 0, 1, -1, 0, 0, 0, 0]
        assert result.log10 == pytest.approx([log(truth) / math.log(10) for truth in truths], abs=1e-9)
        assert result.value == pytest.approx(list(map(float, truths)), rel=1e-9, abs=1e-320)
        assert ((result.value == 1).astype(int) - (result.value == 0) == result.backbone).all()
        printed = [line.split()[1] for line in str(result).splitlines()[1:10]]
        assert [text in ("0", "1") for text in printed] == (result.backbone != 0).tolist()
        assert Decimal(printed[2]) == Decimal(f"1e-{exponent}")
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["backbone"] == result.backbone.tolist()


def test_an_estimate_of_zero_is_not_in_the_backbone():
    result = satsplit.marginals([[1, 2], [3, 2]], "split", weights={1: 1e-30, -1: 1}, rng=1)
    assert result.value[0] == 0 and result.value[1] == pytest.approx(1, abs=1e-15)
    assert result.backbone.tolist() == [0, 0, 0]


def test_the_dead_features_of_a_public_model(shared_cnf):
    result = satsplit.marginals(path := shared_cnf.parent / "field" / "features-automotive01.cnf.xz", "exact")
    assert (result.value == 0).sum() == (result.backbone == -1).sum() == 185
    for index in np.argsort(result.value)[185:187].tolist():
        products, with_it = (int(satsplit.count(path, "exact", assumptions=a).exact) for a in ([], [index + 1]))
        assert result.value[index] == pytest.approx(with_it / products, rel=1e-9, abs=0)
