"""The sequential estimator as a model for the engine. Its level is the number of variables that have been assigned."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.pilots.ladder import ReweightedModel
from satsplit.sat.methods.bitslice import memory
from satsplit.sat.methods.sequential import policy
from satsplit.sat.methods.sequential._sequential import Kernel
from satsplit.sat.structure.system import Order, System
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage


class SequentialModel(ReweightedModel):
    """The engine's `Model` that assigns a system's variables in `order`, guided by messages of belief propagation."""

    block = policy.BLOCK
    reports_work = False

    def __init__(self, system: System, order: Order, messages: Floats) -> None:
        self.system = system
        self.order = order
        self._messages = messages
        self._slots = order.slots(np.arange(len(system)))
        self._slot_count = int(self._slots.max()) + 1
        self._words = self._slot_count + -(-system.variable_count // 32)
        self._cells = min(max(policy.TOTAL_CELLS // len(system.variables), policy.FEWEST_CELLS), policy.MOST_CELLS)
        self._kernel: Kernel | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave the kernel out, since a worker can make its tables sooner than receive them."""
        return vars(self) | {"_kernel": None}

    def kernel(self, check: Callable[[], None]) -> Kernel:
        """Return the kernel, whose tables are made at the first call."""
        if self._kernel is None:
            self._kernel = Kernel(self.system, self.order, self._slots, self._messages, self._cells, check)
        return self._kernel

    @property
    def most_particles(self) -> int:
        return memory.most_particles(self._words // 2 + 1)

    def particle_cost(self, stage: Stage) -> float:
        """Return the work units that a stage takes for each particle."""
        first, last = _places(stage)
        entries = int(self.order.starts[last] - self.order.starts[first])
        assigning = policy.COST_PER_VARIABLE * (last - first) + policy.COST_PER_ENTRY * entries
        return assigning + policy.COST_PER_WORD * self._words + policy.COST_PER_PARTICLE

    def cost(self, level: Level) -> float:
        return level.draws * self.particle_cost(level.stage)

    def check_particles(self, population: Population) -> None:
        rows = population.states
        require(rows.dtype == np.int32 and rows.shape[1:] == (self._words,), "particles have the wrong shape or type")

    def assignments(self, states: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Return the variables' values in finished particles, as an array indexed by [particle, variable - 1]."""
        packed = np.ascontiguousarray(states[:, self._slot_count :], "<i4").view(np.uint8)
        return np.unpackbits(packed, 1, bitorder="little").view(bool)[:, np.argsort(self.order.variables)]

    def reweight(self, parents: Population | None, stage: Stage, context: Context) -> tuple[Population, Floats]:
        context.check()
        rows = np.zeros((stage.particles, self._words), np.int32) if parents is None else parents.states
        first, last = _places(stage)
        require(0 <= first <= last <= self.system.variable_count, "a stage is beyond the variables")
        log_weights = self.kernel(context.check).extend(rows, first, last, context.key(), context.check)
        if last == self.system.variable_count and self.system.relaxed:
            log_weights[~self.system.meets_true_constraints(self.assignments(rows))] = -np.inf
        return Population(rows, np.full(len(rows), stage.goal)), log_weights


def _places(stage: Stage) -> tuple[int, int]:
    """Return the first place that a stage assigns, and the one after its last."""
    return int(max(stage.floor, 0)), int(stage.goal)
