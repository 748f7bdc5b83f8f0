"""Independent experiments whose estimates multiply or add. A replicate runs each of them once, so it stays unbiased."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.record import Replicate, Spread
from satsplit.splitting.stage import ESTIMATORS, Curve, PerEstimator

DIED_OUT = Spread(1.0, 1.0)  # as for a single family


@dataclass(frozen=True, eq=False)
class Compound(ABC):
    terms: tuple["Replicable", ...]
    log_known: float  # of one more term, which is known exactly

    bounded = False  # its replicates do not keep each term's draws apart

    @staticmethod
    @abstractmethod
    def combine(logs: Sequence[float]) -> float:
        """The logarithm of the whole, from those of its terms."""

    @abstractmethod
    def share(self, index: int, log_term: float, log_whole: float) -> float:
        """How much of a term's relative error the whole has."""

    @cached_property
    def log_scale(self) -> float:
        return self.combine([self.log_known, *(term.log_scale for term in self.terms)])

    @cached_property
    def leaves(self) -> tuple[Experiment, ...]:
        return tuple(leaf for term in self.terms for leaf in term.leaves)

    @property
    def unbiased(self) -> bool:
        return all(leaf.unbiased for leaf in self.leaves)

    def with_models(self, models: Iterator[Any]) -> "Compound":
        return replace(self, terms=tuple(term.with_models(models) for term in self.terms))

    def step(self, climb: PartialReplicate, context: Context) -> PartialReplicate | Replicate:
        outcome = self.leaves[len(climb.finished)].step(replace(climb, finished=()), context)
        if isinstance(outcome, PartialReplicate):
            return replace(outcome, finished=climb.finished)
        done = PartialReplicate(finished=(*climb.finished, outcome))
        return done if len(done.finished) < len(self.leaves) else self.joined(done.finished)

    def joined(self, finished: Sequence[Replicate]) -> Replicate:
        """From a replicate of each leaf."""
        wholes = [self._whole(iter(finished), index) for index in range(len(ESTIMATORS))]
        log_estimates = PerEstimator(*(log - self.log_scale for log, _ in wholes))
        levels, work = tuple(level for leaf in finished for level in leaf.levels), sum(leaf.work for leaf in finished)
        return Replicate(log_estimates, levels, Curve(), None, work, spread=wholes[1][1])

    def _whole(self, of_leaves: Iterator[Replicate], estimator: int) -> tuple[float, Spread]:
        """The logarithm of the answer, and its spread to first order."""
        found = []
        for term in self.terms:
            if isinstance(term, Compound):
                found.append(term._whole(of_leaves, estimator))
            else:
                leaf = next(of_leaves)
                found.append((term.log_scale + leaf.log_estimates[estimator], leaf.spread))
        whole = self.combine([self.log_known, *(log for log, _ in found)])
        shares = [
            (self.share(index, log, whole), spread if log > -math.inf else DIED_OUT)
            for index, (log, spread) in enumerate(found)
            if whole > -math.inf
        ]
        return whole, Spread(*(math.fsum(p**power * spread[power - 2] for p, spread in shares) for power in (2, 3)))


class ExperimentProduct(Compound):
    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return math.fsum(logs)

    def share(self, index: int, log_term: float, log_whole: float) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class ExperimentSum(Compound):
    expected_shares: tuple[float, ...]  # of the terms, by their pilots

    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return float(np.logaddexp.reduce(logs))

    def share(self, index: int, log_term: float, log_whole: float) -> float:
        """A term that collapses in every replicate must not look harmless for it."""
        return max(math.exp(log_term - log_whole), self.expected_shares[index])


Replicable = Experiment | Compound
