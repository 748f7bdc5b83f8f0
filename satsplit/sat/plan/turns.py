"""A method's turns. They depend on nothing but each other, so an idle core can take them before they are due."""

import threading
from collections import deque
from collections.abc import Callable
from copy import copy

from satsplit.runs.errands import Errand
from satsplit.sat import policy
from satsplit.sat.methods.protocol import Method

# How soon a method in this state will have its next turn, on a scale that all rivals share. None: perhaps never.
Outlook = Callable[[Method], float | None]


class Turns:
    def __init__(self, method: Method) -> None:
        self.method = method  # as of the last turn that was taken: all that a contest may see
        self._errands = method.job.run.errands
        self._worker: Method | None = None  # the one that advances, of which the others are shallow copies
        self._early: deque[Errand[Method]] = deque()
        self._unfinished = False  # a turn has been offered or begun
        self._outlook: Outlook | None = None
        self._lock = threading.RLock()

    def take(self, shortest: float) -> None:
        with self._lock:
            self._worker = self._worker or copy(self.method)
            if not self._early:
                self._unfinished = True
                self._early.append(Errand(lambda: self._turn(shortest)))
            errand = self._early.popleft()
        self.method = self._errands.result(errand)

    def look_ahead(self, outlook: Outlook | None) -> None:
        """Early turns are those of a heat with the usual `turn`. None: begin no more."""
        with self._lock:
            self._outlook = outlook
            if self._early and self._errands.withdraw(self._early[-1]):
                self._early.pop()
                self._unfinished = False
            self._offer()

    def close(self) -> None:
        with self._lock:
            self._outlook = None
            while self._early:
                self._errands.cancel(self._early.pop())

    def _turn(self, shortest: float) -> Method:
        worker = self._worker
        assert worker is not None
        worker.advance(max(worker.spent / 5, shortest))
        with self._lock:
            after, self._unfinished = copy(worker), False
            self._offer()
        return after

    def _offer(self) -> None:
        worker = self._worker
        if self._unfinished or self._outlook is None or worker is None or worker.count is not None:
            return
        if (rank := self._outlook(copy(worker))) is not None:
            self._unfinished = True
            self._early.append(self._errands.offer(lambda: self._turn(policy.TURN), rank))
