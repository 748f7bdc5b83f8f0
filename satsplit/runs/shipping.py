"""Gets a user's model to an executor's workers as the caller has it now, and checks that it arrived so.

Pickle sends a function by its name. A worker then runs its own copy, with the globals of the time when it started, or
lacks the function altogether if a notebook defined it. So the user's functions go by value, with the globals that they
read. That does not suit every model: one may hold a lock, or rely on what a pool's initializer has set. A parcel
therefore has the model in both forms, and a worker takes the first that answers a trial as the caller's model did.
"""

import dis
import io
import math
import pickle
import sys
import sysconfig
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, reduce
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from satsplit.errors import InputError, Stopped
from satsplit.runs.fingerprints import differ
from satsplit.splitting.population import Floats

Trial = Callable[[Any], Floats]  # a model's answers to fixed questions, with NaN where it has none
CachedFunction: Any = type(cache(len))

# Parcels stay open on a worker between tasks, until so many others have been used since.
PARCELS_KEPT = 8
# Globals that take more bytes than this are left where the workers have them, if they do.
LARGEST_BY_VALUE = 1 << 26
STALE = (
    "the executor's workers do not compute what this process does: the model gives other values there for the same "
    "inputs. They may hold older globals or an older module, so start a new pool, or keep the parameters in the "
    "function's closure or the object's attributes. A model with noise of its own must take that noise as an input"
)

_opened: dict[str, Any] = {}
_opened_lock = threading.Lock()


def pack(model: Any, executor: Any, examine: Callable[[], tuple[Trial, Floats]] | None = None) -> bytes:
    """A parcel for `opened`. `examine` gives a trial and the model's answers, if the model holds a user's code."""
    if examine is None:
        return pickle.dumps(([_first_dump(model, cloudpickle.dumps, pickle.dumps)], None, None))
    # The forms come first, so that they hold nothing that the trial has left in the model.
    pickler = _ByValuePickler()
    by_value = _first_dump(model, pickler.dumps, cloudpickle.dumps, pickle.dumps)
    by_name = _first_dump(model, pickle.dumps, cloudpickle.dumps)
    trial, answers = examine()
    # These are signs that each worker keeps a state of its own, such as a licence or a scratch folder.
    workers_own = np.isnan(answers).all() or pickler.assigns_globals or getattr(executor, "_initializer", None)
    too_large = len(by_value) - len(by_name) > LARGEST_BY_VALUE
    forms = [by_name] if too_large else [by_name, by_value] if workers_own else [by_value, by_name]
    return pickle.dumps((list(dict.fromkeys(forms)), cloudpickle.dumps(trial), answers))


def answers_to(trial: Trial, model: Any) -> Floats:
    """One NaN if the trial raises. The run itself will raise that, if it is more than a fault of this process."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(trial(model), float).ravel()
    except Stopped:
        raise
    except Exception:
        return np.full(1, math.nan)


def opened(token: str, parcel: bytes | None) -> Any:
    """On a worker, the model that the token names. None if this worker has yet to be sent its parcel."""
    with _opened_lock:
        model = _opened.pop(token, None)
        if model is None and parcel is not None:
            model = _open(*pickle.loads(parcel))
        if model is not None:
            _opened[token] = model
        if len(_opened) > PARCELS_KEPT:
            del _opened[next(iter(_opened))]
        return model


def dump_reply(reply: Any) -> bytes:
    """On a worker, pickle what may hold objects of a notebook's classes, which the worker knows only by value."""
    return _ReplyPickler().dumps(reply)


def _open(forms: list[bytes], trial: bytes | None, expected: Floats) -> Any:
    refusal = ""
    for form in forms:
        try:
            model = pickle.loads(form)
        except Exception as error:
            refusal = refusal or f"the executor's workers cannot load the model ({error!r}); install its modules there"
            continue
        if trial is None or not (known := ~np.isnan(expected)).any():
            return model
        answers = answers_to(pickle.loads(trial), model)
        if answers.shape == expected.shape and not differ(expected, answers)[known].any():
            return model
        refusal = STALE
    raise InputError(refusal)


def _first_dump(model: Any, *dumps: Callable[[Any], bytes]) -> bytes:
    for dump in dumps[:-1]:
        with suppress(Exception):
            return dump(model)
    try:
        return dumps[-1](model)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to the executor's workers ({error}); define your functions at the top level "
            "of a module, and open files and connections inside them"
        ) from error


class _Pickler(cloudpickle.CloudPickler):
    def __init__(self) -> None:
        self._stream = io.BytesIO()
        super().__init__(self._stream)

    def dumps(self, value: Any) -> bytes:
        self.dump(value)
        return self._stream.getvalue()


class _ByValuePickler(_Pickler):
    """cloudpickle sends only a script's or a notebook's functions by value. This adds those of the user's modules."""

    assigns_globals = False  # whether any of the user's functions assigns to a global

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and _is_users(value.__module__):
            self.assigns_globals |= any(step.opname == "STORE_GLOBAL" for step in dis.get_instructions(value))
            # A copy is not what its name leads to, which is how cloudpickle tells that it must go by value.
            copy = FunctionType(
                value.__code__, value.__globals__, value.__name__, value.__defaults__, value.__closure__
            )
            copy.__kwdefaults__, copy.__qualname__ = value.__kwdefaults__, value.__qualname__
            vars(copy).update(vars(value))
            value = copy
        elif isinstance(value, CachedFunction) and _is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """A function under `functools.cache` or `lru_cache` is pickled by name, so it is wrapped anew, with no entries."""
    return lru_cache(**parameters)(function)


@cache
def _is_users(module: str | None) -> bool:
    """Whether a module is neither installed nor one that we use, which may be a checkout."""
    if (path := getattr(sys.modules.get(module or ""), "__file__", None)) is None:
        return module == "__main__"
    file, standard = Path(path).resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    installed = file.is_relative_to(standard) or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return not installed and str(module).partition(".")[0] not in ("satsplit", "cloudpickle", "numpy", "scipy")


class _ReplyPickler(_Pickler):
    """Names a class of the caller's script. Sent back by value, it would overwrite the methods of the original."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and value.__module__ == "__main__" and "<locals>" not in value.__qualname__:
            return _in_main, (value.__qualname__,)
        return super().reducer_override(value)


def _in_main(name: str) -> Any:
    return reduce(getattr, name.split("."), sys.modules["__main__"])
