"""A cache of the values of a score that takes one point at a time.

Discrete inputs repeat often in a run, and such a score is usually expensive, so each distinct point is scored only
once. Several threads may share the cache. A thread that needs a point which another thread is already scoring waits for
that value, and does not repeat the call.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context

# Bytes. The cache is kept within about this much memory, since a long run could otherwise grow it without limit.
CACHE_BYTES = 1 << 26
# Bytes that an entry is taken to need besides the point itself, for Python's objects and the dictionary's slot.
ENTRY_BYTES = 200
# Seconds. A thread that is waiting for another's values wakes this often, to see whether the run has been stopped.
WAIT_SECONDS = 0.05


class Cache:
    """A thread-safe map from points to their values, which discards the least recently used entries when it is full."""

    def __init__(self) -> None:
        # The key of a point is its bytes.
        self._values: OrderedDict[bytes, Any] = OrderedDict()
        # The keys of the points that some thread is scoring now.
        self._pending: set[bytes] = set()
        # This guards both collections, and is notified whenever keys stop being pending.
        self._changed = threading.Condition()

    def values(self, points: States, call: Callable[[States], list[Any]], context: Context) -> list[Any]:
        """Return a value for each point, using `call` to score the distinct points that are not in the cache."""
        # The bytes of an array of objects are only pointers, so they cannot serve as keys.
        if points.dtype.hasobject:
            return call(points)
        keys = [points[row : row + 1].tobytes() for row in range(len(points))]
        wanted = {key: row for row, key in enumerate(keys)}
        found: dict[bytes, Any] = {}
        while wanted:
            context.check()
            with self._changed:
                for key in [key for key in wanted if key in self._values]:
                    self._values.move_to_end(key)
                    found[key] = self._values[key]
                    del wanted[key]
                claimed = [key for key in wanted if key not in self._pending]
                self._pending.update(claimed)
                if wanted and not claimed:
                    self._changed.wait(WAIT_SECONDS)
            if claimed:
                found |= self._score_and_store(claimed, points[[wanted.pop(key) for key in claimed]], call)
        return [found[key] for key in keys]

    def _score_and_store(
        self, keys: list[bytes], points: States, call: Callable[[States], list[Any]]
    ) -> dict[bytes, Any]:
        """Score the points that this thread has claimed, store their values, and return the values by key.

        The claims are released even if `call` raises, so that no other thread waits for them for ever.
        """
        fresh: dict[bytes, Any] = {}
        try:
            fresh = dict(zip(keys, call(points), strict=True))
        finally:
            with self._changed:
                self._values.update(fresh)
                while len(self._values) > CACHE_BYTES // (len(keys[0]) + ENTRY_BYTES):
                    self._values.popitem(last=False)
                self._pending.difference_update(keys)
                self._changed.notify_all()
        return fresh
