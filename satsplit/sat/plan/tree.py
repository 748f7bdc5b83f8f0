"""A plan: how a formula's count is made of exact numbers and estimates. Each node knows its own count's scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.tuner import TunedEstimator
from satsplit.sat.arithmetic import Number, log, product, total
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Method
from satsplit.sat.simplify.reduction import Reduction
from satsplit.splitting.compound import ExperimentProduct, ExperimentSum, Replicable
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Ladder


@dataclass(frozen=True, eq=False)
class Exact:
    known: Number
    method: Method  # which can draw the models, and has their chances

    experiment = None

    @cached_property
    def log_count(self) -> float:
        return log(self.known)


@dataclass(frozen=True, eq=False)
class Estimated:
    tuned: TunedEstimator
    method: Method

    known = None

    @property
    def experiment(self) -> Experiment:
        return replace(self.tuned.experiment, lineages=True)

    @property
    def log_count(self) -> float:
        return self.tuned.log_answer

    @property
    def needs_audit(self) -> bool:
        """Without weights, a single stage of splitting is plain Monte Carlo, which weighs every region rightly."""
        method, scheme = self.method, self.tuned.experiment.scheme
        is_plain = isinstance(scheme, Ladder) and len(scheme.stages) == 1 and not method.formula.is_uneven
        return method.needs_audit and not (is_plain and method.has_score and self.tuned.settled)

    @property
    def log_at_stake(self) -> float:
        """The count of which the offer's relative error is a share."""
        return self.log_count

    def assignments(self, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        """The variables' values in survivors of its experiment."""
        return self.method.assignments(self.tuned.experiment.model, states, rng)


@dataclass(frozen=True, eq=False)
class Product:
    """Independent components: a plan for each part of the formula's reduction."""

    formula: Formula
    reduction: Reduction
    terms: tuple[Plan, ...] = ()

    @cached_property
    def _exact_part(self) -> Number:
        return product([*self.reduction.factors, *_known(self.terms)])

    @cached_property
    def known(self) -> Number | None:
        return None if self._exact_part and _experiments(self.terms) else self._exact_part

    @cached_property
    def experiment(self) -> Replicable | None:
        if self.known is not None:
            return None
        first, *others = _experiments(self.terms)
        if isinstance(first, Experiment) and not others:
            return replace(first, log_scale=first.log_scale + log(self._exact_part))
        return ExperimentProduct((first, *others), log(self._exact_part))

    @cached_property
    def log_count(self) -> float:
        return math.fsum([self.reduction.log_factor, *(term.log_count for term in self.terms)])

    @cached_property
    def eliminates_projection_variable(self) -> bool:
        if (extension := self.reduction.extension) is None:
            return False
        extension.restore_log_odds(log_odds := np.zeros(extension.variables))
        return bool(np.isnan(log_odds[self.formula.projection_variables - 1]).any())


@dataclass(frozen=True, eq=False)
class Sum:
    """Parts of a formula's models that share no assignment to its shown variables.

    A term is the plan of a case, which may define more variables, or an estimator that a fixed rule restricts to a
    region.
    """

    formula: Formula
    name: str  # unique in the run
    terms: tuple[Plan, ...]

    @cached_property
    def known(self) -> Number | None:
        return None if self.experiment else total(_known(self.terms))

    @cached_property
    def experiment(self) -> Replicable | None:
        if not (estimated := _experiments(self.terms)):
            return None
        shares = tuple(math.exp(term.log_count - self.log_count) for term in self.terms if term.known is None)
        return ExperimentSum(estimated, log(total(_known(self.terms))), shares)

    @cached_property
    def log_count(self) -> float:
        return ExperimentSum.combine([term.log_count for term in self.terms])


# Every node has either `known`, its exact count, or `experiment`, whose replicates estimate it.
# `log_count` is the logarithm of the first, or the pilots' estimate.
Plan = Exact | Estimated | Product | Sum


def leaves(plan: Plan) -> Iterator[Exact | Estimated]:
    """The estimated ones are in the order of its experiment's leaves."""
    if isinstance(plan, Exact | Estimated):
        yield plan
    elif plan.known != 0:
        for term in plan.terms:
            yield from leaves(term)


def _known(terms: tuple[Plan, ...]) -> list[Number]:
    return [term.known for term in terms if term.known is not None]


def _experiments(terms: tuple[Plan, ...]) -> tuple[Replicable, ...]:
    return tuple(term.experiment for term in terms if term.experiment is not None)
