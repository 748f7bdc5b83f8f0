"""Karp and Luby's estimator (1983) as a model for the engine, with a single stage.

A draw picks a set of literals by its probability, forces it, draws the other variables from their law, and tests the
formula. A model counts for one over the number of sets that it holds, so that each is counted once. The mean, times the
sum of the sets' probabilities, estimates the weight of the models that hold some set. Every draw counts for between 0
and 1, which is what proves the interval.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import CostedModel
from satsplit.sat import _cubes
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula, require_rows
from satsplit.sat.solver.chains import NANOSECOND, ModelChains, true_log_odds
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population, join, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio


class KarpLubyModel(CostedModel):
    """Its estimate is a share of exp(`log_ceiling`), which the weight of those models cannot exceed."""

    reports_work = False
    bounded = True
    block = _cubes.LANES

    def __init__(self, formula: Formula, sets: Cubes) -> None:
        self.formula, self.sets = formula, sets
        logs = formula.log_probabilities_of(sets)
        log_sum = float(np.logaddexp.reduce(logs))
        self._cumulative = np.cumsum(np.exp(logs - log_sum))
        self.log_ceiling = formula.log_total_weight + log_sum

    @abstractmethod
    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        """A state for each set picked, and what it counts for."""

    @abstractmethod
    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        """The variables' values in these states."""

    def picks(self, count: int, rng: np.random.Generator) -> Indices:
        """The positions of sets, each chosen by its probability."""
        uniforms = rng.random(count) * self._cumulative[-1]
        return np.minimum(np.searchsorted(self._cumulative, uniforms, "right"), len(self.sets) - 1)

    def cost(self, level: Level) -> float:
        return level.work * NANOSECOND

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """The score of a draw is what it counts for."""
        picks = self.picks(whole_blocks(count, self.block), context.rng)
        batches = np.split(picks, range(16 * self.block, len(picks), 16 * self.block))
        return join([Population(*self.drawn(batch, context)) for batch in batches])

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """A single stage needs no move."""
        return parents

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        draws = self.sample(stage.particles, stage, context)
        hits = draws.take(draws.scores > 0)
        survivors = Population(hits.states, np.full(len(hits), stage.goal), hits.scores)
        return Crossing(stage.goal, agreed(log_ratio(float(hits.scores.sum()), len(draws))), survivors, len(draws))


class CutSetModel(KarpLubyModel):
    """For a CNF. The other inputs are drawn with propagation, and the solver tests what is left."""

    def __init__(self, chains: ModelChains, sets: Cubes) -> None:
        formula = chains.formula
        super().__init__(formula, sets)
        self._chains, self._law = chains, chains.law(true_log_odds(formula))
        # A draw weighs at most what the defined variables do. Those that a set may force are left out of the bound.
        never_forced = chains.defined[np.bincount(np.abs(sets.literals), minlength=len(self._law))[chains.defined] == 0]
        self._log_heaviest = float(self._law[never_forced].max(axis=1, initial=-math.inf).sum())
        self.log_ceiling += self._log_heaviest

    @property
    def most_particles(self) -> int:
        return max(self._chains.most_models, self.block)

    def check_particles(self, population: Population) -> None:
        require_rows(population.states, self.formula.variables)

    def log_passes(
        self, picks: Indices, context: Context, budget: float = math.inf
    ) -> tuple[NDArray[np.bool_], Floats]:
        """A draw given each set, and the logarithm of its weight as a share of the most that one can have."""
        chains = self._chains.copy(context.check)
        chains.limit(budget)
        rows, log_weights = chains.draw(self._law, self.sets, picks, context.key())
        context.spend(int(chains.spent / NANOSECOND))
        return rows, np.minimum(log_weights - self._log_heaviest, 0)

    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        rows, log_passes = self.log_passes(picks, context)
        context.spend((len(self.sets.literals) + 6 * len(self.sets)) * len(picks) // self.block)
        return rows, np.exp(log_passes) / np.maximum(self.sets.counts(rows), 1)

    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        return states


class DnfModel(KarpLubyModel):
    """Every term must hold one of the sets. Draws are made and tested 64 at a time, and a state only names its draw."""

    most_particles = 1 << 20
    STATE = np.dtype([("key", "<u8"), ("lane", "<i8"), ("pick", "<i8")])

    def __init__(self, formula: Formula, terms: Cubes, sets: Cubes) -> None:
        super().__init__(formula, sets)
        self._tested = (None, None) if sets is terms else (terms.literals, terms.starts)
        self._chances = np.full(formula.variables + 1, 1 << 63, np.uint64)
        for variable in {abs(literal) for literal in formula.weights}:
            true, false = formula.weight(variable), formula.weight(-variable)
            odds = true.numerator * false.denominator, false.numerator * true.denominator
            self._chances[variable] = (odds[0] << 64) // sum(odds)

    def check_particles(self, population: Population) -> None:
        states = population.states
        require(states.dtype == self.STATE and states.ndim == 1, "particles have the wrong shape or type")
        within = (states["lane"] >= 0) & (states["lane"] < self.block) & (states["pick"] >= 0)
        require((within & (states["pick"] < len(self.sets))).all(), "a particle points outside the formula")

    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        states, counts, sets = np.empty(len(picks), self.STATE), [], self.sets
        literals, starts = self._tested
        keys = context.rng.bit_generator.random_raw(len(picks) // self.block)
        states["key"], states["lane"], states["pick"] = (
            keys.repeat(self.block),
            np.arange(len(picks)) % self.block,
            picks,
        )
        for key, block in zip(keys.tolist(), picks.reshape(-1, self.block), strict=True):
            found, work = _cubes.draw_block(self._chances, sets.literals, sets.starts, block, literals, starts, key)
            context.spend(work + 5000)
            counts.append(found)
        held = np.concatenate(counts)
        return states, (held > 0) / np.maximum(held, 1)

    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        rows = np.empty((len(states), self.formula.variables), bool)
        for key in np.unique(states["key"]).tolist():
            columns, alike = _cubes.drawn_columns(self._chances, key)[1:], np.flatnonzero(states["key"] == key)
            rows[alike] = columns >> states["lane"][alike, np.newaxis].astype(np.uint64) & 1
        forced = self.sets.take(states["pick"])
        rows[np.arange(len(states)).repeat(forced.lengths), np.abs(forced.literals) - 1] = forced.literals > 0
        return rows
