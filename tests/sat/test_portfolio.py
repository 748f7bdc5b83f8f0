"""The portfolio, among made-up methods."""

import logging
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from satsplit.pilots.tuner import TunedEstimator
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Method, Status
from satsplit.sat.portfolio import methods
from satsplit.sat.portfolio.methods import MethodEntry
from satsplit.sat.portfolio.portfolio import Phase, Portfolio
from tests.sat.jobs import job_for


class Exact(Method):
    """Has the count after one work unit."""

    expects_exact = False

    def advance(self, budget, log_hint):
        spent = self.status.spent + budget
        self.status = Status(spent=spent, count=7 if spent >= 1 else None, expects_exact=self.expects_exact)


class Confident(Exact):
    expects_exact = True


class Cheap(Method):
    """Has a settled estimator after its first slice."""

    cost, log_estimate = 0.01, 2.0

    def advance(self, budget, log_hint):
        statistics = SimpleNamespace(log_estimate=self.log_estimate)
        tuned = TunedEstimator(None, self.job.variance_goal, self.cost, statistics, True)
        self.status = Status(tuned=tuned, next_spent=math.inf)


class Middling(Cheap):
    cost = 0.1


class Costly(Cheap):
    cost = 1.0


class Costliest(Cheap):
    cost = 10.0


class Waiting(Cheap):
    """Takes part once another method has shown that there are models."""

    def work_due(self, log_hint):
        return super().work_due(log_hint) if log_hint > 0 else math.inf


class CheapAndLow(Cheap):
    log_estimate = -2.0


class Refusing(Cheap):
    @classmethod
    def takes(cls, job):
        return False


class Unsuited(Method):
    def advance(self, budget, log_hint):
        self.status = Status(next_spent=math.inf)


@pytest.fixture
def chosen(monkeypatch):
    def run(*kinds, portfolio=None, **limits):
        monkeypatch.setattr(methods, "METHODS", [MethodEntry(kind.__name__, kind, {"test": 1.0}) for kind in kinds])
        with job_for(Formula.from_clauses(2, [[1, 2]])) as job:
            leaf = (portfolio or Portfolio()).run(Phase("test", **limits), job)
        return leaf and leaf.method.name

    return run


def test_the_table_names_only_kinds_of_phase_that_it_describes():
    """A share for a mistyped kind would silently never be used."""
    kinds = {kind for entry in methods.METHODS for kind in entry.shares}
    assert all(f"``{kind}``" in methods.__doc__ for kind in kinds)


def test_an_exact_count_is_awaited_for_a_share_of_the_best_cost(chosen):
    assert chosen(Exact, Costliest) == "Exact"
    assert chosen(Exact, Cheap) == "Cheap"
    assert chosen(Confident, Middling) == "Confident" and chosen(Exact, Middling) == "Middling"


def test_the_cheapest_estimator_is_chosen_unless_it_is_far_too_low(chosen):
    assert chosen(Costly, Cheap) == "Cheap"
    assert chosen(CheapAndLow, Costly) == "Costly"


def test_a_method_learns_what_the_others_have_found(chosen):
    assert chosen(Waiting) is None
    assert chosen(Waiting, Costly) == "Waiting"


def test_a_method_that_does_not_take_the_formula_stays_out(chosen):
    assert chosen(Refusing, Costly) == "Costly"
    assert chosen(Refusing) is None
    assert chosen(Refusing, Exact, budget=2) == "Exact"


def test_limits_end_a_phase_and_the_next_goes_on_from_there(chosen):
    assert chosen(Costly, budget=1, cost_limit=5) is None
    portfolio = Portfolio()
    assert chosen(Exact, portfolio=portfolio, budget=0.6, shortest_slice=0.6) is None
    assert chosen(Exact, portfolio=portfolio, budget=0.7, shortest_slice=0.5) == "Exact"


@pytest.mark.parametrize(
    ("kinds", "limits", "reason"),
    [
        ((Cheap, Exact), {}, "is chosen: it estimates about 7.39"),
        ((Costliest, Exact), {}, "is dropped, as Exact finished first"),
        ((Exact, Cheap), {}, "is dropped: it had no result within its share of what Cheap will cost"),
        ((Costly, Cheap), {}, "is dropped, as it costs more than Cheap"),
        ((CheapAndLow, Costly), {}, "is dropped, as it is far lower than Costly"),
        ((Waiting, Unsuited), {}, "is set aside before its first time slice"),
        ((Unsuited, Cheap), {}, "is dropped, as it does not suit this formula"),
        ((Costly,), {"cost_limit": 5}, "and this phase allows 5"),
        ((Exact,), {"budget": 0.5}, "is set aside: it had no result within the budget"),
    ],
)
def test_the_log_gives_each_methods_cost_and_why_it_was_dropped(chosen, caplog, kinds, limits, reason):
    with caplog.at_level(logging.INFO, "satsplit"):
        chosen(*kinds, **limits)
    (line,) = (line for line in caplog.messages if line.startswith(f"the formula: {kinds[0].__name__} ("))
    assert " work units, " in line and reason in line


class Predicting(Exact):
    """Knows when it will have the count."""

    def advance(self, budget, log_hint):
        super().advance(budget, log_hint)
        self.status = replace(self.status, work_to_exact=max(1 - self.status.spent, 0.01))


class Procrastinating(Method):
    """Always predicts the count soon, and never has it."""

    def advance(self, budget, log_hint):
        self.status = Status(spent=self.status.spent + budget, work_to_exact=0.1)


class Failing(Method):
    def advance(self, budget, log_hint):
        self.status = Status(spent=self.status.spent + budget)


def test_a_predicted_exact_count_is_awaited_only_if_it_is_quicker_and_for_a_limited_time(chosen):
    assert chosen(Predicting, Middling) == "Predicting"
    assert chosen(Predicting, Cheap) == "Cheap"
    assert chosen(Procrastinating, Middling) == "Middling"


def test_a_predicted_exact_count_soon_gets_most_of_the_work(monkeypatch):
    entries = [MethodEntry("failing", Failing, {"test": 1.0}), MethodEntry("predicting", Predicting, {"test": 0.05})]
    monkeypatch.setattr(methods, "METHODS", entries)
    with job_for(Formula.from_clauses(2, [[1, 2]])) as job:
        assert (portfolio := Portfolio()).run(Phase("test"), job).method.name == "predicting"
    assert portfolio.spent < 1.5


def test_a_method_with_a_small_share_is_imported_only_if_it_gets_a_turn(monkeypatch):
    entries = [MethodEntry("cheap", Cheap, {"test": 1.0}), MethodEntry("absent", "no_such_module:X", {"test": 0.01})]
    monkeypatch.setattr(methods, "METHODS", entries)
    with job_for(Formula.from_clauses(2, [[1, 2]])) as job:
        assert Portfolio().run(Phase("test"), job).method.name == "cheap"
