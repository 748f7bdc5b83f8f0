"""Karp and Luby's estimator (1983) as a model for the splitting engine, with a single stage.

The estimator is given some cubes, here called sets, and estimates the weight of the models that satisfy at least one
set. A draw picks a set in proportion to its probability, forces its literals to be true, draws the other variables, and
tests the formula. The draw's value is 0 if the result is not a model. Otherwise the value is w / n, where n is the
number of sets that the model satisfies, so that each model is counted once. For a DNF, w is 1, and for a CNF it is the
draw's importance weight, divided by an upper bound on such weights. Every value is between 0 and 1, and the estimate is
the mean value times an upper bound on the total weight of the models that satisfy a set.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.sat import _cubes
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula, require_rows
from satsplit.sat.methods.bounded import BoundedModel
from satsplit.sat.solver.chains import NANOSECOND, ModelChains, true_log_odds
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, Population, join, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# The largest number of blocks, of 64 draws each, that one call of `drawn` makes. It is large enough to spread the
# overhead of Python, and small enough to keep the call's arrays small.
BLOCKS_PER_BATCH = 16
# The overhead of the Python around each block of a DNF's draws, in operations of about a nanosecond each.
OPERATIONS_PER_BLOCK = 5000


class KarpLubyModel(BoundedModel):
    """The base class of the estimators for a CNF and for a DNF. A subclass makes and tests the draws."""

    block = _cubes.LANES

    def __init__(self, formula: Formula, sets: Cubes) -> None:
        self.formula = formula
        self.sets = sets
        logs = formula.log_probabilities_of(sets)
        log_sum = float(np.logaddexp.reduce(logs))
        self._cumulative = np.cumsum(np.exp(logs - log_sum))
        # The logarithm of the union bound on the weight of the models that satisfy some set. The estimate is this bound
        # times the mean value of the draws.
        self.log_upper_bound = formula.log_total_weight + log_sum

    @abstractmethod
    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        """Make one draw for each set index in `picks`, with that set forced.

        Return the draws' states, and their values from 0 to 1, which are 0 for the draws that are not models.
        """

    @abstractmethod
    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        """Return the assignments of these states, as an array indexed by [state, variable - 1]."""

    def picks(self, count: int, rng: np.random.Generator) -> Indices:
        """Return the indices of `count` sets, each picked independently in proportion to its probability."""
        uniforms = rng.random(count) * self._cumulative[-1]
        return np.minimum(np.searchsorted(self._cumulative, uniforms, "right"), len(self.sets) - 1)

    def cost(self, level: Level) -> float:
        return level.work * NANOSECOND

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return `count` independent draws, rounded up to a multiple of 64, with their values as their scores."""
        picks = self.picks(whole_blocks(count, self.block), context.rng)
        size = BLOCKS_PER_BATCH * self.block
        return join(
            [Population(*self.drawn(batch, context)) for batch in np.split(picks, range(size, len(picks), size))]
        )


