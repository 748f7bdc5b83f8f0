"""A netlist as a model for the splitting engine.

A netlist is a formula read as a circuit: inputs, gates that the inputs define, and the remaining clauses as
constraints. A particle is a row of values for the inputs, and its score is the number of constraints that hold. In a
stage, `sweeps` is the number of single moves, and `step_size` is the number of inputs that each move draws afresh.
Chains run in blocks of 512, in the kernel `_chains.pyx`, which gets the circuit as a program of integers.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gates._chains import BLOCK, run_block
from satsplit.sat.structure.netlist import Netlist
from satsplit.splitting.context import Context
from satsplit.splitting.population import Indices, Population, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, for_all_estimators, log_ratio

# The cost, in work units, for a block of chains to execute one entry of the compiled program.
COST_PER_ENTRY = 2e-9
# The cost, in work units, for a block of chains to draw one input afresh.
COST_PER_DRAW = 40e-9
# The cost, in work units, of converting one input of a block of chains between the engine's layout (a row of bytes for
# each particle) and the kernel's (a bit for each chain).
COST_PER_TRANSFER = 1e-6
# The fixed cost, in work units, of one move of a block of chains, whatever the circuit.
COST_PER_MOVE = 1e-6
# The memory limit, in bytes, for one population. It is the same on every machine, so that a seed gives the same result
# on all of them.
POPULATION_BYTES = 1 << 27


class GateModel(CostedModel):
    """The engine's `Model` for a circuit.

    Its event is that values of the projection variables, drawn by weight, extend to a model of the formula. But only
    the inputs are drawn, and the gates are computed. A gate that is a projection variable always has equal weights, so
    if it were drawn too, it would get the computed value with probability 1/2. `explore` therefore multiplies the first
    stage's estimate by 1/2 for each such gate.
    """

    reports_work = False
    block = BLOCK

    def __init__(self, formula: Formula, netlist: Netlist) -> None:
        self.netlist = netlist
        self.inputs = len(netlist.inputs)
        # A particle with this score satisfies all the constraints, and so gives a model of the formula.
        self.threshold = len(netlist.constraints)
        self._program = _compiled(netlist)
        self._probabilities = np.array([int(formula.probability(v) * 2**64) for v in netlist.inputs], np.uint64)
        self._variables = formula.variables
        self._log_gates_agree = (self.inputs - formula.projection_size) * math.log(2)

    @property
    def most_particles(self) -> int:
        """The most particles that fit in `POPULATION_BYTES`, but at least one block.

        A particle takes a byte for each input, and 40 bytes in the engine's own arrays.
        """
        return max(POPULATION_BYTES // (self.inputs + 40), BLOCK)

    def cost(self, level: Level) -> float:
        return level.draws * self.draw_cost(level.stage)

    def draw_cost(self, stage: Stage) -> float:
        """Return the work units that one chain takes in this stage."""
        drawn = self.inputs if stage.floor == -math.inf else stage.step_size or 1
        # Count a move's work in program entries. Besides running the program, a move copies each input several times,
        # which is charged as 6 entries. It also adds each of the `threshold` constraints to a binary counter of broken
        # constraints, at one entry for each bit of that counter.
        entries = len(self._program) + 6 * self.inputs + self.threshold * self._most_broken(stage.floor).bit_length()
        move = COST_PER_MOVE + entries * COST_PER_ENTRY + drawn * COST_PER_DRAW
        return (stage.sweeps * move + self.inputs * COST_PER_TRANSFER) / BLOCK

    def check_particles(self, population: Population) -> None:
        rows = population.states
        fits = rows.dtype == np.uint8 and rows.shape[1:] == (self.inputs,) and rows.max() <= 1
        require(fits, "particles have the wrong shape or type")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return `count` independent draws of the inputs, by weight."""
        drawn, _ = self._run(None, Stage(-math.inf, 0, count), 1, context)
        return drawn.take(slice(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return the last state of a chain from each parent."""
        starts = parents.take(np.arange(whole_blocks(len(parents), BLOCK)) % len(parents))
        # Set the goal to the floor, so that every chain reaches the goal and the kernel returns its last state.
        moved, _ = self._run(starts, replace(stage, goal=stage.floor, particles=len(parents)), 1, context)
        return moved.take(slice(len(parents)))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Run a stage's chains, and estimate its probability by the share of the examined states that reach the goal.

        The state after each move in the later half of a chain is examined. In the first stage, every state is an
        independent draw, so all are examined, and the estimate is also halved for each gate that is a projection
        variable. Each chain that reached the goal yields one survivor. That is one of the chain's examined states at
        the goal, weighted by the number of such states.
        """
        chains = whole_blocks(stage.particles, BLOCK)
        if pool is None:
            survivors, hits = self._run(None, stage, stage.sweeps, context)
            log_pass = log_ratio(int(hits.sum()), chains * stage.sweeps) + self._log_gates_agree
            return Crossing(stage.goal, for_all_estimators(log_pass), survivors, chains)
        parents = pool.systematic(chains, context.rng)
        watched = math.ceil(stage.sweeps / 2)
        survivors, hits = self._run(pool.take(parents), stage, watched, context)
        log_pass = log_ratio(int(hits.sum()), chains * watched)
        return Crossing(stage.goal, for_all_estimators(log_pass), survivors, chains, parents=parents[hits > 0])

    def assignments(self, states: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Run the circuit on `states`, indexed by [particle, input], and return values by [particle, variable - 1]."""
        return self.netlist.evaluate(states, self._variables)

    def _most_broken(self, level: float) -> int:
        """Return the most constraints that a state can break if its score is at least `level`."""
        return self.threshold - math.ceil(max(level, 0))

    def _run(
        self, starts: Population | None, stage: Stage, watched: int, context: Context
    ) -> tuple[Population, Indices]:
        """Run a stage's chains from `starts`, or as independent draws if `starts` is None.

        A hit is a state at the goal after one of the last `watched` moves. Return a population and an array. The
        population has one randomly chosen hit from each chain that had any, weighted by that chain's number of hits.
        The array has the number of hits of every chain.
        """
        redrawn = int(stage.step_size or 1)
        blocks = []
        for first in range(0, stage.particles, BLOCK):
            context.spend(BLOCK * stage.sweeps * (self.inputs if starts is None else redrawn))
            *block, accepted = run_block(
                self._program,
                self.netlist.variables,
                self._probabilities,
                None if starts is None else starts.states[first : first + BLOCK],
                self._most_broken(stage.floor),
                self._most_broken(stage.goal),
                stage.sweeps,
                watched,
                redrawn,
                context.key(),
                context.check,
            )
            # Report the moves of 64 chains, because the kernel counts accepted moves only in the first 64 of a block.
            context.note_moves(64 * stage.sweeps, accepted)
            blocks.append(block)
        hits, states, broken = map(np.concatenate, zip(*blocks, strict=True))
        return Population(states, float(self.threshold) - broken, hits[hits > 0].astype(float)), hits


def _compiled(netlist: Netlist) -> NDArray[np.int32]:
    """Return the program that the kernel runs, whose format `_chains.pyx` describes.

    The program has the numbers of gates and constraints, then the gates, and then the constraints. Each row of literals
    is stored negated, as the kernel expects. Gates on which no constraint depends are left out. The remaining variables
    are numbered from 0 in order of evaluation, inputs first.
    """
    needed = {abs(literal) for clause in netlist.constraints for literal in clause}
    gates = []
    for output, forcing in reversed(netlist.gates):
        if abs(output) in needed:
            needed.update(abs(literal) for row in forcing for literal in row)
            gates.append((output, forcing))
    gates.reverse()
    order = [*netlist.inputs, *(abs(output) for output, _ in gates)]
    slots = {sign * variable: 2 * place + (sign < 0) for place, variable in enumerate(order) for sign in (1, -1)}

    def encoded(rows: list[list[int]]) -> list[int]:
        return [entry for row in rows for entry in (len(row), *(slots[-literal] for literal in row))]

    program = [len(gates), len(netlist.constraints)]
    for output, forcing in gates:
        program += [slots[output], len(forcing), *encoded(forcing)]
    return np.array(program + encoded(netlist.constraints), np.int32)
