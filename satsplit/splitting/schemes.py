"""Schemes, which choose the next stage of a replicate from the records of the stages crossed so far.

A `Ladder` fixes all its stages beforehand, usually from a pilot run. Under `Adaptive`, each replicate chooses its own
levels from the scores of its particles, which needs no pilot but may bias the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class Scheme(Protocol):
    """A way to choose stages. It must be a frozen dataclass of plain data, so that it can be sent to a worker."""

    @property
    def threshold(self) -> float:
        """The level that defines the event. A replicate that ends below it has the estimate 0."""

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        """Return the stage to follow those in `crossed`, or None to end the replicate."""


@dataclass(frozen=True)
class Ladder:
    """A scheme whose stages are fixed beforehand, which keeps the estimate unbiased however badly the moves mix."""

    stages: tuple[Stage, ...]

    @property
    def threshold(self) -> float:
        return self.stages[-1].goal

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        return self.stages[len(crossed)] if len(crossed) < len(self.stages) else None


@dataclass(frozen=True)
class Adaptive:
    """A scheme in which each replicate chooses its levels as it goes, from the scores of its particles.

    `stage` is the template for every stage, and its `goal` is the threshold of the event. Its `rule` must name an
    algorithm that stops at an intermediate level of its own choosing, such as a quantile of the scores. Each later
    stage is a copy of the template that starts from the level at which the previous stage stopped. The replicate ends
    when a stage stops at the threshold, or after `max_stages` stages.
    """

    stage: Stage
    # The largest number of stages in one replicate. The limit ends a replicate whose levels creep upwards without ever
    # reaching the threshold.
    max_stages: int = 100_000

    @property
    def threshold(self) -> float:
        return self.stage.goal

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        if not crossed:
            return self.stage
        if crossed[-1].goal >= self.threshold or len(crossed) >= self.max_stages:
            return None
        return replace(self.stage, floor=crossed[-1].goal)
