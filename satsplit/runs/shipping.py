"""Sends the current version of a user's model to an executor's workers, and checks that it arrived unchanged.

Pickle sends a function by name. A worker then runs its own copy of the function, with the globals that the worker had
when it started, or lacks the function altogether if a notebook defined it. So the user's functions are sent by value,
which means that their code is sent, together with the globals that they read. cloudpickle does this for the functions
of a script or a notebook. For an imported module it needs a setting that would affect the whole process, so its pickler
is extended here instead.

Sending by value does not suit every model: a model may hold a lock, or rely on what a pool's initializer has set. So
the bytes that are sent, which are called a parcel, hold the model in both forms, by value and by name. The parcel also
holds a trial, which is a function that evaluates a model on fixed inputs, and the answers that the caller's model gave
in that trial. A worker uses the first form that gives the same answers. In two cases a parcel has only one form. A
model that runs no user's code is pickled once, and has no trial. And the form by value is left out if it is over
`LARGEST_BY_VALUE` bytes larger than the form by name.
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

# A trial takes a model, and returns its values on fixed inputs, with NaN where it gives none.
Trial = Callable[[Any], Floats]
# The type of a function that `functools.cache` or `functools.lru_cache` has wrapped.
CachedFunction: Any = type(cache(len))

# The largest number of parcels whose unpacked contents a worker caches between tasks. A worker is not told when a run
# ends, so it drops the least recently used entry when it has more than this.
MODELS_KEPT = 8
# The limit, in bytes, on how much larger a model's pickle may become when its functions are sent by value, with their
# globals. If the increase is greater, the functions are sent only by name, to avoid copying large globals to the
# workers.
LARGEST_BY_VALUE = 1 << 26
# The error message for a worker on which no form of the model gives the caller's answers.
MISMATCH_MESSAGE = (
    "the executor's workers do not compute what this process does: the model gives other values there for the same "
    "inputs. They may hold older globals or an older module, so start a new pool, or keep the parameters in the "
    "function's closure or the object's attributes. A model with noise of its own must take that noise as an input"
)

# A worker's cache of unpacked models, keyed by the token that identifies each parcel. The most recently used model
# comes last.
_models: dict[str, Any] = {}
_models_lock = threading.Lock()


def pack(model: Any, executor: Any, examine: Callable[[], tuple[Trial, Floats]] | None = None) -> bytes:
    """Pickle a model into a parcel, which `opened` unpacks on a worker of the executor.

    Nothing is submitted here. `executor` is only inspected, to see whether it has an initializer.

    `examine` is given only if the model runs a user's code. Calling `examine` returns a trial (a function that
    evaluates a model on fixed inputs) and the model's answers to that trial. Each worker's copy of the model must
    reproduce those answers.
    """
    if examine is None:
        return pickle.dumps(([_dump_with_fallbacks(model, cloudpickle.dumps, pickle.dumps)], None, None))
    # Pickle the model before running the trial, so that any state that the trial leaves in the model is not sent.
    pickler = _ByValuePickler()
    by_value = _dump_with_fallbacks(model, pickler.dumps, cloudpickle.dumps, pickle.dumps)
    by_name = _dump_with_fallbacks(model, pickle.dumps, cloudpickle.dumps)
    trial, answers = examine()
    if len(by_value) - len(by_name) > LARGEST_BY_VALUE:
        forms = [by_name]
    elif np.isnan(answers).all() or pickler.assigns_globals or getattr(executor, "_initializer", None):
        # Have each worker first try the pickle that refers to functions by name. The model seems to need the worker's
        # own state, such as a licence or a scratch folder, and functions sent by value would not see that state. There
        # are three signs of this: the model gave no answers in this process, one of its functions assigns to a global,
        # or the pool has an initializer.
        forms = [by_name, by_value]
    else:
        forms = [by_value, by_name]
    return pickle.dumps((list(dict.fromkeys(forms)), cloudpickle.dumps(trial), answers))


def answers_to(trial: Trial, model: Any) -> Floats:
    """Return the model's answers to a trial as a flat array, or a single NaN if the trial raises an error.

    An error is not fatal here, because the model may be able to run only on the workers. If the model fails there too,
    the run itself will raise the error.
    """
    try:
        with np.errstate(all="ignore"):
            return np.asarray(trial(model), float).ravel()
    except Stopped:
        raise
    except Exception:
        return np.full(1, math.nan)


def opened(token: str, parcel: bytes | None) -> Any:
    """On a worker, return the model that is cached under `token`, or else unpack it from the parcel and cache it.

    `token` is the unique key of the parcel. Return None if the model is not cached and no parcel is given.
    """
    with _models_lock:
        model = _models.pop(token, None)
        if model is None and parcel is not None:
            model = _first_matching_form(*pickle.loads(parcel))
        if model is not None:
            _models[token] = model
        if len(_models) > MODELS_KEPT:
            del _models[next(iter(_models))]
        return model


def dump_reply(reply: Any) -> bytes:
    """On a worker, pickle a reply, which may hold instances of classes from the caller's script or notebook."""
    return _ReplyPickler().dumps(reply)


