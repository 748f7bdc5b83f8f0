"""What the contest asks of a counting method."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import Brief, Reading
from satsplit.pilots.tuner import Offer
from satsplit.plain import plain_by_keyword
from satsplit.sat import policy
from satsplit.sat.arithmetic import Number
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Xor, spelt_out


class Counted(NamedTuple):
    """The models that hold one of these cut sets have an estimator of their own."""

    sets: Cubes
    log_count: float  # by its pilots


@plain_by_keyword
class Job(Brief):
    """A formula to count. The contest gives a method one component, which keeps the promises of a `Part`."""

    formula: Formula
    log_others: float = -math.inf  # the count that other cases are known to add to this one's, on its scale
    in_negligible: bool = False  # the formula is a slice of one that is itself negligible
    counted: Counted | None = None  # the winner's estimate will serve only for the other models
    sampling: bool = False  # the winner will be asked to `draw`
    marginals: bool = False  # and for its `log_odds` or, if it estimates, for far more replicates than a count takes
    xor_lines: bool = False  # the input had some, which the formula spells out
    method: str = "auto"  # the keywords of `count`
    algorithm: str = "chains"
    order: str = "systematic"

    @property
    def log_scale(self) -> float:
        """An experiment estimates the chance that shown values, drawn by weight, extend to a model."""
        return self.formula.log_total_weight

    def price(self, offer: Offer) -> float:
        """The nominal seconds of its replicates, to the default error."""
        return offer.price(self.variance_goal) * (policy.MARGINALS_PRICE if self.marginals else 1)

    def xors(self) -> list[Xor]:
        """Those that a solver should reason on. Among the gates of a circuit, that costs more than it gains."""
        xors = spelt_out(self.formula, self.run.check)
        spelling = sum(1 << len(variables) - 1 for variables, _ in xors)
        return xors if self.xor_lines or spelling >= policy.LINEAR_SHARE * self.formula.clause_count else []

    @property
    def keep(self) -> int:
        """For the audit."""
        return policy.AUDIT_SAMPLE if self.formula.variables <= policy.MANY_VARIABLES else policy.SMALL_SAMPLE


def margin(offer: Offer) -> float:
    """How far the logarithm of its estimate may be from the truth."""
    return policy.SETTLED_MARGIN if offer.settled else policy.UNSETTLED_MARGIN


class Method(ABC):
    """One way to count one component, a turn at a time. Costs are nominal seconds of counted work.

    The contest reads a shallow copy made after each turn, while the next may be under way on another thread. So all
    that it reads, and all that `hear` reads, must rest on attributes that a turn replaces and does not change in place.
    """

    name: str  # in results. The contest gives each entrant that of its row
    count: Number | None = None  # an exact count, which ends the contest
    offer: Offer | None = None  # an experiment that estimates the count, with its variance and cost
    spent = 0.0
    # What it will have spent after a next step that cannot be cut, such as a pilot. Infinite once it gives up.
    foreseen = 0.0
    hopeful = False  # it has reason to expect an exact count soon, and is given more time
    needs_audit = True  # its offers may miss a part of the models without a sign
    has_score = True  # it is led by how near an assignment is to a model, and so can be led astray
    decides_hidden = False  # the hidden variables have values in its models, the only ones that fit

    def __init__(self, job: Job) -> None:
        """Light, as a method may never get a turn."""
        self.job, self.formula = job, job.formula

    @classmethod
    def takes(cls, job: Job) -> bool:
        return True

    @property
    def log_bound(self) -> float:
        """A lower bound on the count that its work so far has proved."""
        return -math.inf

    @property
    def log_hint(self) -> float:
        """What the count is most likely above, for its rivals to `hear`."""
        return max(self.log_bound, self.offer.log_answer - margin(self.offer) if self.offer else -math.inf)

    def hear(self, log_hint: float) -> None:  # noqa: B027
        """The highest of all the methods' hints, before each turn. After the first it may change only `foreseen`."""

    @abstractmethod
    def advance(self, budget: float) -> None:
        """Take one step that cannot be cut, or work for about `budget`. Call `job.run.check` several times a second."""

    def assignments(self, model: Any, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        """The variables' values in survivors of the offer's model. If it is static, an executor can run it too."""
        raise NotImplementedError(f"{type(self).__name__} makes offers, so the audit needs its survivors")

    def survivors(self, reading: Reading, rng: np.random.Generator) -> NDArray[np.int8]:
        """Models in which replicates of its offer ended, as rows of 1 and -1. Undecided hidden variables are 0."""
        raise NotImplementedError(f"{type(self).__name__} makes offers, so the audit needs its survivors")

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Once it has an exact count: models by weight, as rows. The hidden variables may hold anything."""
        raise NotImplementedError(f"{type(self).__name__} cannot draw, so it must not take a job that is sampling")

    def log_odds(self) -> NDArray[np.float64]:
        """Once it has an exact count: each variable's log odds of being true. The hidden ones may have anything."""
        raise NotImplementedError(f"{type(self).__name__} has no odds, so it must not take a job that is sampling")
