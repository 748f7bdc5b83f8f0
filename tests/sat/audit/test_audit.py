"""The audit, and the sums that it builds, on formulas whose score leads away from most of the models."""

import io
import json
import logging
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from generate import random_clauses
from satsplit import Result, count, sample
from satsplit.errors import Stopped
from satsplit.results.notation import at_least
from satsplit.sat.arithmetic import log
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.invariants import SampleInvariants
from satsplit.sat.audit.searches import Searches
from satsplit.sat.audit.witnesses import Witnesses
from satsplit.sat.formula import Formula
from satsplit.sat.planner import counting, plain_check
from satsplit.sat.portfolio import methods
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure import policy as structure_policy
from satsplit.sat.structure.xors import encode_xors
from satsplit.splitting.experiment import Experiment
from tests.sat.formulas import brute_force, dimacs, formulas, gate, law, nothing, pigeons
from tests.sat.jobs import job_for, leave_only, skip_simplification, skip_steps

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
CLAUSES = random_clauses(70, 200, 1)
# The number of models of those clauses, as counted by Ganak. They are the mode that the score leads to.
EASY_COUNT = 447651037


def common_cause(weight):
    """Return the DIMACS text and the count of a formula in which variable 71, of this weight, is in every clause."""
    weights = {71: Fraction(weight), -71: Fraction(1)}
    formula = Formula.from_clauses(71, [[71, *clause] for clause in CLAUSES], weights=weights)
    return dimacs(formula), EASY_COUNT + weight * 2**70


def counted(text, method="auto", **options):
    return count(io.StringIO(text), method, **{"rng": 0, "workers": 1, **options})


def is_right(result, truth):
    """Return whether a result is an answer within 20% of the truth, which is 4 standard errors."""
    return result.status in ("exact", "converged") and result.value == pytest.approx(truth, rel=0.2)


@pytest.fixture
def no_case_splits(monkeypatch):
    """Stop the planner from splitting on high-degree variables, so that only the audit can make a sum."""
    monkeypatch.setattr(structure_policy, "HIGH_DEGREE_RATIO", math.inf)


def without_audit(patch):
    """Turn off the audit's searches, and the splits on high-degree variables that would find the same modes."""
    patch.setattr(structure_policy, "HIGH_DEGREE_RATIO", math.inf)
    patch.setattr(Searches, "steps", lambda self: iter(()))


def parts_of(formula):
    return [part.formula for part in split(encode_xors(formula), nothing).parts]


@given(formulas)
def test_a_witness_cube_holds_only_models_and_its_weight_is_the_bound(formula):
    for part in parts_of(formula):
        with job_for(part) as job:
            witnesses = Witnesses(job)
            found = witnesses.search(8, math.inf)
        assert bool(found) == bool(brute_force(part))
        if found:
            inside = part.with_clauses([literal] for literal in witnesses.heaviest_cube.tolist())
            assert len(law(inside)) == 2 ** (part.projection_size - len(witnesses.heaviest_cube))
            assert witnesses.log_lower_bound == pytest.approx(log(brute_force(inside)), abs=1e-9)


@given(formulas)
def test_no_survivor_violates_an_invariant_and_every_constant_literal_is_one(formula):
    for part in parts_of(formula):
        if models := list(law(part))[::3]:
            survivors = np.zeros((len(models), part.variables), np.int8)
            survivors[:, part.projection_mask()[1:]] = np.where(models, 1, -1)
            cubes = [violation.literals for violation in SampleInvariants(part, survivors).violations(-math.inf)]
            for literals in cubes:
                values = survivors[:, np.abs(literals) - 1]
                assert values.all() and not (values == np.sign(literals)).all(axis=1).any()
            constant = {-int(row[0]) * v for v, row in enumerate(survivors.T, 1) if row[0] and len(set(row)) == 1}
            assert {int(literals[0]) for literals in cubes if len(literals) == 1} == constant


@pytest.mark.parametrize("ratio", [1, 1e6])
def test_the_models_that_an_estimator_missed_are_added_to_its_count(no_case_splits, ratio):
    text, truth = common_cause(ratio * EASY_COUNT / 2**70)
    result = counted(text)
    assert is_right(result, truth)
    assert (result.details["audit"]["refuted"], result.details["audit"]["cases"]) == (1, 2)
    assert "the first estimate had missed some; the count is a sum of 2 parts" in str(result)
    assert counted(text, workers=2).log10 == result.log10
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert is_right(counted(text), EASY_COUNT)


def test_the_log_says_which_searches_ran_and_what_they_found(no_case_splits, caplog):
    with caplog.at_level(logging.INFO, "satsplit.sat.audit"):
        counted(common_cause(1e-10)[0])
    lines = [record.getMessage() for record in caplog.records if record.name.startswith("satsplit.sat.audit")]
    assert len(lines) < 10 and all(line.startswith("the formula") for line in lines)
    assert "the formula: searching for other modes with Markov chains" in lines
    assert any(line.endswith("a part of about 1.18e+11") for line in lines)


def test_the_details_keep_their_documented_keys():
    keys = ["plans", "witnesses", "habits", "cut_sets", "starts", "slices", "phases", "refuted", "cases"]
    assert AuditCounters(*range(len(keys))).as_details() == {key: place for place, key in enumerate(keys)}


