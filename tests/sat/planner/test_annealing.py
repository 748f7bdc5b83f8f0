"""Annealing end to end, alone and in the default schedule."""

import io
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import satsplit
from benchmarks.size import bethe_log10
from benchmarks.spin_models import ising_torus, potts, three_spin
from satsplit.sat.dimacs import load
from satsplit.sat.methods.annealing import policy
from satsplit.sat.methods.annealing.method import Annealing
from satsplit.sat.methods.annealing.model import AnnealingModel
from satsplit.sat.methods.annealing.reverse import RoundTrip
from satsplit.sat.methods.annealing.tuner import AnnealingTuner
from satsplit.sat.planner import counting, eliminating
from satsplit.sat.planner import policy as planner_policy
from satsplit.sat.planner.outcomes import GaveUp
from satsplit.sat.portfolio import methods
from tests.sat.formulas import brute_force, dimacs, mixed, pigeons, random_cnf, true_marginals
from tests.sat.jobs import BY_STRUCTURE, job_for, leave_only, skip_steps

PIGEONS = pigeons(8, 12)


def count(text, method="annealing", **options):
    return satsplit.count(io.StringIO(text) if isinstance(text, str) else text, method, **{"rng": 0} | options)


def is_near(result, log10):
    """Return whether a result converged within four standard errors of the truth, or about two half-widths."""
    return (
        result.status == "converged"
        and abs(result.log10 - log10) <= 2 * (result.log10_interval[1] - result.log10) + 1e-9
    )


@pytest.fixture
def no_mini_buckets(monkeypatch):
    monkeypatch.setattr(eliminating, "_sampled", lambda planner, component: None)


@pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")
@pytest.mark.parametrize("kind", ["mc", "wmc"])
@pytest.mark.parametrize("seed", range(15))
def test_small_formulas_are_right_or_get_no_interval(seed, kind, monkeypatch):
    monkeypatch.setattr(planner_policy, "PLAIN_TUNING", 0.2)
    formula = mixed(seed, kind)
    result, truth = count(dimacs(formula), replicates=40), brute_force(formula)
    if result.status == "exact":
        assert result.value == pytest.approx(float(truth), rel=1e-9, abs=0)
    elif not math.isnan(result.log10_interval[0]):
        assert abs(result.value / float(truth) - 1) < 0.1
    else:
        # Only a formula without a model, or with weights of 1e-30, may defeat annealing.
        assert not truth or min(filter(None, formula.weights.values())) < 1e-20


def test_it_names_itself_and_counts_its_updates():
    result = count(PIGEONS)
    assert is_near(result, math.log10(math.perm(12, 8)))
    assert (result.details["method"], result.details["algorithm"], result.tail) == ("annealing", "annealing", None)
    assert result.gibbs_updates >= 8 * 512 * len(result.log10_replicates)


def test_it_obeys_particles_and_sweeps(monkeypatch):
    stages, reweight = [], AnnealingModel.reweight
    monkeypatch.setattr(
        AnnealingModel, "reweight", lambda *arguments: stages.append(arguments[2]) or reweight(*arguments)
    )
    assert is_near(count(PIGEONS, particles=1000, sweeps=3), math.log10(math.perm(12, 8)))
    assert (stages[-1].particles, stages[-1].sweeps) == (1024, 3)


def test_it_refuses_what_it_cannot_count():
    with pytest.raises(satsplit.InputError, match="method annealing cannot count a projection"):
        count([[1, 2], [2, 3]], projection=[1])
    with pytest.raises(satsplit.InputError, match="never estimated"):
        count([[1, 2]], weights={1: -1, -1: 2})
    with pytest.warns(satsplit.InputWarning, match="the estimate is by annealing"):
        count(PIGEONS, order="random")


@pytest.mark.parametrize("clauses", [[[1], [-1]], [[1, 2], [1, -2], [-1, 2], [-1, -2]]])
def test_it_reaches_nothing_without_a_model(clauses):
    assert count(clauses).status == "not-reached"


