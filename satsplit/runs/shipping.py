"""Gets the user's functions to an executor's workers, lambdas and closures too."""

import pickle
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from satsplit.errors import InputError


def pack(content: Any) -> bytes:
    import cloudpickle

    # It sends the functions of a script by value, which fails if their globals hold a lock or a file.
    with suppress(Exception):
        return cloudpickle.dumps(content)
    try:
        return pickle.dumps(content)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to the executor's workers ({error}); define your functions at the top level "
            "of a module, and open files and connections inside them"
        ) from error


def shippable(function: Callable[[Any], Any], executor: Any) -> Callable[[Any], Any]:
    """The function, in a form that the executor can send. A process pool by itself takes only what has a name."""
    if not isinstance(executor, ProcessPoolExecutor):
        return function
    try:
        pickle.dumps(function)
    except Exception:
        return _Packed(pack(function))
    return function


@dataclass(frozen=True)
class _Packed:
    content: bytes

    def __call__(self, point: Any) -> Any:
        return _unpacked(self.content)(point)


_unpacked = lru_cache(maxsize=4)(pickle.loads)
