"""Idle cores take turns, openings and simplifications early, and change no result."""

import math
import threading
from copy import copy
from fractions import Fraction

import pytest

import satsplit
from satsplit.runs.errands import Errands
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job, Method
from satsplit.sat.plan.contest import Contest
from satsplit.sat.policy import Heat, Row
from tests.conftest import ROOT
from tests.runs.toy import outcome
from tests.sat.formulas import random_cnf


def apart(*formulas):
    """Side by side, on variables of their own."""
    return [[x + 200 * i * x // abs(x) for x in clause] for i, f in enumerate(formulas) for clause in f.clauses()]


@pytest.fixture
def helped(monkeypatch):
    """The errands that a helper did. Help starts at once."""
    monkeypatch.setattr(policy, "WORTH_HELP", 0)
    done, wait_for = [], Errands._wait_for
    monkeypatch.setattr(Errands, "_wait_for", lambda errands, errand: (done.append(errand), wait_for(errands, errand)))
    return done


QUESTIONS = {
    "rivals": (random_cnf(120, 430, 1), {}),
    "projected": (random_cnf(90, 250, 2), {"projection": range(1, 46)}),
    "components": (apart(random_cnf(70, 200, 3), random_cnf(40, 130, 4), random_cnf(80, 160, 5)), {}),
    "cases": (ROOT / "tests" / "released" / "formulas" / "two-flocks.cnf.xz", {}),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_result_is_that_of_one_core(name, helped, tmp_path):
    formula, keywords = QUESTIONS[name]
    alone = outcome(satsplit.count(formula, rng=1, workers=1, **keywords))
    assert not helped
    for workers in (2, 5):
        assert outcome(satsplit.count(formula, rng=1, workers=workers, **keywords)) == alone
    assert helped
    for workers in (3, 1):  # pilots that were run early are in the checkpoint too
        assert outcome(satsplit.count(formula, rng=1, workers=workers, checkpoint=tmp_path / "f", **keywords)) == alone


def test_samples_and_marginals_are_those_of_one_core(helped):
    formula, _ = QUESTIONS["components"]
    assert (satsplit.sample(formula, 5, rng=1, workers=1) == satsplit.sample(formula, 5, rng=1, workers=3)).all()
    one, three = (satsplit.marginals(formula, abs_error=0.05, rng=1, workers=n).value for n in (1, 3))
    assert (one == three).all() and helped


def decide(monkeypatch, *kinds):
    monkeypatch.setattr(policy, "METHODS", [Row(kind.__name__, kind, {"test": 1.0}) for kind in kinds])
    with Run(Settings(rng=0, workers=2, time_limit=30)) as run:
        winner = Contest().decide(Heat("test"), Job(run=run, name="test", formula=Formula.from_clauses(2, [[1, 2]])))
    return winner, run


class Steady(Method):
    def advance(self, budget):
        self.spent += 1
        self.late() if self.spent == 3 else None

    def late(self):
        self.count = 7


def test_rivals_run_at_once_and_a_losers_early_turn_counts_for_nothing(monkeypatch):
    begun, threads = threading.Event(), threading.active_count()

    class Winner(Steady):
        def late(self):
            assert begun.wait(20)
            self.count = 7

    class Loser(Steady):
        def late(self):
            self.job.run.books.work += 1
            begun.set()
            while True:  # until the run ends it
                self.job.run.check()

    leaf, run = decide(monkeypatch, Winner, Loser)
    assert (leaf.method.name, leaf.known, run.work) == ("Winner", 7, 0)
    assert threading.active_count() == threads


def test_an_error_in_an_early_turn_is_raised_only_if_the_turn_comes(monkeypatch):
    class Faulty(Steady):
        def late(self):
            raise ZeroDivisionError

    assert decide(monkeypatch, Steady, Faulty)[0].method.name == "Steady"
    with pytest.raises(ZeroDivisionError):
        decide(monkeypatch, Faulty, Steady)


@pytest.mark.parametrize("row", policy.METHODS, ids=lambda row: row.name)
def test_a_later_turn_changes_nothing_that_the_contest_reads_from_a_copy(row):
    def reading(method):
        method.hear(30.0)
        return method.spent, method.foreseen, method.log_hint, method.log_bound, method.offer, method.hopeful

    formula = random_cnf(60, 170, 1)
    if row.name == "tempering":
        formula = random_cnf(60, 60, 1, weights={1: Fraction(1, 9)}, support=frozenset(range(1, 61)))
    with Run(Settings(rng=0, workers=1)) as run:
        job, copies = Job(run=run, name="test", formula=formula), []
        if (turns := Contest()._enter(row, job)) is None:
            assert row.name == "truth table"
            return
        (method := turns.method).hear(10.0)
        while len(copies) < 6 and method.count is None and method.foreseen < math.inf:
            method.advance(0.0005)
            copies.append((snapshot := copy(method), reading(snapshot)))
    assert copies and all(reading(snapshot) == read for snapshot, read in copies)