def test_the_default_anneals_a_large_random_formula():
    clauses = random_cnf(1200, 3000, 1).clauses()
    result = count(clauses, "auto")
    assert (result.status, result.details["estimated_by"]) == ("converged", ["annealing"])
    # Belief propagation is within a factor of about 2 on such formulas, whatever their size.
    assert abs(result.log10 - bethe_log10(1200, clauses)) < 0.4


@pytest.mark.parametrize(("side", "coupling", "encoding"), [(30, 0.3, "parameter"), (28, 0.5, "bond")])
def test_the_default_anneals_a_lattice(side, coupling, encoding, no_mini_buckets):
    model = ising_torus(side, coupling, encoding)
    result = count(model.dimacs(), "auto")
    assert is_near(result, model.log10) and result.details["estimated_by"] == ["annealing"]


def test_a_network_is_annealed_in_place_of_a_long_elimination(no_mini_buckets, monkeypatch):
    monkeypatch.setattr(planner_policy, "WEIGHTED_ELIMINATION", 0.01)
    monkeypatch.setattr(planner_policy, "ELIMINATION_PER_LITERAL", 0)
    monkeypatch.setattr(planner_policy, "ESTIMATE_SHARE", 100)
    spins, agree = 26, math.exp(0.05)
    edges = [f"2 {a} {b}" for a in range(spins) for b in range(a)]
    text = " ".join(
        ["MARKOV", str(spins), *["2"] * spins, str(len(edges)), *edges, *[f"4 {agree} 1 1 {agree}"] * len(edges)]
    )
    truth = sum(math.comb(spins, k) * agree ** (math.comb(k, 2) + math.comb(spins - k, 2)) for k in range(spins + 1))
    result = count(text, "auto")
    assert is_near(result, math.log10(truth)) and result.details["estimated_by"] == ["annealing"]


def test_the_audit_accepts_the_two_phases_of_a_magnet_by_a_round_trip(no_mini_buckets, caplog):
    model = ising_torus(20, 0.6)
    # A field on one spin makes one phase nine times as heavy as the other, and by symmetry leaves the count as it was.
    model.weights |= {1: 1.8, -1: 0.2}
    with caplog.at_level(logging.INFO, "satsplit"):
        # The audit's few chains find the lighter phase in most runs, but not in all.
        assert all(is_near(count(model.dimacs(), "auto", rng=seed), model.log10) for seed in range(5))
    assert "it is not missed" in caplog.text and "tempering" not in caplog.text


def test_a_round_trip_from_a_missed_phase_does_not_accept_it(monkeypatch):
    monkeypatch.setattr(AnnealingTuner, "_passes_round_trip", lambda self, tuned: True)
    model = three_spin(44, 0.95)
    formula = load(io.StringIO(model.dimacs()))
    # The first clause of each triple has the negations of its spins, and all the products are true in the ordered
    # state.
    spins = {-literal for clause in model.clauses[::8] for literal in clause[:3]}
    ordered = np.array([[v in spins or v > 44 for v in range(1, model.variables + 1)]])
    with job_for(formula) as job:
        method = Annealing(job)
        method.finish(0.5)
        assert not method.is_shown_to_reach(ordered, is_frozen=True)


def test_annealing_slows_down_to_cross_a_first_order_transition(no_mini_buckets, caplog):
    model = potts(30, 8, 5.2)
    with caplog.at_level(logging.INFO, "satsplit"):
        assert is_near(count(model.dimacs(), "auto"), model.log10)
    assert "hysteresis" in caplog.text


@pytest.mark.parametrize(("lingering", "is_heavy"), [(0, False), (-20, True), (20, False)])
def test_a_round_trip_shows_chains_that_linger_in_the_ordered_phase(lingering, is_heavy):
    # Near equilibrium, log weights of the variance v have the mean -v / 2 each way.
    forwards, backwards = np.random.default_rng(1).normal(-0.5, 1, (2, 8, 512))
    backwards[3, ::25] += lingering
    trip = RoundTrip([], forwards, backwards[:, :256], [backwards[:, 256:]])
    assert (trip.excess_variance > policy.MOST_EXCESS_VARIANCE) == is_heavy


