"""The state that all the work for one call of a public function shares: its seed, limits, workers and checkpoint.

Planners and pilots do their random work through one of three methods of `Run`. `Run.batch` gives independent replicates
of an experiment, which workers may compute and a checkpoint saves stage by stage. `Run.once` runs a tuning step, which
is an expensive computation whose result a checkpoint saves. `Run.context` is for other work, which a resumed run
repeats. All the work is counted, and each random generator is seeded from the run's seed and a name, so that no result
depends on the workers or on restarts.

The splitting engine is imported inside the methods that need it, because an exact count uses none of it.
"""

from __future__ import annotations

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
from satsplit.runs.settings import Progress, Settings
from satsplit.runs.signals import SignalWatcher
from satsplit.runs.threads import Threads

if TYPE_CHECKING:
    from satsplit.runs.batch import Batch
    from satsplit.runs.checkpoint.store import Checkpoint
    from satsplit.runs.executors import Executors
    from satsplit.runs.identity import Identity, Knowledge
    from satsplit.runs.pilot_estimates import PilotEstimate
    from satsplit.splitting.compound import Replicable
    from satsplit.splitting.context import Context
    from satsplit.splitting.record import Replicate

# The time, in seconds, between two reports of progress. A bar looks smooth at this rate, and the reports cost next to
# nothing.
PROGRESS_SECONDS = 0.1

Parts = TypeVar("Parts", bound=tuple[Any, ...])


