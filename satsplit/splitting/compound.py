"""Products and sums of independent experiments, which can be replicated as if they were one experiment.

The count of a formula may be a product over its components, or a sum over cases, and these may be nested. Such a
compound is a tree whose leaves are experiments. One replicate of it runs each leaf once and combines their estimates.
The leaves are independent, so the combined estimate is unbiased if theirs are.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.splitting.context import Context
from satsplit.splitting.estimator_names import ESTIMATORS
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.record import Replicate, Spread
from satsplit.splitting.stage import Curve, PerEstimator
from satsplit.structs import struct

# The relative variance and third moment that are assumed for a term whose estimate is 0 because no particle survived.
# They are the largest values that `ancestry.lineage_spread` can give, which it nears when all the survivors descend
# from one ancestor.
DIED_OUT = Spread(1.0, 1.0)


@struct
class Compound(ABC):
    """A product or a sum of experiments and of other compounds, which offers the same interface as `Experiment`."""

    terms: tuple["Replicable", ...]
    # The logarithm of a constant that is known exactly. The constant is one more factor in a product, and one more
    # summand in a sum.
    log_known: float

    # False, because a compound is not a plain mean of independent draws in [0, 1]. The rigorous interval for such means
    # (see `betting.py`) would need the draws of each term separately, and a compound's replicates do not keep them.
    bounded = False

    @staticmethod
    @abstractmethod
    def combine(logs: Sequence[float]) -> float:
        """Return the logarithm of the product or sum, given the logarithms of its terms."""

    @abstractmethod
    def share(self, index: int, log_term: float, log_whole: float) -> float:
        """Return the relative change in the compound's value per unit of relative change in term number `index`.

        `log_term` and `log_whole` are the logarithms of one replicate's estimates of that term and of the compound.
        """

    @cached_property
    def log_scale(self) -> float:
        """The logarithm of the value that the compound would have if the event of every leaf had probability 1."""
        return self.combine([self.log_known, *(term.log_scale for term in self.terms)])

    @cached_property
    def leaves(self) -> tuple[Experiment, ...]:
        """The experiments at the leaves of the tree, in the order in which a replicate runs them."""
        return tuple(leaf for term in self.terms for leaf in term.leaves)

    @property
    def unbiased(self) -> bool:
        return all(leaf.unbiased for leaf in self.leaves)

    def with_models(self, models: Iterator[Any]) -> "Compound":
        """Return a copy of this compound whose leaves, in order, take their models from the iterator `models`."""
        return replace(self, terms=tuple(term.with_models(models) for term in self.terms))

    def step(self, partial: PartialReplicate, context: Context) -> PartialReplicate | Replicate:
        """Cross the next stage or stages of the first unfinished leaf, and return the replicate's new state.

        The state becomes a finished `Replicate` once all the leaves have finished.
        """
        outcome = self.leaves[len(partial.finished)].step(replace(partial, finished=()), context)
        if isinstance(outcome, PartialReplicate):
            return replace(outcome, finished=partial.finished)
        done = PartialReplicate(finished=(*partial.finished, outcome))
        return done if len(done.finished) < len(self.leaves) else self.joined(done.finished)

    def joined(self, finished: Sequence[Replicate]) -> Replicate:
        """Combine one finished replicate of each leaf into a replicate of the compound.

        The result lists the stages of all the leaves, and has no tail curve and no sample of survivors. Like any
        replicate's estimates, its estimates are divided by exp(`log_scale`).
        """
        wholes = [self._evaluate(iter(finished), index) for index in range(len(ESTIMATORS))]
        log_estimates = PerEstimator(*(log - self.log_scale for log, _ in wholes))
        _, spread = wholes[ESTIMATORS.index("non-strict")]
        levels = tuple(level for leaf in finished for level in leaf.levels)
        work = sum(leaf.work for leaf in finished)
        return Replicate(log_estimates, levels, Curve(), None, work, spread=spread)

    def _evaluate(self, of_leaves: Iterator[Replicate], estimator: int) -> tuple[float, Spread]:
        """Return the logarithm of the compound's estimate, and its relative variance and third moment as a `Spread`.

        To first order, the relative variance is the sum over the terms of `share**2` times the term's relative
        variance. The third moment is found in the same way, with `share**3`. A term whose estimate is 0 is given the
        moments `DIED_OUT`. If the compound's own estimate is 0, both of its moments are 0.

        `of_leaves` yields a replicate for each leaf in order, and `estimator` is an index into `ESTIMATORS`.
        """
        found = []
        for term in self.terms:
            if isinstance(term, Compound):
                found.append(term._evaluate(of_leaves, estimator))
            else:
                leaf = next(of_leaves)
                found.append((term.log_scale + leaf.log_estimates[estimator], leaf.spread))
        whole = self.combine([self.log_known, *(log for log, _ in found)])
        parts = [
            (self.share(index, log, whole), spread if log > -math.inf else DIED_OUT)
            for index, (log, spread) in enumerate(found)
            if whole > -math.inf
        ]
        variance = math.fsum(share**2 * spread.variance for share, spread in parts)
        third_moment = math.fsum(share**3 * spread.third_moment for share, spread in parts)
        return whole, Spread(variance, third_moment)


class ExperimentProduct(Compound):
    """A product of independent estimates, such as the counts of a formula's components."""

    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return math.fsum(logs)

    def share(self, index: int, log_term: float, log_whole: float) -> float:
        return 1.0


@struct
class ExperimentSum(Compound):
    """A sum of independent estimates, such as the counts of a formula's disjoint cases."""

    # Each term's share of the sum, as its pilots estimated it.
    expected_shares: tuple[float, ...]

    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return float(np.logaddexp.reduce(logs))

    def share(self, index: int, log_term: float, log_whole: float) -> float:
        """Return the term's share of this replicate's sum, or the share that its pilots expected if that is larger.

        If only this replicate's share were used, a term that every replicate badly underestimates would seem too small
        for its error to matter.
        """
        return max(math.exp(log_term - log_whole), self.expected_shares[index])


# Anything that a run can replicate.
Replicable = Experiment | Compound