def test_the_audit_sees_behind_a_gate_that_never_fires(monkeypatch, no_case_splits):
    # Each of 60 inputs is fixed by an XOR with one of 32 other inputs, unless all of those 32 are true.
    switch, clauses = 93, [[93, *range(-32, 0)], *([-93, v] for v in range(1, 33))]
    for v in range(33, 93):
        clauses.append([switch, gate(clauses, v + 61, "xor", v, v % 32 + 1)])
    leave_only("gates", monkeypatch)
    skip_simplification(monkeypatch)
    methods.METHODS.append(
        methods.MethodEntry("table", "satsplit.sat.methods.exact.truth_table:TruthTable", {"exact": 1})
    )
    text = dimacs(Formula.from_clauses(153, clauses, projection=frozenset(range(1, 93))))
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert is_right(counted(text), 2**32)
    assert is_right(counted(text), 2**60)


def test_split_keeps_its_estimate_and_loses_its_interval():
    text, truth = common_cause(1e-10)
    result = counted(text, "split")
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert counted(text, "split").log10 == result.log10
    assert result.status == "unreliable" and math.isnan(result.interval[0])
    assert "about 1.2e+11" in result.message and "literals 71." in result.message
    assert result.log10_lower_bound == pytest.approx(math.log10(truth - EASY_COUNT))


def test_split_gives_no_interval_while_another_mode_is_neither_ruled_out_nor_counted(monkeypatch):
    monkeypatch.setattr(plain_check._Check, "_plan_by_default", lambda *arguments: None)
    result = counted(common_cause(1e-10)[0], "split")
    assert result.status == "unreliable" and math.isnan(result.interval[0])
    assert "may have missed models" in result.message and "literals 71." in result.message


def test_a_run_that_ends_before_the_searches_has_no_interval_and_says_what_was_found(
    monkeypatch, no_case_splits, tmp_path
):
    def stop(*arguments):
        raise Stopped("time_limit")

    monkeypatch.setattr(Searches, "_count_witness_cube", stop)
    text, truth = common_cause(1e-10)
    result = counted(text)
    assert result.status == "unreliable" and "The audit found models" in result.message
    assert result.value == pytest.approx(truth, rel=0.01)
    assert math.log10(truth / 2) < result.log10_lower_bound <= math.log10(truth)
    assert "(proved)" in str(result)
    result.save(tmp_path / "result.json")
    assert json.dumps(Result.load(tmp_path / "result.json").to_dict()) == json.dumps(result.to_dict())


@pytest.mark.parametrize("method", ["auto", "split"])
def test_a_run_that_reaches_no_model_has_a_proved_bound(monkeypatch, method):
    def stop(*arguments):
        raise Stopped("time_limit")

    monkeypatch.setattr("satsplit.pilots.pilot.Pilot.execute", stop)
    skip_steps(monkeypatch, counting.estimate_unsimplified)
    result = count([*pigeons(10, 20), [230, -230]], method, rng=0, workers=1)
    assert result.status == "not-reached" and "A solver proved a count of at least " in result.message
    # The 30 free variables give each model a factor of 2^30. Under auto, enumeration may have found several models.
    found = 10**result.log10_lower_bound / 2**30
    assert found == pytest.approx(round(found)) and 1 <= round(found) <= (1 if method == "split" else math.perm(20, 10))


def test_the_replicates_of_a_plan_that_missed_models_are_not_resumed(tmp_path):
    text, truth = common_cause(1e-10)
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert is_right(counted(text, checkpoint=tmp_path / "run"), EASY_COUNT)
    first = counted(text, checkpoint=tmp_path / "run")
    assert is_right(first, truth)
    assert counted(text, checkpoint=tmp_path / "run").log10_replicates == first.log10_replicates


def test_samples_come_from_every_case_in_proportion():
    text, _ = common_cause(1.5 * EASY_COUNT / 2**70)
    share = sample(io.StringIO(text), 1000, rng=0)[:, 70].mean()
    # The tolerance is four standard errors. One is 0.015 from the draws, and 0.008 from the estimated case's count.
    assert share == pytest.approx(0.6, abs=0.07)


@pytest.mark.parametrize("replicates", [5, 60])
def test_a_case_whose_replicates_all_die_leaves_no_interval(monkeypatch, replicates):
    finish = Experiment._finish

    def fail_unless_a_pilot(experiment, replicate, pool, rng):
        return finish(experiment, replicate, pool if experiment.trace else pool.take(slice(0)), rng)

    monkeypatch.setattr(Experiment, "_finish", fail_unless_a_pilot)
    result = counted(common_cause(EASY_COUNT / 2**70)[0], replicates=replicates)
    assert result.status == "unreliable" and result.value == pytest.approx(EASY_COUNT)


@pytest.mark.parametrize(("value", "text"), [(1.2399e20, "1.23e+20"), (1000, "1000"), (0.99999, "0.999"), (4, "4")])
def test_a_printed_bound_is_rounded_down(value, text):
    assert at_least(math.log10(value)) == text
