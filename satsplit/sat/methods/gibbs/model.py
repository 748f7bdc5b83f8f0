"""A formula as a model for the splitting engine, in which the score is the number of satisfied clauses.

This module turns the engine's stages into calls of the kernel. A chain must stay at or above its stage's floor. It
rises above that floor for only a few updates at a time, so its last state would miss nearly all its visits to the goal.
`explore` therefore watches the later sweeps: it observes each chain every few updates, and estimates the stage's
probability by the share of the observations that are at the goal. Such an observation is called a hit.

The kernel runs chains in blocks of 512. It performs a sweep by reading a stream, which is a precompiled array of
offsets into its memory, so the work of a sweep is measured in offsets.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend, memory
from satsplit.sat.methods.bitslice.memory import BLOCK, Words
from satsplit.sat.methods.gibbs.program import Program, Request, Response, StageChains
from satsplit.splitting.context import Context
from satsplit.splitting.model import Draws
from satsplit.splitting.population import Population, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Curve, Stage, for_all_estimators, log_ratio

# The usual number of variable updates between two observations of a chain. A visit above the floor lasts about `STRIDE`
# updates, so closer observations would add little.
STRIDE = 8
# The largest number of observations of a chain in one sweep. A formula of more than `STRIDE * OBSERVATIONS_PER_SWEEP`
# variables is observed at longer intervals, so that a chain's number of hits fits in the 12 bits that the kernel has
# for it.
OBSERVATIONS_PER_SWEEP = 128
# The largest number of sweeps during which a chain is observed. A chain is observed during the later half of its
# sweeps, up to this limit, which keeps its number of hits within the 12 bits that the kernel has for it.
MOST_WATCHED = 16
# The largest number of random orders of the variables that a stage draws under `order="random"`. Its sweeps use them in
# turn. The number is small because each order has to be compiled into a stream.
RANDOM_ORDERS = 8
# The number of chains of a stage in whose last sweep the kernel counts the flips, for the rate of acceptance.
COUNTED_CHAINS = 64

# The cost, in work units, for one chain to read one offset in a sweep. This cost and the next two were fitted on one
# AVX-512 core.
COST_PER_OFFSET = 1.5e-9 / BLOCK
# The cost, in work units, of moving one 64-bit word of a particle into the kernel and out again.
COST_PER_ROW_WORD = 3e-9
# The fixed cost, in work units, of handling one chain in a stage, for example in resampling.
COST_PER_PARTICLE = 15e-9
# The limit on the work of one call of the kernel, beyond which no more stages are added to that call. A stage's work is
# its number of chains times the offsets that each chain reads. The limit equals 0.1 work units. Shorter calls would
# spend more of their time in Python, and longer ones would delay a replicate that has to pause.
OFFSETS_PER_CALL = 0.1 / COST_PER_OFFSET


class GibbsModel(CostedModel):
    """The engine's `Model` for Gibbs splitting.

    Its event is that an assignment, with each variable drawn by its weights, satisfies every clause. A particle is a
    row of 64-bit words, with a bit for each variable. The row's highest bits hold the particle's number of unsatisfied
    clauses. With `random_order`, sweeps visit the variables in random orders instead of one fixed order.
    """

    block = BLOCK

    def __init__(self, formula: Formula, *, random_order: bool = False) -> None:
        self.program = Program.of(formula)
        self.random_order = random_order
        self._backend = backend.chosen()
        self._stride = observation_stride(self.program.variables)
        self._orders = self.program.systematic_order()[np.newaxis]
        self._streams = self.program.streams(self._orders)

    @property
    def threshold(self) -> int:
        """The score of a model."""
        return self.program.clause_count

    @property
    def sweep_length(self) -> int:
        """The number of offsets that one sweep reads, to which its time is proportional."""
        return int(self._streams.size)

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self.program.words)

    def cost(self, level: Level) -> float:
        sweeping = level.stage.sweeps * self.sweep_length * COST_PER_OFFSET
        return level.draws * (sweeping + self.program.words * COST_PER_ROW_WORD + COST_PER_PARTICLE)

    def observations(self, sweeps: int) -> int:
        """Return how many times `explore` observes a chain that makes this many sweeps."""
        return watched_sweeps(sweeps) * math.ceil(self.program.variables / self._stride)

    def assignments(self, states: Words) -> NDArray[np.bool_]:
        """Return the values in these packed particles, as an array indexed by [particle, variable - 1]."""
        return memory.unpacked(states, self.program.variables)

    def check_particles(self, population: Population) -> None:
        rows, program = population.states, self.program
        memory.require_words(rows, program.words)
        unsatisfied = rows[:, -1] >> np.uint64(64 - program.count_bits)
        require((unsatisfied + population.scores == program.clause_count).all(), "particles contradict their scores")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return `count` independent draws, by asking the kernel for new chains that make no sweeps."""
        chains = self._chains(count, stage)._replace(gap=0, sweeps=0)
        return _population(self._run_stage(self._request(None, [chains], context), context)).take(slice(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return the last state of a chain from each parent."""
        # Put the goal at the floor (a gap of 0), so that every chain reaches the goal and the kernel returns them all.
        chains = self._chains(len(parents), stage)._replace(gap=0)
        request = self._request(parents, [chains], context, parents=np.arange(chains.number) % len(parents))
        return _population(self._run_stage(request, context)).take(slice(len(parents)))

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        """Return a function that makes draws for Walter's increasing walks, each by moving a random parent from `pool`.

        This overrides the engine's `Model.stream`, and has nothing to do with the kernel's streams of offsets. The
        function's argument is the number of draws, which is rounded up to whole blocks. If the stage crosses a single
        level from an unweighted pool, a draw that misses the goal must have exactly the floor's score. The kernel then
        returns only the draws that reach the goal, which saves packing the others.
        """
        if pool is None or pool.weights is not None or stage.goal != stage.floor + 1:
            general = super().stream(pool, stage, context)
            return lambda count: general(whole_blocks(count, BLOCK))
        request = self._request(pool, [self._chains(0, stage)], context)

        def draw(count: int) -> Draws:
            chains = self._chains(count, stage)
            response = self._run_stage(request._replace(stages=[chains], key=context.key()), context)
            return Draws(chains.number, response.positions, _population(response), None, response.parents)

        return draw

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run one stage's chains. Each chain with hits keeps one as a survivor, weighted by its number of hits."""
        (crossing,) = self.explore_ahead(pool, [stage], context)
        return crossing

    def explore_ahead(self, pool: Population | None, stages: Iterable[Stage], context: Context) -> Iterator[Crossing]:
        """Run the first few of `stages` in one call of the kernel, and yield the outcome of each stage that was run.

        The call takes stages until their work exceeds `OFFSETS_PER_CALL`, or only one stage with `random_order`. It
        ends early after a stage without a hit. Every outcome carries the survivors of the last stage that was run,
        since the kernel returns no others.
        """
        batch = self._one_call(stages)
        weights = None if pool is None or pool.weights is None else np.ascontiguousarray(pool.weights, float)
        request = self._request(pool, batch, context, resample=True, weights=weights, eager=True, stride=self._stride)
        response = self._call_kernel(request, context)
        survivors = Population(response.rows, response.scores, response.hits)
        parents = None if pool is None else response.parents
        variables = self.program.variables
        per_sweep = self.observations(1)
        # Build one array of all the levels that these stages cross. Each stage's tail curve takes the slice that lies
        # strictly between the stage's floor and its goal.
        lowest = self.program.clause_count - batch[0].allowed
        levels = np.arange(float(lowest), self.program.clause_count - batch[-1].allowed + batch[-1].gap)
        tail_start = 0
        for chains, (hits, squares, flips) in zip(batch, response.tallies, strict=False):
            context.work += variables * chains.number * chains.sweeps
            context.note_moves(COUNTED_CHAINS * variables, flips)
            goal = self.program.clause_count - chains.allowed + chains.gap
            between = max(chains.gap - 1, 0)
            log_tail = response.log_tail[tail_start : tail_start + between]
            tail_start += between
            curve = Curve(levels[goal - lowest - between : goal - lowest], log_tail)
            share, autocorrelation = hit_statistics(hits, squares, chains.watched * per_sweep, chains.number)
            yield Crossing(
                float(goal),
                for_all_estimators(log_ratio(share, 1)),
                survivors,
                chains.number,
                curve,
                autocorrelation=autocorrelation,
                parents=parents,
            )

    def _one_call(self, stages: Iterable[Stage]) -> list[StageChains]:
        """Return the kernel's descriptions of the leading stages that are to run in one call.

        Stages are taken until their work exceeds `OFFSETS_PER_CALL`. With `random_order` only one stage is taken, since
        each stage draws its own orders of the variables.
        """
        batch, offsets, sweep_length = [], 0, self.sweep_length
        for stage in stages:
            chains = self._chains(stage.particles, stage, watched_sweeps(stage.sweeps))
            batch.append(chains)
            offsets += chains.number * chains.sweeps * sweep_length
            if offsets > OFFSETS_PER_CALL or self.random_order:
                break
        return batch

    def _chains(self, count: int, stage: Stage, watched: int = 0) -> StageChains:
        """Describe a stage for the kernel, with `count` chains rounded up to whole blocks."""
        floor = math.ceil(max(stage.floor, 0))
        allowed = self.program.clause_count - floor
        return StageChains(whole_blocks(count, BLOCK), allowed, math.ceil(stage.goal) - floor, stage.sweeps, watched)

    def _request(self, pool: Population | None, stages: list[StageChains], context: Context, **fields: Any) -> Request:
        """Return a request for the kernel with a fresh seed, and with fresh variable orders if `random_order` is set.

        `fields` sets the request's other fields.
        """
        orders, streams = self._orders, self._streams
        if self.random_order:
            repeats = min(max(stages[0].sweeps, 1), RANDOM_ORDERS)
            orders = context.rng.permuted(np.repeat(orders, repeats, axis=0), axis=1)
            streams = self.program.streams(orders)
        return Request(stages, context.key(), orders, streams, None if pool is None else pool.states, **fields)

    def _run_stage(self, request: Request, context: Context) -> Response:
        """Run a request for a single stage, after charging its variable updates to the context as work."""
        (chains,) = request.stages
        context.spend(self.program.variables * chains.number * chains.sweeps)
        response = self._call_kernel(request, context)
        if chains.sweeps:
            context.note_moves(COUNTED_CHAINS * self.program.variables, response.tallies[0][2])
        return response

    def _call_kernel(self, request: Request, context: Context) -> Response:
        return Response(*backend.load("gibbs", self._backend).advance(self.program, request, context.check))


def observation_stride(updates: int) -> int:
    """Return the number of updates between two observations, if a sweep has so many.

    It is `STRIDE`, except in two cases. In a short sweep it is shorter, so that there are still about eight
    observations. It is longer if a sweep would otherwise have more than `OBSERVATIONS_PER_SWEEP`.
    """
    return max(min(STRIDE, updates // 8), math.ceil(updates / OBSERVATIONS_PER_SWEEP))


def watched_sweeps(sweeps: int) -> int:
    """Return how many of a chain's last sweeps are observed. The earlier sweeps let it move away from its parent."""
    return min(math.ceil(sweeps / 2), MOST_WATCHED)


def hit_statistics(hits: int, squares: int, observations: int, chains: int) -> tuple[float, float]:
    """Return the share of the observations that were hits, and the integrated autocorrelation time along a chain.

    Each of the `chains` chains was observed `observations` times. `hits` is the sum of the chains' numbers of hits, and
    `squares` is the sum of the squares of those numbers. The autocorrelation time is the variance of a chain's number
    of hits, divided by the variance that independent observations would give. It is NaN if the share is 0 or 1.
    """
    share = hits / (observations * chains)
    variance = squares / (observations * chains) - observations * share**2
    return share, variance / (share * (1 - share)) if 0 < share < 1 else math.nan


def _population(response: Response) -> Population:
    return Population(response.rows, response.scores)
