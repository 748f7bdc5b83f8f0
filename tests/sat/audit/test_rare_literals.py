"""The audit of weighted formulas that have common causes or several modes, and whose counts have closed forms."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from satsplit import count, marginals, sample
from satsplit.errors import Stopped
from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.audit import tempering
from satsplit.sat.audit.common_causes import CommonCauseSearch
from satsplit.sat.audit.modes import ModeSearch
from satsplit.sat.audit.searches import Searches
from satsplit.sat.formula import Formula
from satsplit.sat.methods.tempering.method import Tempering
from satsplit.sat.methods.tempering.model import Straight
from satsplit.sat.planner import plain_check
from satsplit.sat.portfolio import methods
from satsplit.sat.solver.chains import true_log_odds
from satsplit.sat.structure import policy as structure_policy
from tests.sat.formulas import pigeons
from tests.sat.jobs import BY_STRUCTURE, skip_steps

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
OPTIONS = {"rng": 0, "workers": 1, "time_limit": 15}


@pytest.fixture(autouse=True)
def no_exact_count(monkeypatch):
    """Make the planner estimate these formulas, which are small enough to count exactly so that the tests are quick.

    The only exact method left is the truth table, which can count just the tiny components.
    """
    rows = [replace(row, shares={"exact": 1.0}) for row in methods.METHODS if row.name == "truth table"]
    monkeypatch.setattr(methods, "METHODS", rows + [r for r in methods.METHODS if r.name in ("gibbs", "tempering")])
    skip_steps(monkeypatch, *BY_STRUCTURE)
    monkeypatch.setattr(structure_policy, "HIGH_DEGREE_RATIO", 1e9)
    monkeypatch.setattr(audit_policy, "SHORT_SET_BUDGET", 0.01)


def literal_weights(probabilities):
    """Return the weights of both literals of each variable, from its probability of being true."""
    return {x: p if x > 0 else 1 - p for v, p in probabilities.items() for x in (v, -v)}


def is_right(result, truth):
    """Return whether a result converged to within 20% of the truth, which is 4 standard errors."""
    return result.status == "converged" and result.value == pytest.approx(float(truth), rel=0.2, abs=0)


def trains(size, length, causes):
    """Return a fault tree of `size` redundant trains, each of `length` parts, and its probability of failure.

    A train fails if any of its parts does. The system fails if all the trains do, or if any common cause occurs. The
    common causes are the first variables, and together they have two thirds of the count.
    """
    part = Fraction(1, 100)
    alone = (1 - (1 - part) ** length) ** size
    cause, top = Fraction(float(2 * alone / causes)), causes + size * length + 1
    parts = np.arange(causes + 1, top).reshape(size, length).tolist()
    clauses = [[top, *train] for train in parts] + [[-top, *range(1, causes + 1)]]
    clauses += [[top, -v] for v in range(1, causes + 1)]
    weights = literal_weights({v: cause if v <= causes else part for v in range(1, top)})
    return Formula.from_clauses(top, clauses, weights=weights), 1 - (1 - alone) * (1 - cause) ** causes


def test_cut_sets_that_cover_every_model_prove_the_interval():
    formula, truth = trains(3, 4, 5)
    result = count(formula, **OPTIONS)
    assert is_right(result, truth) and result.proved and result.details["audit"]["cut_sets"] == 4**3 + 5
    assert truth < 10**result.log10_upper_bound < 1.1 * truth
    assert "69 minimal cut sets, and every model holds one" in str(result)


def test_cut_sets_and_tempering_add_up_where_the_sets_are_too_many():
    formula, truth = trains(6, 8, 20)
    result = count(formula, **OPTIONS)
    assert is_right(result, truth) and not result.proved and math.isnan(result.log10_upper_bound)
    assert set(result.details["estimated_by"]) == {"tempering", "karp-luby"}
    assert count(formula, rng=0, workers=2).log10 == result.log10


def test_a_plan_in_parts_resumes_from_a_checkpoint_and_runs_on_other_processes(tmp_path):
    formula, _ = trains(6, 8, 20)
    first = count(formula, replicates=3, checkpoint=tmp_path / "run", **OPTIONS)
    with ProcessPoolExecutor(1) as pool:
        more = count(formula, replicates=6, checkpoint=tmp_path / "run", executor=pool, **OPTIONS)
    assert more.log10_replicates[:3] == first.log10_replicates
    assert more.log10_replicates == count(formula, replicates=6, **OPTIONS).log10_replicates


def test_marginals_and_samples_read_both_parts():
    formula, _ = trains(6, 6, 2)
    assert marginals(formula, abs_error=0.03, **OPTIONS).value[:2] == pytest.approx(1 / 3, abs=0.06)
    # The tolerance is four standard errors. One is 0.011 from the draws, and 0.01 from the counts of the parts.
    assert sample(formula, 2000, **OPTIONS)[:, :2].any(axis=1).mean() == pytest.approx(2 / 3, abs=0.06)


def test_split_keeps_its_estimate_of_a_fault_tree_and_gives_no_interval(monkeypatch):
    # Without the top gate there is a clause, and so a level, for each train. Splitting then misses the common causes.
    gated, truth = trains(8, 5, 20)
    rows = [[*range(1, 21), *clause[1:]] for clause in gated.clauses()[:8]]
    formula = Formula.from_clauses(gated.variables - 1, rows, weights=gated.weights)
    result = count(formula, "split", **OPTIONS)
    assert result.status == "unreliable" and "Splitting missed part of the count" in result.message
    monkeypatch.setattr(plain_check._Check, "find_miss", lambda self: None)
    unaudited = count(formula, "split", **OPTIONS)
    assert unaudited.log10 == result.log10 and unaudited.interval[1] < truth / 2


def test_a_time_limit_before_the_searches_end_leaves_no_interval(monkeypatch):
    def stop(*arguments):
        raise Stopped("time_limit")

    monkeypatch.setattr(Searches, "_count_witness_cube", stop)
    result = count(trains(6, 8, 20)[0], **OPTIONS)
    assert result.status == "unreliable" and math.isnan(result.interval[0]) and result.value > 0


def light_common_causes():
    """Return a formula that has common causes but needs no rare literal, and its count.

    Each of 12 common causes frees 24 variables that must otherwise be true, which multiplies the count by 7/6. Each
    also shares a clause with a pigeonhole formula. That clause is redundant, and only keeps the formula connected.
    """
    clauses, causes = pigeons(5, 8), range(41, 41 + 12 * 25, 25)
    for cause in causes:
        clauses += [[cause, x] for x in range(cause + 1, cause + 25)] + [[cause, *range(1, 9)]]
    weights = literal_weights(dict.fromkeys(causes, Fraction(1, 6 << 24)))
    return Formula.from_clauses(40 + 12 * 25, clauses, weights=weights), math.perm(8, 5) * Fraction(7, 6) ** 12


def test_many_light_common_causes_are_found_by_markov_chains(monkeypatch):
    monkeypatch.setattr(tempering, "temper_from_even_weights", lambda *arguments, capped: tempering.Attempt.NOTHING_NEW)
    monkeypatch.setattr(Searches, "_count_witness_cube", lambda self: None)
    formula, truth = light_common_causes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CommonCauseSearch, "find", lambda *arguments: iter(()))
        patch.setattr(ModeSearch, "next_mode", lambda *arguments: None)
        assert count(formula, **OPTIONS).value < truth / 4
    assert is_right(count(formula, **OPTIONS), truth)


@pytest.fixture
def only_mode_search(monkeypatch):
    """Turn off the other searches that could find a mode as a cube."""
    for search in ("_count_candidate_cubes", "_count_common_causes", "_count_witness_cube"):
        monkeypatch.setattr(Searches, search, lambda *arguments, **keywords: iter(()))


def test_a_mode_that_no_rare_literal_marks_is_found(monkeypatch, only_mode_search):
    """A lattice gas on a complete bipartite graph fills one side. The two modes weigh the same, but differ in size."""
    few, many, fugacity = 20, 100, 31
    clauses = [[-a, -b] for a in range(1, few + 1) for b in range(few + 1, few + many + 1)]
    weights = {x: Fraction(fugacity if x > 0 else 1) for v in range(1, few + 1) for x in (v, -v)}
    formula, truth = Formula.from_clauses(few + many, clauses, weights=weights), (1 + fugacity) ** few + 2**many - 1
    result = count(formula, **OPTIONS)
    assert is_right(result, truth) and result.details["audit"]["phases"] == 1
    monkeypatch.setattr(ModeSearch, "next_mode", lambda *arguments: None)
    assert count(formula, **OPTIONS).value < 0.65 * truth


def test_a_mode_with_no_frozen_literal_gets_an_extra_estimator(monkeypatch, only_mode_search):
    """The estimator is made to stay in one mode of a ferromagnet, whose other mode is nearly its mirror image."""
    spins, agreement = 20, Fraction(13, 10)
    # Without an external field, simplification would use the symmetry between the modes.
    field = Fraction(1001, 1000)
    clauses, weights = [], {x: field if x > 0 else Fraction(1) for v in range(1, spins + 1) for x in (v, -v)}
    for gate, (a, b) in enumerate(combinations(range(1, spins + 1), 2), spins + 1):
        clauses += [[gate, a, b], [gate, -a, -b], [-gate, a, -b], [-gate, -a, b]]
        weights |= {gate: agreement, -gate: Fraction(1)}
    formula = Formula.from_clauses(gate, clauses, weights=weights)
    truth = sum(
        math.comb(spins, k) * field**k * agreement ** (math.comb(k, 2) + math.comb(spins - k, 2))
        for k in range(spins + 1)
    )

    class OneSided(Tempering):
        def __init__(self, job):
            first = np.zeros(job.formula.variables + 1)
            first[job.formula.support_variables] = 3
            super().__init__(job, Straight(first, true_log_odds(job.formula)))

    monkeypatch.setattr(ModeSearch, "frozen_cube", lambda *arguments: None)
    monkeypatch.setattr(methods, "METHODS", [methods.MethodEntry("one-sided", OneSided, {"structured": 1.0})])
    result = count(formula, **OPTIONS)
    assert is_right(result, truth) and result.details["estimated_by"] == ["one-sided", "tempering"]
    monkeypatch.setattr(ModeSearch, "next_mode", lambda *arguments: None)
    assert count(formula, **OPTIONS).value < 0.65 * truth
