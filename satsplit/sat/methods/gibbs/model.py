"""A formula as a model for the engine: the score is the number of satisfied clauses."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs import backend, memory
from satsplit.sat.methods.gibbs.program import BLOCK, Chains, Harvest, Program, Request, Words
from satsplit.splitting.context import Context
from satsplit.splitting.model import Draws
from satsplit.splitting.population import Population, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Curve, Stage, agreed, log_ratio

# A chain stays above its floor for about this many updates, so closer looks would add little.
STRIDE = 8
LOOKS_PER_SWEEP = 128
# Chains are watched in the later half of their sweeps, up to this many.
MOST_WATCHED = 16
# In random order, a stage draws this many orders and takes them in turn.
RANDOM_ORDERS = 8
# Nominal seconds for one chain, fitted on one AVX-512 core: for an offset read, a word of its row, and its handling.
PER_OFFSET, PER_ROW_WORD, PER_PARTICLE = 1.5e-9 / BLOCK, 3e-9, 15e-9
# One call of the kernel takes stages until they come to about a tenth of a second.
OFFSETS_AT_ONCE = 0.1 / PER_OFFSET


class GibbsModel(CostedModel):
    """Variables are independent under the law, each true in proportion to its weights."""

    block = BLOCK

    def __init__(self, formula: Formula, *, random_order: bool = False) -> None:
        self.program = Program.of(formula)
        self.random_order = random_order
        self._backend = backend.chosen()
        variables = self.program.variables
        self._stride = max(min(STRIDE, variables // 8), -(-variables // LOOKS_PER_SWEEP))
        self._orders = self.program.systematic_order()[None]
        self._streams = self.program.streams(self._orders)

    @property
    def sweep_length(self) -> int:
        """The offsets that one sweep reads, to which its time is proportional."""
        return int(self._streams.size)

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self.program)

    def cost(self, level: Level) -> float:
        sweeping = level.stage.sweeps * self.sweep_length * PER_OFFSET
        return level.draws * (sweeping + self.program.words * PER_ROW_WORD + PER_PARTICLE)

    def looks(self, sweeps: int) -> int:
        """How often `explore` looks at each chain."""
        return _watched(sweeps) * -(-self.program.variables // self._stride)

    def assignments(self, states: Words) -> NDArray[np.bool_]:
        bits = np.unpackbits(states.astype("<u8").view(np.uint8), axis=1, bitorder="little")
        return bits[:, : self.program.variables].astype(bool)

    def check_particles(self, population: Population) -> None:
        rows, program = population.states, self.program
        fits = rows.dtype == np.uint64 and rows.shape[1:] == (program.words,) and rows.flags.c_contiguous
        require(fits, "particles have the wrong shape or type")
        unsatisfied = rows[:, -1] >> np.uint64(64 - program.count_bits)
        require((unsatisfied + population.scores == program.clause_count).all(), "particles contradict their scores")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        chains = self._chains(count, stage)._replace(gap=0, sweeps=0)
        return _population(self._run(self._request(None, [chains], context), context)).take(slice(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        chains = self._chains(len(parents), stage)._replace(gap=0)
        request = self._request(parents, [chains], context, parents=np.arange(chains.number) % len(parents))
        return _population(self._run(request, context)).take(slice(len(parents)))

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        """With one level to cross, draws that fail are all at the floor and need not leave the kernel."""
        if pool is None or pool.weights is not None or stage.goal != stage.floor + 1:
            plain = super().stream(pool, stage, context)
            return lambda count: plain(whole_blocks(count, BLOCK))
        request = self._request(pool, [self._chains(0, stage)], context)

        def draw(count: int) -> Draws:
            chains = self._chains(count, stage)
            harvest = self._run(request._replace(stages=[chains], key=context.key()), context)
            return Draws(chains.number, harvest.positions, _population(harvest), None, harvest.parents)

        return draw

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        (crossing,) = self.explore_ahead(pool, [stage], context)
        return crossing

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        """Looks inside the later sweeps too, and keeps one weighted state of each chain."""
        ahead, offsets, sweep_length = [], 0, self.sweep_length
        for stage in stages:
            ahead.append(chains := self._chains(stage.particles, stage, _watched(stage.sweeps)))
            offsets += chains.number * chains.sweeps * sweep_length
            if offsets > OFFSETS_AT_ONCE or self.random_order:
                break
        weights = None if pool is None or pool.weights is None else np.ascontiguousarray(pool.weights, float)
        request = self._request(pool, ahead, context, even=True, weights=weights, eager=True, stride=self._stride)
        harvest = self._advance(request, context)
        survivors, parents = Population(harvest.rows, harvest.scores, harvest.hits), harvest.parents
        variables, top, first = self.program.variables, self.program.clause_count, 0
        looks_per_sweep, lowest = self.looks(1), top - ahead[0].allowed
        scores = np.arange(float(lowest), top - ahead[-1].allowed + ahead[-1].gap)
        for chains, (hits, squares, flips) in zip(ahead, harvest.tallies, strict=False):
            number, allowed, gap, sweeps, watched = chains
            context.work += variables * number * sweeps
            context.note_moves(64 * variables, flips)
            looks, goal, inside = watched * looks_per_sweep, top - allowed + gap, max(gap - 1, 0)
            share = hits / (looks * number)
            spread = squares / (looks * number) - looks * share**2
            autocorrelation = spread / (share * (1 - share)) if 0 < share < 1 else math.nan
            curve = Curve(scores[goal - lowest - inside : goal - lowest], harvest.log_tail[first : first + inside])
            first += inside
            yield Crossing(
                float(goal), agreed(log_ratio(share, 1)), survivors, number, curve, (0, 0, 0), autocorrelation,
                None if pool is None else parents,
            )  # fmt: skip

    def _chains(self, count: int, stage: Stage, watched: int = 0) -> Chains:
        floor = math.ceil(max(stage.floor, 0))
        allowed, gap = self.program.clause_count - floor, math.ceil(stage.goal) - floor
        return Chains(whole_blocks(count, BLOCK), allowed, gap, stage.sweeps, watched)

    def _request(self, pool: Population | None, stages: list[Chains], context: Context, **rest: Any) -> Request:
        orders, streams = self._orders, self._streams
        if self.random_order:
            repeats = min(max(stages[0].sweeps, 1), RANDOM_ORDERS)
            orders = context.rng.permuted(np.repeat(orders, repeats, axis=0), axis=1)
            streams = self.program.streams(orders)
        return Request(stages, context.key(), orders, streams, None if pool is None else pool.states, **rest)

    def _run(self, request: Request, context: Context) -> Harvest:
        (chains,) = request.stages
        context.spend(self.program.variables * chains.number * chains.sweeps)
        return self._advance(request, context)

    def _advance(self, request: Request, context: Context) -> Harvest:
        return Harvest(*backend.load(self._backend).advance(self.program, request, context.check))


def _watched(sweeps: int) -> int:
    return min(-(-sweeps // 2), MOST_WATCHED)


def _population(harvest: Harvest) -> Population:
    return Population(harvest.rows, harvest.scores)