class CutSetModel(KarpLubyModel):
    """The estimator for cut sets of a CNF formula. A state is a row with the value of each variable.

    Once a set is forced, the other inputs (the variables of the independent support) are drawn one by one with unit
    propagation, and a solver completes the assignment. That is importance sampling. A draw's importance weight is the
    probability of the values that propagation or the solver set, since those values were not drawn.
    """

    def __init__(self, chains: ModelChains, sets: Cubes) -> None:
        formula = chains.formula
        super().__init__(formula, sets)
        self._chains = chains
        self._distribution = chains.distribution(true_log_odds(formula))
        # Tighten the upper bound. The variables that the inputs define are implied and never drawn, so a draw's weight
        # is at most the product of the probabilities of their likelier values. A variable that occurs in some set is
        # left out of this product, since it may be forced instead of implied.
        in_sets = np.bincount(np.abs(sets.literals), minlength=len(self._distribution))
        never_forced = chains.defined[in_sets[chains.defined] == 0]
        self._log_heaviest = float(self._distribution[never_forced].max(axis=1, initial=-math.inf).sum())
        self.log_upper_bound += self._log_heaviest

    @property
    def most_particles(self) -> int:
        return max(self._chains.most_models, self.block)

    def check_particles(self, population: Population) -> None:
        require_rows(population.states, self.formula.variables)

    def draw_with_weights(
        self, picks: Indices, context: Context, budget: float = math.inf
    ) -> tuple[NDArray[np.bool_], Floats]:
        """Make one draw for each set index in `picks`, and return the states and their log importance weights.

        Each weight is divided by the upper bound exp(`_log_heaviest`), so its logarithm is at most 0. The logarithm is
        minus infinity if the draw is not a model. After `budget` work units, every draw that needs the solver to search
        fails. Such failures would bias an estimate, so `budget` may be finite only if the draws stay out of the
        estimate.
        """
        chains = self._chains.copy(context.check)
        chains.limit(budget)
        rows, log_weights = chains.draw(self._distribution, self.sets, picks, context.key())
        context.spend(int(chains.spent / NANOSECOND))
        return rows, np.minimum(log_weights - self._log_heaviest, 0)

    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        rows, log_weights = self.draw_with_weights(picks, context)
        # Charge for counting the sets that each draw satisfies, which reads all the sets once for each block. That
        # takes about one operation for each literal and six for each set.
        context.spend((len(self.sets.literals) + 6 * len(self.sets)) * len(picks) // self.block)
        return rows, np.exp(log_weights) / np.maximum(self.sets.counts(rows), 1)

    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        return states


class DnfModel(KarpLubyModel):
    """The estimator for a DNF. The sets are its terms, or shorter cubes that together cover all its models.

    Draws are made and tested in blocks of 64, with one bit of a word for each draw. A state does not store its
    assignment. It stores the random seed of its block (`key`), its position in that block (`lane`) and the index of the
    set that was picked (`pick`), from which the assignment can be rebuilt.
    """

    most_particles = 1 << 20
    STATE = np.dtype([("key", "<u8"), ("lane", "<i8"), ("pick", "<i8")])

    def __init__(self, formula: Formula, terms: Cubes, sets: Cubes) -> None:
        super().__init__(formula, sets)
        # The terms against which the kernel tests each draw. There are none if the sets are the terms themselves, since
        # every draw is then a model.
        self._terms_to_test = (None, None) if sets is terms else (terms.literals, terms.starts)
        # Entry v is variable v's probability of being true, times 2^64. Entry 0 is unused.
        self._probabilities = np.full(formula.variables + 1, 1 << 63, np.uint64)
        for variable in {abs(literal) for literal in formula.weights}:
            top, bottom = formula.probability(variable).as_integer_ratio()
            self._probabilities[variable] = (top << 64) // bottom

    def check_particles(self, population: Population) -> None:
        states = population.states
        require(states.dtype == self.STATE and states.ndim == 1, "particles have the wrong shape or type")
        within = (states["lane"] >= 0) & (states["lane"] < self.block) & (states["pick"] >= 0)
        require((within & (states["pick"] < len(self.sets))).all(), "a particle points outside the formula")

    def drawn(self, picks: Indices, context: Context) -> tuple[NDArray[Any], Floats]:
        sets = self.sets
        term_literals, term_starts = self._terms_to_test
        keys, counts = [], []
        for block in picks.reshape(-1, self.block):
            key = context.key()
            found, work = _cubes.draw_block(
                self._probabilities, sets.literals, sets.starts, block, term_literals, term_starts, key
            )
            context.spend(work + OPERATIONS_PER_BLOCK)
            keys.append(key)
            counts.append(found)
        states = np.empty(len(picks), self.STATE)
        states["key"] = np.array(keys, np.uint64).repeat(self.block)
        states["lane"] = np.arange(len(picks)) % self.block
        states["pick"] = picks
        # The kernel gives the number of sets that each draw satisfies, or 0 if the draw satisfies no term.
        satisfied = np.concatenate(counts)
        return states, (satisfied > 0) / np.maximum(satisfied, 1)

    def assignments(self, states: NDArray[Any]) -> NDArray[np.bool_]:
        """Rebuild the assignments of these states, by drawing their blocks again and forcing their sets."""
        rows = np.empty((len(states), self.formula.variables), bool)
        for key in np.unique(states["key"]).tolist():
            columns = _cubes.drawn_columns(self._probabilities, key)[1:]
            in_block = np.flatnonzero(states["key"] == key)
            rows[in_block] = columns >> states["lane"][in_block, np.newaxis].astype(np.uint64) & 1
        forced = self.sets.take(states["pick"])
        rows[np.arange(len(states)).repeat(forced.lengths), np.abs(forced.literals) - 1] = forced.literals > 0
        return rows