def _first_matching_form(forms: list[bytes], trial: bytes | None, expected: Floats) -> Any:
    """Load each pickle in `forms` in turn, and return the first model that gives the `expected` answers to `trial`.

    Expected answers that are NaN are not compared. If there is no trial, or all the expected answers are NaN, the first
    model that loads is returned. Raise `InputError` if no form is acceptable.
    """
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
        refusal = MISMATCH_MESSAGE
    raise InputError(refusal)


def _dump_with_fallbacks(model: Any, *dumps: Callable[[Any], bytes]) -> bytes:
    """Pickle the model with the first of the functions `dumps` that succeeds, or raise `InputError` if none does."""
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
    """A cloudpickle pickler that writes one value to bytes."""

    def __init__(self) -> None:
        self._stream = io.BytesIO()
        super().__init__(self._stream)

    def dumps(self, value: Any) -> bytes:
        self.dump(value)
        return self._stream.getvalue()


class _ByValuePickler(_Pickler):
    """A pickler that sends the functions of the user's own modules by value, and not only those of the main script."""

    # Whether any user function that this pickler has pickled assigns to a global variable.
    assigns_globals = False

    def reducer_override(self, value: Any) -> Any:
        """Tell pickle how to rebuild a value, with special handling for the user's plain and cached functions."""
        if isinstance(value, FunctionType) and _is_user_module(value.__module__):
            self.assigns_globals |= any(step.opname == "STORE_GLOBAL" for step in dis.get_instructions(value))
            # Pickle a copy of the function, to make cloudpickle send it by value. cloudpickle does so whenever looking
            # up a function's name gives a different object.
            value = _copy_of(value)
        elif isinstance(value, CachedFunction) and _is_user_module(value.__module__):
            # For a function with an `lru_cache` decorator, send the undecorated function, and have the worker apply the
            # decorator again. The decorated function would always be pickled by name.
            return _with_empty_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _copy_of(function: FunctionType) -> FunctionType:
    """Return a new function object with the same code, globals, closure, defaults and attributes."""
    copy = FunctionType(
        function.__code__, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__qualname__ = function.__qualname__
    vars(copy).update(vars(function))
    return copy


def _with_empty_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Wrap a function in a new `lru_cache` with the given parameters."""
    return lru_cache(**parameters)(function)


@cache
def _is_user_module(module: str | None) -> bool:
    """Return whether the named module is the user's own code, as opposed to a library."""
    if (path := getattr(sys.modules.get(module or ""), "__file__", None)) is None:
        return module == "__main__"
    file = Path(path).resolve()
    standard_library = Path(sysconfig.get_path("stdlib")).resolve()
    installed = file.is_relative_to(standard_library) or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    # These are libraries even when they are imported from a source checkout.
    return not installed and str(module).partition(".")[0] not in ("satsplit", "cloudpickle", "numpy", "scipy")


class _ReplyPickler(_Pickler):
    """A pickler that refers to the classes of the caller's script by name.

    If a worker sent such a class back by value, unpickling it would overwrite the methods of the caller's original.
    """

    def reducer_override(self, value: Any) -> Any:
        """Tell pickle how to rebuild a value, with a lookup by name for the classes of the main script."""
        if isinstance(value, type) and value.__module__ == "__main__" and "<locals>" not in value.__qualname__:
            return _find_in_main, (value.__qualname__,)
        return super().reducer_override(value)


def _find_in_main(name: str) -> Any:
    """Return the object with this dotted name in the main script of the process that is unpickling."""
    return reduce(getattr, name.split("."), sys.modules["__main__"])
