"""The nodes of a plan, which is a tree that says how a formula's count is made of exact numbers and estimates.

A leaf is an exact count or a tuned estimator. An inner node is a product of independent components, or a sum over
disjoint sets of models. Sums and products of independent unbiased estimates are unbiased, so one replicate of a plan
runs each of its estimators once, and combines their estimates as the tree says.

Every node has three attributes. `known` is its exact count, and `experiment` is what the engine replicates to estimate
its count. Exactly one of those two is None. `log_count` is the natural logarithm of the exact count, or else of the
pilots' estimate.

The children of a product, like those of a sum, are in its attribute `terms`.

The splitting engine is imported only inside the functions that need it, so that an exact count does not load it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import Number, log, product, total
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Method
from satsplit.sat.simplify.reduction import Reduction
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.pilots.tuner import TunedEstimator
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.experiment import Experiment


@struct
class Exact:
    """A leaf whose count is known exactly."""

    known: Number
    # The method that found the count. It is kept because it can also draw models and give their marginals.
    method: Method

    experiment = None

    @cached_property
    def log_count(self) -> float:
        return log(self.known)


@struct
class Estimated:
    """A leaf whose count is estimated by replicates of a tuned estimator."""

    tuned: TunedEstimator
    # The method that tuned the estimator. It is kept because it can read models from the estimator's particles.
    method: Method

    known = None

    @property
    def experiment(self) -> Experiment:
        """The tuned experiment, set to record the genealogy, from which each replicate estimates its own variance."""
        return replace(self.tuned.experiment, lineages=True)

    @property
    def log_count(self) -> float:
        return self.tuned.log_estimate

    @property
    def needs_audit(self) -> bool:
        """Whether the estimator must be audited, because it could miss some of the models without any sign of that.

        This is `Method.needs_audit`, with one exception. Suppose that a method which follows a score has settled on a
        ladder of a single stage, and that every projection variable has the same weight for both values. The estimator
        is then plain Monte Carlo: it draws uniform assignments, and the score has no chance to steer them. It reaches
        all models alike, and needs no audit.
        """
        from satsplit.splitting.schemes import Ladder

        method, scheme = self.method, self.tuned.experiment.scheme
        is_plain = isinstance(scheme, Ladder) and len(scheme.stages) == 1 and not method.formula.is_uneven
        return method.needs_audit and not (is_plain and method.has_score and self.tuned.settled)

    @property
    def log_error_scale(self) -> float:
        """The logarithm of the factor that turns the estimator's relative error into this leaf's absolute error.

        Here the factor is simply the count. The subclass `restricted.Restricted`, which counts only some of the models
        that its estimator reaches, has a different factor.
        """
        return self.log_count

    def assignments(self, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the variables' values in states that survived the experiment, with a row for each state."""
        return self.method.assignments(self.tuned.experiment.model, states, rng)


@struct
class Product:
    """A node whose count is the product of the counts of independent components, and of some known factors."""

    formula: Formula
    # The result of simplifying the formula: the known factors, and the remaining components (`Reduction.parts`).
    reduction: Reduction
    # The plan for each component in `reduction.parts`, in the same order.
    terms: tuple[Plan, ...] = ()

    @cached_property
    def _exact_part(self) -> Number:
        """The product of all the factors that are known exactly."""
        return product([*self.reduction.factors, *_known(self.terms)])

    @cached_property
    def known(self) -> Number | None:
        """The exact count, if every factor is known or some factor is 0. Otherwise it is None."""
        return None if self._exact_part and _experiments(self.terms) else self._exact_part

    @cached_property
    def experiment(self) -> Replicable | None:
        """The experiment that estimates the product, scaled by the exact factors, or None if the count is exact."""
        if self.known is not None:
            return None
        from satsplit.splitting.compound import ExperimentProduct
        from satsplit.splitting.experiment import Experiment

        first, *others = _experiments(self.terms)
        if isinstance(first, Experiment) and not others:
            return replace(first, log_scale=first.log_scale + log(self._exact_part))
        return ExperimentProduct((first, *others), log(self._exact_part))

    @cached_property
    def log_count(self) -> float:
        return math.fsum([self.reduction.log_factor, *(term.log_count for term in self.terms)])

    @cached_property
    def eliminates_projection_variable(self) -> bool:
        """Whether simplification eliminated a projection variable, whose value a sample must derive from the others."""
        if (extension := self.reduction.extension) is None:
            return False
        # Find the eliminated variables by passing dummy log odds to `restore_log_odds`, which sets their entries to
        # NaN.
        log_odds = np.zeros(extension.variables)
        extension.restore_log_odds(log_odds)
        return bool(np.isnan(log_odds[self.formula.projection_variables - 1]).any())


@struct
class Sum:
    """A node whose count is a sum over disjoint sets of the formula's models.

    The sets are disjoint in that no two share an assignment to the projection variables.

    A term is one of two things. It may be the plan of a case or a cube (`cases.py`), whose formula may have extra
    variables after those of `formula`. Or it may be an estimator that runs on `formula` itself but counts only some of
    the models, usually because it discards the survivors that fail a fixed test (`restricted.py`).
    """

    formula: Formula
    terms: tuple[Plan, ...]

    @cached_property
    def known(self) -> Number | None:
        """The exact count, if that of every term is known. Otherwise it is None."""
        return None if self.experiment else total(_known(self.terms))

    @cached_property
    def experiment(self) -> Replicable | None:
        """The experiment that estimates the sum, with the exact terms as a constant, or None if all are exact."""
        if not (estimated := _experiments(self.terms)):
            return None
        from satsplit.splitting.compound import ExperimentSum

        shares = tuple(math.exp(term.log_count - self.log_count) for term in self.terms if term.known is None)
        return ExperimentSum(estimated, log(total(_known(self.terms))), shares)

    @cached_property
    def log_count(self) -> float:
        from satsplit.splitting.compound import ExperimentSum

        return ExperimentSum.combine([term.log_count for term in self.terms])


Plan = Exact | Estimated | Product | Sum


def leaves(plan: Plan) -> Iterator[Exact | Estimated]:
    """Yield the leaves of a plan, except those under a product or a sum whose count is known to be 0.

    The estimated leaves come in the same order as `plan.experiment.leaves`.
    """
    if isinstance(plan, Exact | Estimated):
        yield plan
    elif plan.known != 0:
        for term in plan.terms:
            yield from leaves(term)


def _known(terms: tuple[Plan, ...]) -> list[Number]:
    """Return the counts of the terms that are exact."""
    return [term.known for term in terms if term.known is not None]


def _experiments(terms: tuple[Plan, ...]) -> tuple[Replicable, ...]:
    """Return the experiments of the terms that are estimated."""
    return tuple(term.experiment for term in terms if term.experiment is not None)
