"""Remembers a one-point score's values, since discrete inputs come up again and again."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from satsplit.scores.moves.markov import States
from satsplit.splitting.context import Context

CACHE_BYTES = 1 << 26
ENTRY_BYTES = 200  # besides the input itself
WAIT_SECONDS = 0.05


class Cache:
    """The least recently used values go first. A thread waits for the inputs that another has asked for."""

    def __init__(self) -> None:
        self._values: OrderedDict[bytes, Any] = OrderedDict()
        self._under_way: set[bytes] = set()
        self._changed = threading.Condition()

    def values(self, points: States, call: Callable[[States], list[Any]], context: Context) -> list[Any]:
        if points.dtype.hasobject:
            return call(points)
        keys = [points[row : row + 1].tobytes() for row in range(len(points))]
        wanted, found = {key: row for row, key in enumerate(keys)}, dict[bytes, Any]()
        while wanted:
            context.check()
            with self._changed:
                for key in [key for key in wanted if key in self._values]:
                    self._values.move_to_end(key)
                    found[key] = self._values[key]
                    del wanted[key]
                mine = [key for key in wanted if key not in self._under_way]
                self._under_way.update(mine)
                if wanted and not mine:
                    self._changed.wait(WAIT_SECONDS)
            if mine:
                found |= self._fetch(mine, points[[wanted.pop(key) for key in mine]], call)
        return [found[key] for key in keys]

    def _fetch(self, keys: list[bytes], points: States, call: Callable[[States], list[Any]]) -> dict[bytes, Any]:
        fresh: dict[bytes, Any] = {}
        try:
            fresh = dict(zip(keys, call(points), strict=True))
        finally:
            with self._changed:
                self._values.update(fresh)
                while len(self._values) > CACHE_BYTES // (len(keys[0]) + ENTRY_BYTES):
                    self._values.popitem(last=False)
                self._under_way.difference_update(keys)
                self._changed.notify_all()
        return fresh
