"""Schemes choose a replicate's next stage from the levels that it has crossed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class Scheme(Protocol):
    """A frozen dataclass of plain data."""

    @property
    def threshold(self) -> float:
        """A replicate that ends below this level estimates 0."""

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        """None ends the replicate."""


@dataclass(frozen=True)
class Ladder:
    """Stages fixed beforehand, which keeps the estimate unbiased under any invariant move."""

    stages: tuple[Stage, ...]

    @property
    def threshold(self) -> float:
        return self.stages[-1].goal

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        return self.stages[len(crossed)] if len(crossed) < len(self.stages) else None


@dataclass(frozen=True)
class Adaptive:
    """Repeats a stage whose rule picks its own level, until it reaches the stage's goal."""

    stage: Stage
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
