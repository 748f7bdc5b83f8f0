"""`method="split"`, end to end."""

import csv
import math
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import satsplit
from satsplit.pilots import policy
from satsplit.pilots.pilot import Pilot
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend
from tests.sat.formulas import pigeons
from tests.splitting.exact_laws import mean_agrees

DATA = Path(__file__).parents[3] / "data"
RANDOM = DATA / "random-75.cnf"


def known_counts(folder):
    with open(folder / "counts.tsv") as table:
        return {row["file"]: float(row["count"] or "nan") for row in csv.DictReader(table, delimiter="\t")}


def split(formula, **options):
    return satsplit.count(formula, method="split", **{"rng": 0} | options)


def lands_on(result, log10):
    """Within twice the 95% half-width, which is over 4 standard errors."""
    low, high = result.log10_interval
    return result.status == "converged" and abs(result.log10 - log10) <= high - low


@pytest.mark.parametrize(("name", "count"), known_counts(DATA).items())
def test_our_formulas(name, count):
    assert lands_on(split(DATA / name), math.log10(count))


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "walks"},
        {"algorithm": "strict-walks", "particles": 3000, "sweeps": 4},
        {"order": "random"},
        {"order": "random", "algorithm": "walks", "sweeps": 2},
        {"estimator": "pure-poisson"},
        {"algorithm": "chains", "particles": 1000, "sweeps": 5},
    ],
)
def test_algorithms_and_options(options):
    result = split(RANDOM, **options)
    assert lands_on(result, math.log10(known_counts(DATA)[RANDOM.name]))
    assert result.log10 == pytest.approx(result.estimators[options.get("estimator", "non-strict")])


@pytest.mark.parametrize("algorithm", ["chains", "walks"])
def test_unbiased_with_a_single_sweep(algorithm):
    ring = [[-(v + 1), -((v + 1) % 20 + 1)] for v in range(20)]  # its models number the 20th Lucas number
    result = split(ring, algorithm=algorithm, particles=16, sweeps=1, replicates=600, workers=1)
    assert mean_agrees(10 ** np.array(result.log10_replicates), 15127)


def test_a_seed_gives_one_result_for_any_workers_and_build(monkeypatch):
    first = split(RANDOM, workers=1)
    assert split(RANDOM, workers=3).log10_replicates == first.log10_replicates
    assert split(RANDOM, rng=1).log10 != first.log10
    for build in backend.available():
        monkeypatch.setenv("SATSPLIT_BACKEND", build)
        result = split(RANDOM)
        assert (result.backend, result.log10, result.gibbs_updates) == (build, first.log10, first.gibbs_updates)


@pytest.mark.parametrize("algorithm", ["chains", "walks"])
def test_assignments_by_satisfied_clauses(algorithm):
    rng = np.random.default_rng(0)
    clauses = (rng.integers(1, 15, (40, 3)) * rng.choice([-1, 1], (40, 3))).tolist()
    rows = np.array(list(product([False, True], repeat=14)))
    scores = sum((rows[:, np.abs(c) - 1] == (np.array(c) > 0)).any(axis=1) for c in clauses)
    tail = split(Formula.from_clauses(14, clauses), algorithm=algorithm, replicates=100).tail
    assert tail.levels.tolist() == list(range(41))
    assert 10**tail.log10 == pytest.approx([(scores >= k).sum() for k in range(41)], rel=0.1)


def test_free_variables_and_weights_beyond_a_float():
    tiny = Fraction(1, 10**400)
    formula = Formula.from_clauses(20_002, [[1, 20_002]], weights={1: tiny, -1: 3 * tiny, 7: Fraction(0)})
    assert lands_on(split(formula), math.log10(5) - 400 + 19_999 * math.log10(2))


def test_xor_lines():
    assert lands_on(split(Formula.from_clauses(9, [[1]], xors=((1, 2, 3, 4, 5, 6, 7), (2, -9)))), math.log10(64))


def test_finding_no_model_is_never_a_count_of_zero():
    result = split([[1, 2], [-1, 2], [1, -2], [-1, -2]])
    assert (result.status, result.exact) == ("not-reached", None)
    assert math.isnan(result.log10)


@pytest.mark.parametrize("seed", range(6))
def test_a_score_with_two_modes_does_not_make_the_first_step_overshoot(seed):
    heavy = [[1, x] for x in range(2, 62)] * 10
    light = [[-1, y] for y in range(62, 102)]
    assert lands_on(split(heavy + light, rng=seed), math.log10(2**60 + 2**40))


def test_dear_pilots_are_cut_short_and_the_count_stays_right(monkeypatch):
    rounds = []
    pilot = Pilot.execute
    monkeypatch.setattr(Pilot, "execute", lambda *arguments: rounds.append(1) or pilot(*arguments))
    monkeypatch.setattr(policy, "SETTLED_VARIANCE", 1e-3)
    monkeypatch.setattr(policy, "EXPENSIVE_PILOTS", 0.0)
    assert lands_on(split(DATA / "latin-6.cnf"), math.log10(812851200))
    assert len(rounds) <= 3


def test_trivial_formulas_are_exact():
    assert split(Formula.from_clauses(70, [])).exact == str(2**70)
    assert split(Formula.from_clauses(2, [[1], []])).exact == "0"


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        (Formula.from_clauses(2, [[1, 2]], projection=frozenset([1])), {}, "projection"),
        (RANDOM, {"particles": 10**13}, "GiB of memory"),
        (RANDOM, {"order": "backwards"}, "order must be"),
        (RANDOM, {"algorithm": "guess"}, "algorithm must be"),
        (RANDOM, {"max_calls": 5}, "max_calls"),
    ],
)
def test_refusals(formula, options, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        split(formula, **options)


def test_strict_walks_choose_their_own_levels_and_so_claim_no_lower_bound():
    clauses = pigeons(4, 6)  # on which the solver proves only 1
    for algorithm, claimed in (("walks", True), ("strict-walks", False)):
        result = satsplit.count(clauses, "split", algorithm=algorithm, replicates=3, rng=1)
        assert ("even if the Markov chains mixed badly" in str(result)) == claimed
