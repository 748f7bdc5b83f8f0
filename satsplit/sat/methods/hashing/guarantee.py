"""Hashing with a guarantee: ApproxMC6, of Yang and Meel's "Rounding Meets Approximate Model Counting" (CAV 2023).

A round adds XORs that hold each variable with chance 1/2, until the cell has fewer models than a threshold. The count
is the median of a few rounds. The constants are the paper's, and the tests derive its bounds afresh.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from satsplit.sat.methods.hashing.model import LN2, HashingModel
from satsplit.sat.solver.oracle import Xor
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population
from satsplit.splitting.stage import Crossing, Stage, agreed

ROOT2 = math.sqrt(2)
# A round starts where its cell should have this share of the threshold. One that is full was listed for nothing.
FIRST_CELL = 0.4


@dataclass(frozen=True)
class Guarantee:
    """The estimate is within a factor 1 + epsilon of the count, except with chance delta."""

    epsilon: float = 0.8
    delta: float = 0.2

    @property
    def pivot(self) -> float:
        return 9.84 * (1 + 1 / self.epsilon) ** 2

    @property
    def threshold(self) -> int:
        return math.ceil(self.pivot * (1 + self.epsilon / (1 + self.epsilon)))

    def rounded(self, size: int) -> float:
        """What a cell of this size counts for."""
        if self.epsilon < ROOT2 - 1:
            return max(size, self.pivot * math.sqrt(1 + 2 * self.epsilon) / 2)
        if self.epsilon < 3:
            return max(size, self.pivot / (ROOT2 if self.epsilon < 1 else 1))
        return self.pivot * (1 if self.epsilon < 4 * ROOT2 - 1 else ROOT2)

    @property
    def risks(self) -> tuple[float, float]:
        """The most chance that one round is too low, and too high."""
        lows = ((ROOT2 - 1, 0.262), (1, 0.157), (3, 0.085), (4 * ROOT2 - 1, 0.055), (math.inf, 0.023))
        return next(risk for end, risk in lows if self.epsilon < end), 0.169 if self.epsilon < 3 else 0.044

    @cached_property
    def rounds(self) -> int:
        odd = itertools.count(1, 2)
        return next(rounds for rounds in odd if sum(_majority(rounds, risk) for risk in self.risks) <= self.delta)


def _majority(rounds: int, risk: float) -> float:
    """The chance that most of the rounds fail."""
    failed = np.arange(1, rounds + 1)
    logs = rounds * math.log1p(-risk) + np.cumsum(np.log((rounds + 1 - failed) / failed * risk / (1 - risk)))
    return float(np.exp(logs[rounds // 2 :]).sum())


@dataclass(frozen=True, eq=False)
class RoundModel(HashingModel):
    """A replicate is one round, on a formula with at least the threshold's models. Its guess changes only the work."""

    guarantee: Guarantee = Guarantee()

    def __reduce__(self) -> tuple[Any, ...]:
        return RoundModel, (self.formula, self.xors, self.log_guess, self.length, self.guarantee)

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """A cell is the next deeper one and its sibling, so on the way up only siblings are listed."""
        threshold, solver, rng = self.guarantee.threshold, self._loaded.copy(context.check), context.rng
        support, xors = self.formula.support_variables, list[Xor]()

        def listed(cell: list[Xor], most: int) -> int:
            solver.open_cell(cell)
            solver.list(most=most)
            return solver.found

        depth, size = max(self.depth(math.ceil(FIRST_CELL * threshold)), 1), threshold
        while size == threshold:
            while len(xors) < depth:
                xors.append((support[rng.random(len(support)) < 0.5], bool(rng.random() < 0.5)))
            size, depth = listed(xors, threshold), depth + 2
        while size + (more := listed([*xors[:-1], (xors[-1][0], not xors[-1][1])], threshold - size)) < threshold:
            size += more
            xors.pop()
        log_pass = math.log(self.guarantee.rounded(size)) + len(xors) * LN2 - self.formula.log_total_weight
        return Crossing(stage.goal, agreed(log_pass), Population(solver.rows(), np.ones(more)), threshold)
