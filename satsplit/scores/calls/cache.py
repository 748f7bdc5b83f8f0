"""A cache of the values of a score that takes one point at a time.

Discrete inputs repeat often in a run, and such a score is usually expensive, so a point is not scored again while its
value is in the cache. The cache has a limited size, and is bypassed for arrays of Python objects. Several threads may
share the cache. A thread that needs a point which another thread is already scoring waits for that value, and does not
repeat the call.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context

# The approximate limit, in bytes, on the memory of the cache. Without a limit, the cache would keep growing in a long
# run.
CACHE_BYTES = 1 << 26
# The memory, in bytes, that each entry is assumed to need besides the point itself. It covers the overhead of Python's
# objects and of the dictionary's slot.
ENTRY_BYTES = 200
# The longest time, in seconds, for which a thread waits for another thread's values before it checks whether the run
# has been stopped.
WAIT_SECONDS = 0.05


class Cache:
    """A thread-safe map from points to their values, which discards the least recently used entries when it is full."""

    def __init__(self) -> None:
        # The key of a point is its bytes.
        self._values: OrderedDict[bytes, Any] = OrderedDict()
        # The keys of the points that some thread is scoring now.
        self._pending: set[bytes] = set()
        # The lock for `_values` and `_pending`. Waiting threads are notified whenever keys are removed from `_pending`.
        self._changed = threading.Condition()

    def values(self, points: States, call: Callable[[States], list[Any]], context: Context) -> list[Any]:
        """Return a value for each point, using `call` to score the distinct points that are not in the cache."""
        # Bypass the cache for an array of Python objects. Its bytes are only pointers, so they cannot serve as keys.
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
        """Score the points, store their values under `keys`, and return the values by key.

        This thread has marked the keys as pending. The marks are removed even if `call` raises, so that no other thread
        waits for those values for ever.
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