def test_a_transition_that_cannot_be_crossed_gives_no_interval(monkeypatch):
    model = potts(50, 16, 6.6)
    monkeypatch.setattr(planner_policy, "PLAIN_TUNING", 0.3)
    monkeypatch.setattr(planner_policy, "PLAIN_ROUNDS", 1)
    result = count(model.dimacs())
    assert result.status == "unreliable" and "first-order transition" in result.message
    # Without the round trip and the audit, the replicates agree on an estimate that is far too low.
    monkeypatch.setattr(AnnealingTuner, "_passes_round_trip", lambda self, tuned: True)
    monkeypatch.setattr(Annealing, "needs_audit", False)
    fooled = count(model.dimacs())
    assert fooled.status == "converged" and fooled.log10 < model.log10 - 3


def test_no_other_estimator_is_accepted_for_a_model_with_hysteresis(monkeypatch):
    class Unchecked(Annealing):
        """An estimator that misses the ordered phase and shows no sign of it."""

        def start(self):
            tuner = super().start()
            tuner._passes_round_trip = lambda tuned: True
            return tuner

    chosen = []
    (annealing,) = (entry for entry in methods.METHODS if entry.name == "annealing")
    other = methods.MethodEntry("other", Unchecked, shares={"structured": 0.1}, patience=100)
    monkeypatch.setattr(methods, "METHODS", [replace(annealing, patience=1), other])
    monkeypatch.setattr(counting, "anneal_to_the_end", lambda *_: chosen.append("annealing") or GaveUp("it is a test"))
    skip_steps(monkeypatch, *BY_STRUCTURE)
    result = count(potts(50, 16, 6.6).dimacs(), "auto")
    assert chosen == ["annealing"] and result.status == "unreliable"


def test_the_audit_objects_to_models_that_annealing_misses():
    large, small = [[1, x] for x in range(2, 42)] * 10, [[-1, y] for y in range(42, 102)]
    result = count(large + small)
    assert result.status == "unreliable" and result.message.startswith("Annealing missed part of the count")


def test_the_audit_of_annealing_alone_can_move_through_weighted_gates():
    model = three_spin(12, 0.9)
    result = count(model.dimacs())
    # Chains that cannot move would each pass for a mode, and have a cube counted.
    assert is_near(result, model.log10) and result.details["audit"]["slices"] == 0


def test_marginals_include_the_folded_variables():
    spins = potts(3, 3, 4)
    formula = load(io.StringIO(spins.dimacs() + "c p weight 1 3 0\nc p weight -1 1 0\n"))
    result = satsplit.marginals(io.StringIO(dimacs(formula)), "annealing", rng=0)
    assert result.status == "converged"
    assert np.abs(result.value - true_marginals(formula)).max() < 0.02


def test_samples_are_models_in_the_right_proportions(monkeypatch):
    leave_only("annealing", monkeypatch)
    skip_steps(monkeypatch, eliminating.eliminate)
    rows = satsplit.sample(PIGEONS, 3000, rng=0).reshape(-1, 8, 12)
    assert (rows.sum(axis=2) == 1).all() and (rows.sum(axis=1) <= 1).all()
    assert np.abs(rows.mean(axis=0) - 1 / 12).max() < 5 * math.sqrt(11 / 144 / 3000)


def test_threads_an_executor_and_a_resumed_checkpoint_give_the_same_result(tmp_path, monkeypatch):
    text, path = ising_torus(6, 0.3).dimacs(), tmp_path / "run.ckpt"
    expected = count(text, workers=1).log10_replicates
    assert count(text, workers=2).log10_replicates == expected
    with ThreadPoolExecutor(2) as pool:
        assert count(text, executor=pool).log10_replicates == expected
    calls, reweight = iter(range(16, -100, -1)), AnnealingModel.reweight

    def interrupted(*arguments):
        if not next(calls):
            raise KeyboardInterrupt
        return reweight(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(AnnealingModel, "reweight", interrupted)
        assert count(text, workers=1, checkpoint=path).interrupted
    assert count(text, checkpoint=path).log10_replicates == expected
