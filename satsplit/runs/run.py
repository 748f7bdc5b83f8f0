"""A run: batches of independent replicates under one seed, clock and budget."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice
from typing import Any

from satsplit.errors import Stopped
from satsplit.runs import seeds
from satsplit.runs.settings import Settings
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Climb, Experiment, Product
from satsplit.splitting.record import Replicate


class Run:
    """`identity` returns what a checkpoint must match, beyond the settings. It is called only for one."""

    def __init__(self, settings: Settings, identity: Callable[[], Mapping[str, Any]] = dict) -> None:
        self.settings = settings
        self.seed = seeds.root_seed(settings.rng)
        self.work = 0
        self.pilots: list[tuple[Experiment | Product, list[Replicate]]] = []
        self._started = time.monotonic()
        self._workers = settings.workers or len(os.sched_getaffinity(0))

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def allowance(self) -> float:
        """The work left under `max_calls`."""
        return (self.settings.max_calls or math.inf) - self.work

    def check(self) -> None:
        """Raise `Stopped` if the run is over. Long work outside replicates calls this several times a second."""
        if self.seconds > (self.settings.time_limit or math.inf):
            raise Stopped("time_limit")

    def pilot(
        self, name: str, experiment: Experiment | Product, replicates: int = 1, *, whole: bool = True
    ) -> list[Replicate]:
        """Replicates for tuning, under a name that is unique in the run.

        They stay out of the estimate, unless the run ends before the final batch has any. Pass `whole=False`
        for a pilot that estimates only a part of the answer, and so cannot stand in for it.
        """
        done = list(self.batch(name, experiment, replicates))
        if whole:
            self.pilots.append((experiment, done))
        return done

    def batch(self, name: str, experiment: Experiment | Product, replicates: int | None) -> Iterator[Replicate]:
        """Replicates in the order of their numbers, so a cut does not favour those that end quickly."""
        numbers = islice(count(), replicates)
        # A hard cap on calls can be both exact and repeatable only if replicates take turns.
        if self._workers == 1 or self.settings.max_calls:
            for number in numbers:
                yield self._replicate(name, experiment, number, self.check, inline=True)
            return
        with closing(self._threaded(name, experiment, numbers)) as replicates_:
            for replicate in replicates_:
                self.work += replicate.work
                yield replicate

    def _threaded(self, name: str, experiment: Experiment | Product, numbers: Iterator[int]) -> Any:
        closed = False

        def check() -> None:
            if closed:
                raise Stopped("closed")
            self.check()

        pending: deque[Future[Replicate]] = deque()
        with ThreadPoolExecutor(self._workers) as threads:
            try:
                while True:
                    for number in islice(numbers, 2 * self._workers - len(pending)):
                        pending.append(threads.submit(self._replicate, name, experiment, number, check))
                    if not pending:
                        return
                    yield pending.popleft().result()
            finally:
                closed = True

    def _replicate(
        self,
        name: str,
        experiment: Experiment | Product,
        number: int,
        check: Callable[[], None],
        inline: bool = False,
    ) -> Replicate:
        state: Climb | Replicate = Climb()
        while isinstance(state, Climb):
            check()
            context = Context(seeds.stream(self.seed, name, number, state.steps), check, self.allowance)
            try:
                state = experiment.step(state, context)
            finally:
                self.work += context.work if inline else 0
        return state
