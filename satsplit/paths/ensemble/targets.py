"""The two ways to set the ensemble's target weights: evenly to explore, and by the committor to estimate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import least_targets
from satsplit.paths.ensemble.cells import REACHED, STOPPED, Cells
from satsplit.paths.ensemble.committor import CellChain
from satsplit.paths.ensemble.evolution import LIGHTEST, Targets
from satsplit.splitting.population import Floats, Indices


class EvenTargets(Targets):
    """Gives a cell a few paths while its weight is at its highest so far, and fewer as that weight drains away.

    A cell gets many more until it has had so many `visits`, so that its rarer exits are seen too. `guess` is an
    estimate of the event's probability, or 0.
    """

    def __init__(self, grids: Cells, visits: float, guess: float) -> None:
        self._targets, self._highest, self._sums, self._visits = np.zeros((4, grids.total))
        self._targets[STOPPED + grids.firsts] = self._highest[STOPPED + grids.firsts] = math.inf
        self.visits, self._guess, self._arrived = visits, guess, 0.0

    def before(self, cells: Indices) -> Floats:
        return least_targets(self._highest, cells) / 2

    def after(self, cells: Indices, weights: Floats) -> Floats:
        flat = cells.ravel()
        np.add.at(self._sums, flat, weights.repeat(cells.shape[1]))
        self._arrived += float(self._sums[REACHED])
        least = policy.NEGLIGIBLE * max(self._guess, self._arrived)
        earlier = self._highest[flat]
        self._highest[flat] = highest = np.maximum(np.maximum(earlier, self._sums[flat]), least)
        # The first paths to arrive are seldom typical of a cell, so their visits are forgotten as heavier ones come.
        self._visits[flat[highest > policy.HEAVIER * earlier]] = 0
        self._sums[flat] = 0
        shares = np.where(self._visits[flat] < self.visits, policy.NEW_CELL_SHARE, policy.KNOWN_CELL_SHARE)
        self._targets[flat] = highest / np.maximum(shares * self.visits, 2)
        targets = least_targets(self._targets, cells)
        np.add.at(self._visits, flat, (weights / np.maximum(targets, LIGHTEST)).repeat(cells.shape[1]))
        return targets


@dataclass(frozen=True, eq=False)
class LearntTargets(Targets):
    """Targets from the pilots' committors. A cell that they never saw gets the least, in case it leads to the event."""

    grids: Cells
    cells: Indices
    weights: Floats

    @classmethod
    def of(cls, grids: Cells, chains: list[CellChain]) -> "LearntTargets":
        """For a run of one path."""
        cells = np.concatenate([chain.cells + first for chain, first in zip(chains, grids.firsts, strict=True)])
        return cls(grids, cells, np.concatenate([chain.targets for chain in chains]))

    def shared_among(self, paths: int) -> "LearntTargets":
        return replace(self, weights=self.weights / paths)

    @cached_property
    def _table(self) -> Floats:
        table = np.full(self.grids.total, self.weights.min())
        table[self.cells] = self.weights
        table[STOPPED + self.grids.firsts] = math.inf
        return table

    def before(self, cells: Indices) -> Floats:
        return least_targets(self._table, cells)
