"""Independent experiments whose estimates multiply or add. A replicate runs each of them once, so it stays unbiased."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Climb, Experiment
from satsplit.splitting.record import Replicate
from satsplit.splitting.stage import Curve


@dataclass(frozen=True, eq=False)
class Compound(ABC):
    terms: tuple["Replicable", ...]
    log_known: float  # of one more term, which is known exactly

    @staticmethod
    @abstractmethod
    def combine(logs: Sequence[float]) -> float:
        """The logarithm of the whole, from those of its terms."""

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

    def step(self, climb: Climb, context: Context) -> Climb | Replicate:
        outcome = self.leaves[len(climb.finished)].step(replace(climb, finished=()), context)
        if isinstance(outcome, Climb):
            return replace(outcome, finished=climb.finished)
        done = Climb(finished=(*climb.finished, outcome))
        if len(done.finished) < len(self.leaves):
            return done
        strict, non_strict, pure_poisson = (
            self._log_answer(iter(logs)) - self.log_scale
            for logs in zip(*(leaf.log_estimates for leaf in done.finished), strict=True)
        )
        levels = tuple(level for leaf in done.finished for level in leaf.levels)
        return Replicate((strict, non_strict, pure_poisson), levels, Curve(), None, done.work)

    def _log_answer(self, of_leaves: Iterator[float]) -> float:
        logs = [self.log_known]
        for term in self.terms:
            logs.append(term._log_answer(of_leaves) if isinstance(term, Compound) else term.log_scale + next(of_leaves))
        return self.combine(logs)


class ExperimentProduct(Compound):
    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return math.fsum(logs)


class ExperimentSum(Compound):
    @staticmethod
    def combine(logs: Sequence[float]) -> float:
        return float(np.logaddexp.reduce(logs))


Replicable = Experiment | Compound
