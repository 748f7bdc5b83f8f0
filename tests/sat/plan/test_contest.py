"""The contest, among made-up methods."""

import math
from types import SimpleNamespace

import pytest

from satsplit.pilots.tuner import Offer
from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Method
from satsplit.sat.plan.contest import Contest
from satsplit.sat.policy import Heat, Row
from tests.sat.jobs import job_for


class Plodder(Method):
    """Has the count after a second."""

    def advance(self, budget):
        self.spent += budget
        self.count = 7 if self.spent >= 1 else None


class Cheap(Method):
    cost, log_answer = 0.01, 2.0

    def advance(self, budget):
        reading = SimpleNamespace(log_answer=self.log_answer)
        self.offer, self.foreseen = Offer(None, self.job.variance_goal, self.cost, reading, True), math.inf


class Middling(Cheap):
    cost = 0.1


class Hopeful(Plodder):
    hopeful = True


class Dear(Cheap):
    cost = 1.0


class Dearest(Cheap):
    cost = 10.0


class Listener(Cheap):
    """Takes part once a rival has shown that there are models."""

    foreseen = math.inf

    def hear(self, log_hint):
        if log_hint > 0 and not self.offer:
            self.foreseen = 0.0


class CheapAndLow(Cheap):
    log_answer = -2.0


class Choosy(Cheap):
    @classmethod
    def takes(cls, job):
        return False


@pytest.fixture
def winner(monkeypatch):
    def decide(*kinds, contest=None, **limits):
        rows = [Row(kind.__name__, kind, {"test": 1.0}) for kind in kinds]
        monkeypatch.setattr(policy, "METHODS", rows)
        with job_for(Formula.from_clauses(2, [[1, 2]])) as job:
            decided = (contest or Contest()).decide(Heat("test", **limits), job)
        return decided and decided.method.name

    return decide


def test_an_exact_count_is_awaited_for_a_share_of_the_best_price(winner):
    assert winner(Plodder, Dearest) == "Plodder"
    assert winner(Plodder, Cheap) == "Cheap"
    assert winner(Hopeful, Middling) == "Hopeful" and winner(Plodder, Middling) == "Middling"


def test_the_cheapest_offer_wins_unless_it_is_far_too_low(winner):
    assert winner(Dear, Cheap) == "Cheap"
    assert winner(CheapAndLow, Dear) == "Dear"


def test_a_method_hears_what_its_rivals_have_found(winner):
    assert winner(Listener) is None
    assert winner(Listener, Dear) == "Listener"


def test_a_method_that_does_not_take_the_formula_stays_out(winner):
    assert winner(Choosy, Dear) == "Dear"
    assert winner(Choosy) is None
    assert winner(Choosy, Plodder, budget=2) == "Plodder"


def test_limits_end_a_heat_and_the_next_goes_on_from_there(winner):
    assert winner(Dear, budget=1, price=5) is None
    contest = Contest()
    assert winner(Plodder, contest=contest, budget=0.6, turn=0.6) is None
    assert winner(Plodder, contest=contest, budget=0.7, turn=0.5) == "Plodder"
