"""The audit and its mending, on formulas whose count hides from the score."""

import io
import json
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
from satsplit.sat.audit.examination import Examination
from satsplit.sat.audit.invariants import SampleInvariants
from satsplit.sat.audit.witnesses import Witnesses
from satsplit.sat.formula import Formula
from satsplit.sat.planner import counting, plain
from satsplit.sat.portfolio import methods
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure import policy as structure_policy
from satsplit.sat.structure.xors import encode_xors
from satsplit.splitting.experiment import Experiment
from tests.sat.formulas import brute_force, dimacs, formulas, gate, law, nothing, pigeons
from tests.sat.jobs import job_for, leave_only, skip_simplification, skip_steps

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
WIDE = 447651037  # the models of these clauses, by Ganak
CLAUSES = random_clauses(70, 200, 1)


def common_cause(weight):
    """Variable 71 excuses every clause. Its mode holds `weight` times 2^70."""
    weights = {71: Fraction(weight), -71: Fraction(1)}
    formula = Formula.from_clauses(71, [[71, *clause] for clause in CLAUSES], weights=weights)
    return dimacs(formula), WIDE + weight * 2**70


def counted(text, method="auto", **options):
    return count(io.StringIO(text), method, **{"rng": 0, "workers": 1, **options})


def is_right(result, truth):
    """Within 20%, which is 4 standard errors."""
    return result.status in ("exact", "converged") and result.value == pytest.approx(truth, rel=0.2)


@pytest.fixture
def no_case_splits(monkeypatch):
    """Only the audit can then lead to cases."""
    monkeypatch.setattr(structure_policy, "HIGH_DEGREE_RATIO", math.inf)


def without_audit(patch):
    patch.setattr(structure_policy, "HIGH_DEGREE_RATIO", math.inf)
    patch.setattr(Examination, "steps", lambda self: iter(()))


def parts_of(formula):
    return [part.formula for part in split(encode_xors(formula), nothing).parts]


@given(formulas)
def test_a_cube_holds_only_models_and_its_weight_is_the_bound(formula):
    for part in parts_of(formula):
        with job_for(part) as job:
            witnesses = Witnesses(job)
            found = witnesses.roam(8, math.inf)
        assert bool(found) == bool(brute_force(part))
        if found:
            inside = part.with_clauses([literal] for literal in witnesses.widest.tolist())
            assert len(law(inside)) == 2 ** (part.projection_size - len(witnesses.widest))
            assert witnesses.log_bound == pytest.approx(log(brute_force(inside)), abs=1e-9)


@given(formulas)
def test_no_survivor_breaks_a_habit_and_every_constant_literal_is_one(formula):
    for part in parts_of(formula):
        if models := list(law(part))[::3]:
            survivors = np.zeros((len(models), part.variables), np.int8)
            survivors[:, part.projection_mask()[1:]] = np.where(models, 1, -1)
            breaches = [breach.literals for breach in SampleInvariants(part, survivors).breaches(-math.inf)]
            for literals in breaches:
                values = survivors[:, np.abs(literals) - 1]
                assert values.all() and not (values == np.sign(literals)).all(axis=1).any()
            constant = {-int(row[0]) * v for v, row in enumerate(survivors.T, 1) if row[0] and len(set(row)) == 1}
            assert {int(literals[0]) for literals in breaches if len(literals) == 1} == constant


@pytest.mark.parametrize("ratio", [1, 1e6])
def test_a_refuted_plan_is_mended(no_case_splits, ratio):
    text, truth = common_cause(ratio * WIDE / 2**70)
    result = counted(text)
    assert is_right(result, truth)
    assert (result.details["audit"]["refuted"], result.details["audit"]["cases"]) == (1, 2)
    assert "the first estimate had missed some; the count is a sum of 2 parts" in str(result)
    assert counted(text, workers=2).log10 == result.log10
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert is_right(counted(text), WIDE)


def test_the_audit_sees_behind_a_gate_that_never_fires(monkeypatch, no_case_splits):
    # The AND of 32 inputs excuses 60 other inputs, each behind an XOR, from a value of their own.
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
    assert result.log10_lower_bound == pytest.approx(math.log10(truth - WIDE))


def test_split_gives_no_interval_while_another_mode_is_neither_refuted_nor_counted(monkeypatch):
    monkeypatch.setattr(plain._Check, "_plan_by_default", lambda *arguments: None)
    result = counted(common_cause(1e-10)[0], "split")
    assert result.status == "unreliable" and math.isnan(result.interval[0])
    assert "may have missed models" in result.message and "literals 71." in result.message


def test_a_run_that_ends_before_the_searches_has_no_interval_and_says_what_was_found(
    monkeypatch, no_case_splits, tmp_path
):
    def stop(*arguments):
        raise Stopped("time_limit")

    monkeypatch.setattr(Examination, "_try_witnesses", stop)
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

    monkeypatch.setattr("satsplit.pilots.pilot.Pilot.read", stop)
    skip_steps(monkeypatch, counting.estimate_unsimplified)
    result = count([*pigeons(10, 20), [230, -230]], method, rng=0, workers=1)
    assert result.status == "not-reached" and "A solver proved a count of at least " in result.message
    # One model proves the free variables' factor, and a listing may have found more.
    found = 10**result.log10_lower_bound / 2**30
    assert found == pytest.approx(round(found)) and 1 <= round(found) <= (1 if method == "split" else math.perm(20, 10))


def test_the_replicates_of_a_fooled_plan_are_not_resumed(tmp_path):
    text, truth = common_cause(1e-10)
    with pytest.MonkeyPatch.context() as patch:
        without_audit(patch)
        assert is_right(counted(text, checkpoint=tmp_path / "run"), WIDE)
    first = counted(text, checkpoint=tmp_path / "run")
    assert is_right(first, truth)
    assert counted(text, checkpoint=tmp_path / "run").log10_replicates == first.log10_replicates


def test_samples_come_from_every_case_in_proportion():
    text, _ = common_cause(1.5 * WIDE / 2**70)
    share = sample(io.StringIO(text), 1000, rng=0)[:, 70].mean()
    # Four standard errors: 0.015 from the draws, and 0.008 from the count of the estimated case.
    assert share == pytest.approx(0.6, abs=0.07)


@pytest.mark.parametrize("replicates", [5, 60])
def test_a_case_whose_replicates_all_die_leaves_no_interval(monkeypatch, replicates):
    finish = Experiment._finish

    def fail_unless_a_pilot(experiment, climb, pool, rng):
        return finish(experiment, climb, pool if experiment.trace else pool.take(slice(0)), rng)

    monkeypatch.setattr(Experiment, "_finish", fail_unless_a_pilot)
    result = counted(common_cause(WIDE / 2**70)[0], replicates=replicates)
    assert result.status == "unreliable" and result.value == pytest.approx(WIDE)


@pytest.mark.parametrize(("value", "text"), [(1.2399e20, "1.23e+20"), (1000, "1000"), (0.99999, "0.999"), (4, "4")])
def test_a_printed_bound_is_rounded_down(value, text):
    assert at_least(math.log10(value)) == text
