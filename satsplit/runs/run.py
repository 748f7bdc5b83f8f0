"""A run: batches of independent replicates under one seed, clock and budget."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

from satsplit.errors import Stopped
from satsplit.runs import seeds
from satsplit.runs.batch import Batch
from satsplit.runs.identity import Identity, Knowledge
from satsplit.runs.pilot_estimates import PilotEstimate
from satsplit.runs.settings import Progress, Settings
from satsplit.runs.signals import Guard
from satsplit.runs.threads import Threads
from satsplit.splitting.compound import Replicable
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.record import Replicate

if TYPE_CHECKING:
    from satsplit.runs.checkpoint.store import Checkpoint
    from satsplit.runs.executors import Executors

PROGRESS_SECONDS = 0.1
Parts = TypeVar("Parts", bound=tuple[Any, ...])


class Run:
    """Use it in a `with` block. `identity` returns what a checkpoint must match, and is called only for one."""

    def __init__(self, settings: Settings, identity: Callable[[], Identity] = Identity) -> None:
        self.settings = settings
        self.work = 0  # score calls, process steps or Gibbs updates
        self.failures = 0  # the calls in `work` that gave no value
        self.pilot_estimates: list[PilotEstimate] = []
        self.latest: Batch | None = None  # the batch that was opened last
        self.seed = seeds.root_seed(settings.rng)
        self.snapshot: Callable[[], Progress] = lambda: Progress("tuning" if self.latest else "preparing")
        self.knowledge = Knowledge()
        self.reuse = 1.0  # how many states a call serves, where a planner has seen a cache at work
        self._identity = identity
        self._started = time.monotonic() - settings.spent
        self._deadline = self._started + (settings.time_limit or math.inf)
        self._thread = threading.get_ident()
        self._guard = Guard()
        self._checkpoint: Checkpoint | None = None
        self._workers: Threads | Executors | None = None
        self._show: Callable[[Progress], None] | None = None
        self._next_show = 0.0
        self._exits = ExitStack()

    def __enter__(self) -> "Run":
        settings = self.settings
        with ExitStack() as exits:
            exits.callback(self._guard.disarm)
            self._guard.arm(self._deadline - time.monotonic())
            if settings.checkpoint is not None:
                from satsplit.runs.checkpoint.store import Checkpoint

                self._checkpoint = exits.enter_context(Checkpoint(settings, self._identity(), self.seed))
                self.seed = self._checkpoint.seed
            if callable(settings.progress):
                self._show = settings.progress
            elif settings.progress:
                from satsplit.runs.progress import Bar

                self._show = exits.enter_context(Bar())
            self._workers = self._hire()
            if self._workers is not None:
                exits.callback(self._workers.close)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._guard.quiet = True
        if self.latest is not None:
            self.latest.closed = True
        self._exits.__exit__(*error)

    def _hire(self) -> "Threads | Executors | None":
        settings = self.settings
        if settings.executor is not None:
            from satsplit.runs.executors import Executors

            return Executors(settings.executor, settings.workers, lambda: self._deadline - time.monotonic(), cores())
        slots = settings.workers or cores()
        return Threads(slots, self.check) if slots > 1 and not settings.max_calls else None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def allowance(self) -> float:
        """The work left under `max_calls`."""
        return (self.settings.max_calls or math.inf) - self.work

    @property
    def draws_left(self) -> float:
        """What a plan may count on."""
        return self.allowance * self.reuse

    @property
    def stopped_by(self) -> str:
        """Not empty once a signal has come, or a call was broken off at the time limit."""
        return self._guard.stopped_by

    @property
    def stored_threshold(self) -> float | None:
        """The level to which the replicates in a checkpoint climb."""
        return None if self._checkpoint is None else self._checkpoint.threshold

    @property
    def stored_bound(self) -> float:
        """The logarithm of a lower bound that the run in a checkpoint proved."""
        return -math.inf if self._checkpoint is None else self._checkpoint.log_bound

    @property
    def slots(self) -> int:
        """How many replicates can run at once."""
        return 1 if self._workers is None else self._workers.slots

    def check(self) -> None:
        """Raise `Stopped` if the run is over. Long work outside replicates calls this several times a second.

        In the run's own thread, this is also when checkpoints are saved and progress is shown.
        """
        now = time.monotonic()
        if self._guard.stopped_by or now > self._deadline:
            raise Stopped(self._guard.stopped_by or "time_limit")
        if threading.get_ident() == self._thread:
            if self._checkpoint is not None:
                self._checkpoint.save_if_due()
            if now >= self._next_show:
                self.show_progress()

    def show_progress(self) -> None:
        self._next_show = time.monotonic() + PROGRESS_SECONDS
        if self._show is not None:
            self._show(self.snapshot())

    @contextmanager
    def context(self, name: str) -> Iterator[Context]:
        """For work outside any batch, which is booked however it ends."""
        context = Context(seeds.stream(self.seed, name), self.check, self.allowance)
        try:
            self.check()
            yield context
        finally:
            self.work += context.work
            self.failures += context.failures

    def once(self, name: str, compute: Callable[[], Parts], check: Callable[..., object]) -> Parts:
        """Costly tuning outside any batch, which a resumed run does not repeat. Nor does it lose count of its work.

        The name is unique in the run. `schema.PARTS` lists what the value may hold, and `check` raises
        `ValueError` if the stored parts that it is given cannot be this step's.
        """
        if self._checkpoint is None:
            return compute()
        if (stored := self._checkpoint.recall(name, check)) is None:
            work, failures = self.work, self.failures
            value = compute()
            self._checkpoint.remember(name, value, self.work - work, self.failures - failures)
            return value
        self.work += stored[1]
        self.failures += stored[2]
        return cast("Parts", stored[0])

    def batch(self, name: str, experiment: Replicable, replicates: int | None) -> Iterator[Replicate]:
        """Replicates in the order of their numbers, so a cut does not favour those that end quickly."""
        batch = self.open(name, experiment)
        end = sys.maxsize if replicates is None else replicates
        try:
            while batch.taken < end:
                replicate = self.take(batch, end)
                self.seal(batch, batch.taken)
                yield replicate
        finally:
            batch.closed = True

    def open(self, name: str, experiment: Replicable, *, final: bool = False) -> Batch:
        """A batch, as far as the checkpoint has it. The `final` one makes the estimate."""
        self.latest = batch = Batch(name, experiment, self.seed)
        if self._checkpoint is not None:
            self._checkpoint.attach(batch, final, self.knowledge)
        return batch

    def take(self, batch: Batch, limit: int) -> Replicate:
        """The batch's next replicate. Meanwhile, idle workers start on later ones below `limit`."""
        number = batch.taken
        # A hard cap on calls can be both exact and repeatable only if replicates take turns.
        limit = number + 1 if self.settings.max_calls else limit
        alone = limit == 1 and self.settings.executor is None
        try:
            while isinstance(state := batch.state(number), PartialReplicate):
                if self._workers is None or alone:
                    batch.finish(number, self.check, self.allowance)
                else:
                    self.check()
                    self._workers.advance(batch, limit, self.allowance)
        except BaseException as error:
            if isinstance(error, Stopped) and self._workers is not None:
                with self._guard.holding_back():
                    self._workers.wind_down()
            batch.closed = True
            self.work += batch.untaken_work()
            self.failures += batch.untaken_failures()
            raise
        batch.taken += 1
        self.work += state.work
        self.failures += state.failures.calls
        return state

    def seal(self, batch: Batch, count: int, last_forms: Sequence[Replicate] = ()) -> None:
        """Declare that the first `count` replicates will not change, once `last_forms` have replaced the newest."""
        first = batch.sealed
        with self._guard.holding_back():
            batch.states.update(enumerate(last_forms, first))
            batch.sealed = max(first, count)
        if self._checkpoint is None:
            for number in range(first, count):
                del batch.states[number]


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as limits:
            quota, period = map(int, limits.read().split())
    except (OSError, ValueError):
        return usable
    return min(usable, math.ceil(quota / period))
