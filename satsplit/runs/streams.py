"""Seeds a NumPy generator from a text, by one SHAKE-128 hash.

NumPy's `SeedSequence` with a spawn key would give independent generators too. But every stage of every replicate needs
a new generator, and making one took 17 microseconds with `SeedSequence`, against 4 with this module.
"""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence


def keyed(text: str) -> np.random.Generator:
    """Return a new generator whose random numbers depend only on the text."""
    sequence: Any = _HashedSeedSequence(text.encode())
    return np.random.Generator(np.random.SFC64(sequence))


class _HashedSeedSequence(ISpawnableSeedSequence):
    """A seed sequence whose words are the hash of a text. It can spawn, since a user's code may call `rng.spawn`."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        self._children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        """Return the words that seed a bit generator. They are the same on machines of either byte order."""
        kind = np.dtype(dtype)
        digest = hashlib.shake_128(self._text).digest(n_words * kind.itemsize)
        return np.frombuffer(digest, kind.newbyteorder("<")).astype(kind)

    def spawn(self, n_children: int) -> list[Any]:
        """Return independent child sequences. Each child hashes this sequence's text followed by the child's number."""
        first = self._children
        self._children += n_children
        return [_HashedSeedSequence(b"%s/%d" % (self._text, child)) for child in range(first, self._children)]
