"""The record of a run: its replicates, Walter's counts, and the tables that go into pandas."""

import io
import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import satsplit
from tests.sat.formulas import random_cnf

WALKS = 40
CLAUSES = random_cnf(14, 45, seed=3).clauses()
STATES = np.array(list(itertools.product((False, True), repeat=14)))
SCORES = sum(np.any([STATES[:, abs(x) - 1] == (x > 0) for x in clause], axis=0).astype(int) for clause in CLAUSES)


def walks(**keywords):
    return satsplit.count(
        CLAUSES, "split", **{"particles": WALKS, "sweeps": 30, "replicates": 210, "rng": 0} | keywords
    )


@pytest.fixture(scope="module")
def result():
    return walks()


def test_each_replicate_has_all_three_estimates(result):
    table = pd.DataFrame(result.replicates)
    assert list(table) == ["strict", "non_strict", "pure_poisson"] and len(table) == 210
    assert tuple(table.non_strict) == result.log10_replicates and not table.strict.equals(table.pure_poisson)
    assert np.log10((10**table).mean()).tolist() == pytest.approx(list(result.estimators.values()))


def test_the_counts_give_each_replicate_its_estimate(result):
    assert result.level_counts.shape == (210, len(result.levels))
    estimates = np.prod((WALKS - 1) / (WALKS - 1 + result.level_counts), axis=1) * 2**14
    assert estimates == pytest.approx(10 ** result.replicates["non_strict"], rel=1e-9)


def test_the_counts_have_walters_negative_binomial_law(result):
    for row, counts in zip(result.levels, result.level_counts.T, strict=True):
        passing = np.sum(row.level <= SCORES) / np.sum(row.level - 1 <= SCORES)
        error = math.sqrt(WALKS * (1 - passing) / 210) / passing
        assert abs(counts.mean() - WALKS * (1 / passing - 1)) <= 4.5 * error + 2 / 210


def test_strict_walks_count_each_walk_once_at_a_level():
    strict = walks(algorithm="strict-walks", particles=10, sweeps=2)
    estimates = np.prod(1 - strict.level_counts / 10, axis=1) * 2**14
    assert estimates == pytest.approx(10 ** strict.replicates["strict"], rel=1e-9) and 0 in estimates


def test_the_details_have_the_sizes_and_the_walks_their_acceptance(result):
    assert (result.details["particles"], result.details["sweeps"]) == (WALKS, 30)
    # A Gibbs update changes its variable half of the time that the other value is allowed.
    last = np.flatnonzero(len(CLAUSES) - 1 <= SCORES)
    allowed = np.mean([SCORES[last ^ 1 << bit] >= len(CLAUSES) - 1 for bit in range(14)])
    assert result.levels[-1].acceptance == pytest.approx(allowed / 2, rel=0.05)


def test_the_tables_go_into_pandas(result):
    assert list(pd.DataFrame(result.levels)) == ["level", "pass_rate", "acceptance", "autocorrelation", "draws"]
    tail = pd.DataFrame(result.tail)
    assert list(tail) == ["levels", "log10", "log10_low", "log10_high"] and (tail.log10 == result.tail.log10).all()
    assert pd.DataFrame(result.level_counts).shape == result.level_counts.shape
    assert result.tail[-2:].levels.tolist() == [44, 45]


def test_other_algorithms_have_replicates_but_no_counts():
    chains, exact = walks(algorithm="chains", replicates=5), satsplit.count(CLAUSES)
    assert len(chains.replicates) == 5 and chains.level_counts is None
    assert pd.DataFrame(exact.replicates).shape == (0, 3) and exact.level_counts is None


def test_the_walks_on_a_score_have_a_count_for_each_level():
    levels = {"algorithm": "walks", "levels": [1, 2], "particles": 20, "replicates": 200, "probe": False}
    found = satsplit.probability(lambda x: x[:, 0], 3, inputs=1, rng=0, **levels)
    assert found.level_counts.shape == (200, 3) and len(found.replicates) == 200
    # The states of a walk below the first level are a Poisson process in -log P(score >= level).
    assert found.level_counts[:, 0].mean() == pytest.approx(-20 * math.log(0.158655), abs=4.5 * math.sqrt(37 / 200))


@pytest.mark.parametrize("algorithm", ["walks", "strict-walks", "chains"])
def test_the_record_is_saved_and_checkpointed(algorithm, tmp_path):
    sizes = {"algorithm": algorithm, "particles": 10, "sweeps": 2}
    walks(checkpoint=tmp_path / "run", replicates=200, **sizes)
    whole = walks(**sizes)
    whole.save(tmp_path / "result.json")
    for other in (satsplit.Result.load(tmp_path / "result.json"), walks(checkpoint=tmp_path / "run", **sizes)):
        assert np.array_equal(other.replicates, whole.replicates) and np.array_equal(
            other.level_counts, whole.level_counts
        )


def test_a_result_from_an_earlier_release_has_the_replicates_of_its_own_estimator(result, tmp_path):
    data = {key: value for key, value in result.to_dict().items() if key not in ("replicates", "level_counts")}
    (tmp_path / "old.json").write_text(json.dumps(data | {"infinite": []}))
    old = satsplit.Result.load(tmp_path / "old.json")
    assert tuple(old.replicates["non_strict"]) == result.log10_replicates
    assert np.isnan(old.replicates["strict"]).all() and old.level_counts is None


# ---- A formula as a score


@pytest.mark.parametrize("kind", [bool, np.uint8, float])
def test_satisfied_clauses_counts_as_brute_force_does(kind):
    score = pickle.loads(pickle.dumps(satsplit.satisfied_clauses(CLAUSES * 7)))
    assert (score.variables, score.clauses) == (14, 315)
    assert (score(STATES[5:].astype(kind, order="F")) == 7 * SCORES[5:]).all() and len(score(STATES[:0])) == 0


def test_xors_and_constraints_count_as_clauses():
    score = satsplit.satisfied_clauses([[1, -1], [], [2, 2]], xors=[[1, -2]], linear=[({1: 5, 3: 10**30}, "<=", 5)])
    assert score.clauses == 5 and score([[1, 1, 0], [1, 0, 1]]).tolist() == [4, 1]


def test_satisfied_clauses_refuses_what_it_would_misread():
    score = satsplit.satisfied_clauses(CLAUSES)
    for wrong, cause in ((STATES[:, 1:], r"shape \(n, 14\)"), (STATES[0], "shape"), (2 * STATES - 1, "zeros and ones")):
        with pytest.raises(satsplit.InputError, match=cause):
            score(wrong)
    with pytest.raises(satsplit.InputError, match="not a DNF"):
        satsplit.satisfied_clauses(io.StringIO("p dnf 2 1\n1 2 0\n"))


def test_a_move_of_ones_own_counts_a_formula():
    def flip_one(states, rng):
        states[np.arange(len(states)), rng.integers(14, size=len(states))] ^= True
        return states

    score = satsplit.satisfied_clauses(CLAUSES)
    own = {"inputs": lambda n, rng: rng.random((n, 14)) < 0.5, "move": flip_one, "levels": [41, 43]}
    found = satsplit.probability(score, score.clauses, algorithm="fixed-effort", rng=0, **own)
    assert found.status == "converged" and found.value == pytest.approx(np.mean(SCORES == 45), rel=0.2)
