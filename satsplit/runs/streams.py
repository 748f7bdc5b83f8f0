"""A generator from a text, by one hash. NumPy's `SeedSequence` takes as long as a small stage does."""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence


def keyed(text: str) -> np.random.Generator:
    key: Any = _Key(text.encode())
    return np.random.Generator(np.random.SFC64(key))


class _Key(ISpawnableSeedSequence):
    def __init__(self, text: bytes) -> None:
        self._text = text
        self._children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        kind = np.dtype(dtype)
        digest = hashlib.shake_128(self._text).digest(n_words * kind.itemsize)
        return np.frombuffer(digest, kind.newbyteorder("<")).astype(kind)

    def spawn(self, n_children: int) -> list[Any]:
        self._children += n_children
        return [_Key(b"%s/%d" % (self._text, child)) for child in range(self._children - n_children, self._children)]
