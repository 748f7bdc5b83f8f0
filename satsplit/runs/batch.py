"""A batch: the replicates of one experiment, each either finished or between two stages."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from satsplit.runs import seeds
from satsplit.splitting.compound import Replicable
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.record import Replicate

State = PartialReplicate | Replicate


@dataclass(eq=False)
class Batch:
    """Workers replace one entry of `states` at a time, so a copy of it is always fit to save."""

    name: str
    experiment: Replicable
    seed: int
    states: dict[int, State] = field(default_factory=dict)
    taken: int = 0  # replicates handed to the caller, in the order of their numbers
    sealed: int = 0  # the states below this number will never change
    closed: bool = False
    lost_work: int = 0  # in stages that a limit cut short on an executor
    stages_under_way: dict[int, Context] = field(default_factory=dict)

    def state(self, number: int) -> State:
        return self.states.get(number) or PartialReplicate()

    def step(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> State:
        """Take a replicate across one stage. `allowance` bounds the replicate's whole work."""
        climb = self.state(number)
        assert isinstance(climb, PartialReplicate)
        check()
        left = allowance if allowance == math.inf else allowance - climb.work
        context = Context(seeds.stream(self.seed, self.name, number, climb.steps), check, left)
        self.stages_under_way[number] = context
        self.states[number] = state = self.experiment.step(climb, context)
        del self.stages_under_way[number]
        return state

    def finish(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> None:
        while isinstance(self.state(number), PartialReplicate):
            self.step(number, check, allowance)

    def untaken(self) -> list[State]:
        return [state for number, state in self.states.copy().items() if number >= self.taken]

    def untaken_work(self) -> int:
        parts: list[State | Context] = [*self.untaken(), *self.stages_under_way.copy().values()]
        return self.lost_work + sum(part.work for part in parts)

    def untaken_failures(self) -> int:
        between_stages = sum(level.failures.calls for state in self.untaken() for level in state.levels)
        return between_stages + sum(context.failures for context in self.stages_under_way.copy().values())