class Run:
    """The seed, time limit, work accounting, workers and checkpoint of one call of a public function.

    Work must be done inside a `with` block on the run, which installs the signal handlers and opens the checkpoint.
    `identity` is a function that returns the description of the problem that a checkpoint must match. That function may
    call the user's model, so it is called only if there is a checkpoint.
    """

    def __init__(self, settings: Settings, identity: Callable[[], Identity] | None = None) -> None:
        self.settings = settings
        self.seed = seeds.root_seed(settings.rng)
        # The work done so far, in score calls, steps of a process or Gibbs updates.
        self.work = 0
        # The number of failed calls, in which the user's model gave no value. These calls are included in `work`.
        self.failures = 0
        # The pilots' estimates, one of which is reported if the run ends before it has a final replicate.
        self.pilot_estimates: list[PilotEstimate] = []
        # The batch that the latest call of `open` created, or None before the first call.
        self.latest: Batch | None = None
        # A function that returns the progress to show. It is replaced once there is an estimate to report.
        self.snapshot: Callable[[], Progress] = lambda: Progress("tuning" if self.latest else "preparing")
        # What the pilots found out: the event's number of modes, and a lower bound on its probability. A planner may
        # set this before the final batch opens. If it shows that the replicates in the checkpoint missed a region of
        # the event, those replicates are discarded.
        self.knowledge: Knowledge | None = None
        # An estimate of (states scored) / (calls of the user's score). It is 1 unless a cache supplies the scores of
        # repeated states, in which case the planner raises it. `draws_left` uses it to convert calls to states.
        self.reuse = 1.0
        self._identity = identity
        self._started = time.monotonic() - settings.spent
        self._deadline = self._started + (settings.time_limit or math.inf)
        self._thread = threading.get_ident()
        self._signals = SignalWatcher()
        self._checkpoint: Checkpoint | None = None
        self._workers: Threads | Executors | None = None
        self._show: Callable[[Progress], None] | None = None
        self._next_show = 0.0
        self._exits = ExitStack()

    def __enter__(self) -> Run:
        settings = self.settings
        with ExitStack() as exits:
            exits.callback(self._signals.stop)
            self._signals.start(self._seconds_left())
            if settings.checkpoint is not None:
                from satsplit.runs.checkpoint.store import Checkpoint

                self._checkpoint = exits.enter_context(
                    Checkpoint(settings, self._identity() if self._identity else None, self.seed)
                )
                self.seed = self._checkpoint.seed
            if callable(settings.progress):
                self._show = settings.progress
            elif settings.progress:
                from satsplit.runs.progress import default_display

                self._show = exits.enter_context(default_display())
            self._workers = self._make_workers()
            if self._workers is not None:
                exits.callback(self._workers.close)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        # Defer signals from here on, so that a second Ctrl-C cannot break off the last save of the checkpoint.
        self._signals.deferring = True
        if self.latest is not None:
            self.latest.closed = True
        self._exits.__exit__(*error)

    def _make_workers(self) -> Threads | Executors | None:
        """Return the workers that will compute replicates, or None if the calling thread should compute them itself."""
        settings = self.settings
        if settings.executor is not None:
            from satsplit.runs.executors import Executors

            return Executors(settings.executor, settings.workers, self._seconds_left, cores())
        slots = settings.workers or cores()
        # Use threads only if there would be more than one and `max_calls` is not set. Under `max_calls`, `take` runs
        # the replicates one at a time, so threads would gain nothing.
        return Threads(slots, self.check) if slots > 1 and not settings.max_calls else None

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def seconds(self) -> float:
        """The time that has counted towards the time limit so far."""
        return time.monotonic() - self._started

    @property
    def allowance(self) -> float:
        """The work that `max_calls` still allows, which is infinite if there is no such limit."""
        return (self.settings.max_calls or math.inf) - self.work

    @property
    def draws_left(self) -> float:
        """The number of states that can still be scored within `max_calls`, at `reuse` states per call of the score."""
        return self.allowance * self.reuse

    @property
    def stopped_by(self) -> str:
        """The reason why a signal has stopped the run: "interrupt", "time_limit", or an empty string if none has."""
        return self._signals.stopped_by

    @property
    def stored_threshold(self) -> float | None:
        """The event's threshold in the checkpoint's final replicates, or None if no such replicates are stored."""
        return None if self._checkpoint is None else self._checkpoint.threshold

    @property
    def stored_bound(self) -> float:
        """The logarithm of the highest lower bound on the probability that the checkpoint holds, or minus infinity."""
        return -math.inf if self._checkpoint is None else self._checkpoint.log_bound

    @property
    def slots(self) -> int:
        """The number of replicates that can run at once."""
        return 1 if self._workers is None else self._workers.slots

    def check(self) -> None:
        """Raise `Stopped` after an interrupt or the time limit. Long work must call this several times a second.

        When it is called from the thread that created the run, this method also saves the checkpoint and shows
        progress, if either is due.
        """
        now = time.monotonic()
        if self._signals.stopped_by or now > self._deadline:
            raise Stopped(self._signals.stopped_by or "time_limit")
        if threading.get_ident() == self._thread:
            if self._checkpoint is not None:
                self._checkpoint.save_if_due()
            if now >= self._next_show:
                self.show_progress()

    def show_progress(self) -> None:
        """Pass the current progress to the bar or to the user's function, if there is one."""
        self._next_show = time.monotonic() + PROGRESS_SECONDS
        if self._show is not None:
            self._show(self.snapshot())

    @contextmanager
    def context(self, name: str) -> Iterator[Context]:
        """Yield a `Context` for work outside any batch, with a random generator seeded from the run's seed and `name`.

        The context's work is added to the run's when the block ends, even if it ends by an exception.
        """
        from satsplit.splitting.context import Context

        context = Context(seeds.stream(self.seed, name), self.check, self.allowance)
        try:
            self.check()
            yield context
        finally:
            self.work += context.work
            self.failures += context.failures

    def once(self, name: str, compute: Callable[[], Parts], check: Callable[..., object]) -> Parts:
        """Return the value of an expensive tuning step, from the checkpoint if it is there, or else from `compute`.

        Either way, the step's work is added to the run's. `name` must be unique in the run. The value must be a tuple,
        and each item must be a float, a matrix, a `Level`, a `Curve` or a `Population`, since a checkpoint can store
        only these types. A stored value is validated by calling `check(*value)`. The function `check`, which is
        unrelated to `Run.check`, should raise `ValueError` if the tuning step cannot have produced the value.
        """
        if self._checkpoint is None:
            return compute()
        if (stored := self._checkpoint.recall(name, check)) is not None:
            self.work += stored.work
            self.failures += stored.failures
            return cast("Parts", stored.parts)
        work_before, failures_before = self.work, self.failures
        parts = compute()
        self._checkpoint.remember(name, parts, self.work - work_before, self.failures - failures_before)
        return parts

    def batch(self, name: str, experiment: Replicable, replicates: int | None) -> Iterator[Replicate]:
        """Yield the given number of replicates of an experiment, or go on without end if that number is None.

        The replicates come in the order of their numbers, and not in the order in which they finish. A caller that
        stops early therefore does not bias its sample towards quick replicates.
        """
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
        """Return a new batch, filled with any replicates that the checkpoint holds under its name.

        The `final` batch is the one whose replicates make the reported estimate.
        """
        from satsplit.runs.batch import Batch

        self.latest = batch = Batch(name, experiment, self.seed)
        if self._checkpoint is not None:
            self._checkpoint.attach(batch, final, self.knowledge)
        return batch

    def take(self, batch: Batch, limit: int) -> Replicate:
        """Finish the batch's next replicate, count its work, and return it.

        Meanwhile, idle workers may start on later replicates whose numbers are below `limit`, unless `max_calls` is
        set. If an exception such as `Stopped` ends the wait, the batch is closed, and the work on all its outstanding
        replicates is counted.
        """
        from satsplit.splitting.experiment import PartialReplicate

        number = batch.taken
        if self.settings.max_calls:
            # Let workers start no later replicate. If several ran at once, the point at which they used up `max_calls`
            # would depend on timing, and the run would not be repeatable.
            limit = number + 1
        is_only_replicate = limit == 1 and self.settings.executor is None
        try:
            while isinstance(state := batch.state(number), PartialReplicate):
                if self._workers is None or is_only_replicate:
                    batch.finish(number, self.check, self.allowance)
                else:
                    self.check()
                    self._workers.advance(batch, limit, self.allowance)
        except BaseException as error:
            if isinstance(error, Stopped) and self._workers is not None:
                with self._signals.deferred():
                    self._workers.wind_down()
            batch.closed = True
            self.work += batch.untaken_work()
            self.failures += batch.untaken_failures()
            raise
        batch.taken += 1
        self.work += state.work
        self.failures += state.failures.calls
        return state

    def seal(self, batch: Batch, count: int, replacements: Sequence[Replicate] = ()) -> None:
        """Declare that the first `count` replicates of a batch will never change again.

        A checkpoint encodes such sealed replicates only once, so any last change to them is passed as `replacements`.
        These overwrite the replicates in `batch.states`, starting at the first one that was not yet sealed.
        `final_batch.py` uses this to save space in a long run: it passes copies of a block of replicates whose tail
        curves and survivors have been merged into the block's last replicate.

        If the run has no checkpoint, the batch has no further use for sealed replicates, and discards them.
        """
        first = batch.sealed
        with self._signals.deferred():
            batch.states.update(enumerate(replacements, first))
            batch.sealed = max(first, count)
        if self._checkpoint is None:
            for number in range(first, count):
                del batch.states[number]


def cores() -> int:
    """Return how many cores this process may use, heeding its CPU affinity and quota, which `os.cpu_count` ignores."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as limits:
            quota, period = map(int, limits.read().split())
    except (OSError, ValueError):  # The system has no such file, or the quota is "max".
        return usable
    return min(usable, math.ceil(quota / period))
