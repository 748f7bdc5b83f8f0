"""The numbered replicates of one experiment, each either finished or paused between two stages.

A replicate advances by calls of `Batch.step`, each of which usually crosses one stage and gets a newly seeded random
generator. A paused replicate is therefore plain data, with no generator state to save. It can be written to a
checkpoint or sent to another machine, and it then continues exactly as if it had not been paused.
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

    # The batch's name, which is unique in the run. It helps to seed the stages' generators, and it identifies the batch
    # in a checkpoint.
    name: str
    experiment: Replicable
    seed: int
    # The replicates that have begun, by number. A worker replaces one whole entry at a time, so a copy of this
    # dictionary is consistent at any moment, and can be saved.
    states: dict[int, State] = field(default_factory=dict)
    # How many replicates `Run.take` has returned to its caller. It returns them in order, so it will next return the
    # replicate with the number `taken`.
    taken: int = 0
    # The replicates with numbers below `sealed` will never change again, so a checkpoint needs to encode them only
    # once.
    sealed: int = 0
    # The thread pool in `threads.py` has already queued the replicates with numbers below `queued`, or found them
    # finished. The pool goes on from this number, so that it queues no replicate twice.
    queued: int = 0
    # Whether no more replicates will be taken, so that workers may abandon those that they have begun.
    closed: bool = False
    # The work that an executor's workers did in stages that the time limit or `max_calls` cut short. Such a stage
    # returns no new state, so its work is recorded only here.
    lost_work: int = 0
    # The `Context` of each stage that has begun and not ended, by its replicate's number. The context counts the work
    # that the stage has done so far.
    stages_under_way: dict[int, Context] = field(default_factory=dict)

    def state(self, number: int) -> State:
        """Return the state of the replicate with this number, or an empty `PartialReplicate` if it has not begun."""
        return self.states.get(number) or PartialReplicate()

    def step(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> State:
        """Advance an unfinished replicate by one stage, and return its new state.

        Some models cross several stages in this one call. `check` raises `Stopped` when the work should end.
        `allowance` is the most work, such as calls of the score, that the whole replicate may take, including its
        earlier stages.
        """
        partial = self.state(number)
        assert isinstance(partial, PartialReplicate)
        check()
        left = allowance if allowance == math.inf else allowance - partial.work
        context = Context(seeds.stream(self.seed, self.name, number, partial.steps), check, left)
        self.stages_under_way[number] = context
        self.states[number] = state = self.experiment.step(partial, context)
        # Forget the context only after the stage has succeeded. If the stage raises an exception, `untaken_work` still
        # finds the context here and counts its work.
        del self.stages_under_way[number]
        return state

    def finish(self, number: int, check: Callable[[], None], allowance: float = math.inf) -> None:
        """Advance a replicate through all of its remaining stages.

        `check` raises `Stopped` when the work should end. `allowance` is the most work, such as calls of the score,
        that the whole replicate may take.
        """
        while isinstance(self.state(number), PartialReplicate):
            self.step(number, check, allowance)

    def untaken(self) -> list[State]:
        """Return the replicates that have begun, but that `Run.take` has not returned."""
        return [state for number, state in self.states.copy().items() if number >= self.taken]

    def untaken_work(self) -> int:
        """Return the work spent on replicates that `Run.take` has not returned, including stages cut short."""
        parts: list[State | Context] = [*self.untaken(), *self.stages_under_way.copy().values()]
        return self.lost_work + sum(part.work for part in parts)

    def untaken_failures(self) -> int:
        """Return how many calls of the user's model gave no value, in replicates that `Run.take` has not returned."""
        in_ended_stages = sum(level.failures.calls for state in self.untaken() for level in state.levels)
        return in_ended_stages + sum(context.failures for context in self.stages_under_way.copy().values())
