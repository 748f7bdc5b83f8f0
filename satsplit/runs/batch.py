"""The numbered replicates of one experiment, each either finished or paused between two stages.

A replicate advances one stage at a time, and each stage has a random stream of its own. A paused replicate is therefore
plain data, with no generator to save. It can be written to a checkpoint or sent to another machine, and it goes on
from there exactly as it would have.
"""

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
    """The replicates of one experiment, numbered from 0, and how far each has got."""

    # The name is unique in the run. It keys the random streams and the batch's entry in a checkpoint.
    name: str
    experiment: Replicable
    seed: int
    # The replicates that have begun, by number. A worker replaces one whole entry at a time, so a copy of this
    # dictionary is consistent at any moment, and can be saved.
    states: dict[int, State] = field(default_factory=dict)
    # How many replicates `Run.take` has returned. It returns them in the order of their numbers.
    taken: int = 0
    # The replicates with numbers below this one are sealed: they will never change, so a checkpoint encodes them once.
    sealed: int = 0
    # The replicates with numbers below this one have been given to the thread pool, if the run has one.
    queued: int = 0
    # Whether no more replicates will be taken, so that workers may abandon those that they have begun.
    closed: bool = False
    # The work done on an executor in stages that a limit cut short, which left no state to record it.
    lost_work: int = 0
    # The context of each stage that has begun and not ended, by its replicate's number. It holds that stage's work.
    stages_under_way: dict[int, Context] = field(default_factory=dict)

    def state(self, number: int) -> State:
        """Return the replicate with this number, which is an empty partial one if it has not begun."""
        return self.states.get(number) or PartialReplicate()

    def step(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> State:
        """Advance an unfinished replicate by one stage, and return its new state.

        `check` raises `Stopped` when the work should end. `allowance` limits the work of the whole replicate, its
        earlier stages included.
        """
        partial = self.state(number)
        assert isinstance(partial, PartialReplicate)
        check()
        left = allowance if allowance == math.inf else allowance - partial.work
        context = Context(seeds.stream(self.seed, self.name, number, partial.steps), check, left)
        self.stages_under_way[number] = context
        self.states[number] = state = self.experiment.step(partial, context)
        # If the stage raises, its context stays, so that its work is still counted.
        del self.stages_under_way[number]
        return state

    def finish(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> None:
        """Advance a replicate through all of its remaining stages. The arguments are those of `step`."""
        while isinstance(self.state(number), PartialReplicate):
            self.step(number, check, allowance)

    def untaken(self) -> list[State]:
        """Return the replicates that have begun, but that `Run.take` has not returned."""
        return [state for number, state in self.states.copy().items() if number >= self.taken]

    def untaken_work(self) -> int:
        """Return the work spent on the replicates that were not taken, including stages that were cut short."""
        parts: list[State | Context] = [*self.untaken(), *self.stages_under_way.copy().values()]
        return self.lost_work + sum(part.work for part in parts)

    def untaken_failures(self) -> int:
        """Return how many calls of the user's model gave no value in the replicates that were not taken."""
        in_ended_stages = sum(level.failures.calls for state in self.untaken() for level in state.levels)
        return in_ended_stages + sum(context.failures for context in self.stages_under_way.copy().values())
