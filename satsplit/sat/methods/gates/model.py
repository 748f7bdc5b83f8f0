"""A netlist as a model for the engine. A particle is the inputs, and its score the constraints that hold.

A stage's `sweeps` are its moves, and its `step_size` the inputs that each move draws afresh.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import CostedModel
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gates._chains import BLOCK, run_block
from satsplit.sat.structure.netlist import Netlist, as_columns, from_columns
from satsplit.splitting.context import Context
from satsplit.splitting.population import Indices, Population, whole_blocks
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Crossing, Stage, agreed, log_ratio

# Nominal seconds for one block: for an entry of the program, an input drawn, and an input passed in or out.
PER_ENTRY, PER_DRAW, PER_TRANSFER = 2e-9, 40e-9, 1e-6
PER_MOVE = 1e-6
POPULATION_BYTES = 1 << 27


class GateModel(CostedModel):
    """It estimates the chance that shown values, drawn by weight, extend to a model.

    Particles are drawn given that each gate has the value that the inputs imply. A shown gate has it with chance
    1/2, and `explore` counts that in the first stage.
    """

    reports_work = False
    block = BLOCK

    def __init__(self, formula: Formula, netlist: Netlist) -> None:
        self.inputs, self.threshold = len(netlist.inputs), len(netlist.constraints)
        self.netlist = netlist
        self._program = _compiled(netlist)
        pairs = [(formula.weight(variable), formula.weight(-variable)) for variable in netlist.inputs]
        self._chances = np.array([true * 2**64 // (true + false) for true, false in pairs], np.uint64)
        self._variables = formula.variables
        self._log_agreement = (self.inputs - formula.projection_size) * math.log(2)

    @property
    def most_particles(self) -> int:
        return max(POPULATION_BYTES // (self.inputs + 40), BLOCK)

    def cost(self, level: Level) -> float:
        return level.draws * self.draw_cost(level.stage)

    def draw_cost(self, stage: Stage) -> float:
        drawn = self.inputs if stage.floor == -math.inf else stage.step_size or 1
        entries = len(self._program) + 6 * self.inputs + self.threshold * self._allowed(stage.floor).bit_length()
        move = PER_MOVE + entries * PER_ENTRY + drawn * PER_DRAW
        return (stage.sweeps * move + self.inputs * PER_TRANSFER) / BLOCK

    def check_particles(self, population: Population) -> None:
        rows = population.states
        fits = rows.dtype == np.uint8 and rows.shape[1:] == (self.inputs,) and rows.max() <= 1
        require(fits, "particles have the wrong shape or type")

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        once = Stage(-math.inf, 0, count)
        return self._run(None, once, 1, context)[0].take(slice(count))

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        starts = parents.take(np.arange(whole_blocks(len(parents), BLOCK)) % len(parents))
        staying = replace(stage, goal=stage.floor, particles=len(parents))
        return self._run(starts, staying, 1, context)[0].take(slice(len(parents)))

    def explore(self, pool: Population | None, stage: Stage, context: Context) -> Crossing:
        """Looks after each of the later moves, and keeps one weighted state of each chain."""
        chains = whole_blocks(stage.particles, BLOCK)
        if pool is None:
            parents, watched = None, stage.sweeps
            survivors, hits = self._run(None, stage, watched, context)
        else:
            parents, watched = pool.systematic(chains, context.rng), -(-stage.sweeps // 2)
            survivors, hits = self._run(pool.take(parents), stage, watched, context)
        log_pass = log_ratio(int(hits.sum()), chains * watched) + (self._log_agreement if pool is None else 0)
        return Crossing(
            stage.goal, agreed(log_pass), survivors, chains, parents=None if parents is None else parents[hits > 0]
        )

    def assignments(self, states: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """The values of all the formula's variables."""
        values = self.netlist.run(as_columns(states), len(states), lambda: None)
        return from_columns([values[v] for v in range(1, self._variables + 1)], len(states))

    def _allowed(self, level: float) -> int:
        return self.threshold - math.ceil(max(level, 0))

    def _run(
        self, starts: Population | None, stage: Stage, watched: int, context: Context
    ) -> tuple[Population, Indices]:
        """A state of each chain that was seen at the goal, and how often each chain was."""
        redrawn, blocks = int(stage.step_size or 1), []
        for first in range(0, stage.particles, BLOCK):
            context.spend(BLOCK * stage.sweeps * (self.inputs if starts is None else redrawn))
            *block, stood = run_block(
                self._program,
                self.netlist.variables,
                self._chances,
                None if starts is None else starts.states[first : first + BLOCK],
                self._allowed(stage.floor),
                self._allowed(stage.goal),
                stage.sweeps,
                watched,
                redrawn,
                context.key(),
                context.check,
            )
            context.note_moves(64 * stage.sweeps, stood)
            blocks.append(block)
        hits, states, broken = map(np.concatenate, zip(*blocks, strict=True))
        return Population(states, float(self.threshold) - broken, hits[hits > 0].astype(float)), hits


def _compiled(netlist: Netlist) -> NDArray[np.int32]:
    """As `simulate` reads it, with the variables in order of evaluation, and only the gates that constraints need."""
    needed, gates = {abs(literal) for clause in netlist.constraints for literal in clause}, []
    for literal, forcing in reversed(netlist.gates):
        if abs(literal) in needed:
            needed.update(abs(other) for row in forcing for other in row)
            gates.append((literal, forcing))
    gates.reverse()
    order = [*netlist.inputs, *(abs(literal) for literal, _ in gates)]
    slots = {sign * variable: 2 * place + (sign < 0) for place, variable in enumerate(order) for sign in (1, -1)}

    def rows(clauses: list[list[int]]) -> list[int]:
        return [entry for row in clauses for entry in (len(row), *(slots[-literal] for literal in row))]

    program = [len(gates), len(netlist.constraints)]
    for literal, forcing in gates:
        program += [slots[literal], len(forcing), *rows(forcing)]
    return np.array(program + rows(netlist.constraints), np.int32)
