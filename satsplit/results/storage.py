"""Results as strict JSON. A number that is not finite is null, and `infinite` lists those that were not NaN."""

import base64
import io
import json
import math
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from satsplit import __version__, files
from satsplit.errors import InputError
from satsplit.results.result import LevelSummary, Result, Samples, Tail

FORMAT_VERSION = 1
NUMBERS = ("log10", "value", "log10_lower_bound", "log10_upper_bound")
PAIRS = ("log10_interval", "interval")
DERIVED = ("reliability_index", "coefficient_of_variation")


def to_dict(result: Result) -> dict[str, Any]:
    infinite: list[list[Any]] = []
    plain = {
        f.name: _plain(getattr(result, f.name), (f.name,), infinite)
        for f in fields(result)
        if f.name not in ("samples", "log10_replicates", "tail")
    }
    # Here null always means log10(0), or for a band that there is none, so they need no list.
    plain["log10_replicates"] = _plain(result.log10_replicates, (), [])
    plain["tail"] = _plain(result.tail, (), [])
    # These follow from the rest, so they are not read back.
    plain |= {name: _plain(getattr(result, name), (), []) for name in DERIVED}
    return plain | {"infinite": infinite, "format_version": FORMAT_VERSION, "satsplit": __version__}


def _plain(value: Any, place: tuple[Any, ...], infinite: list[list[Any]]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if math.isinf(value):
            infinite.append([*place, "+" if value > 0 else "-"])
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item, (*place, str(key)), infinite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, (*place, index), infinite) for index, item in enumerate(value)]
    return value


def save(result: Result, path: str | os.PathLike[str]) -> None:
    data = to_dict(result)
    if (samples := result.samples) is not None:
        data["samples"] = {name: _packed(array) for name, array in vars(samples).items() if array is not None}
    text = json.dumps(data, allow_nan=False)
    with files.replacing(path) as stream:
        stream.write(text.encode() + b"\n")


def _packed(array: Any) -> Any:
    """NumPy's own format in base64, which keeps every bit and type. Ragged paths become a list of those."""
    if array.dtype.hasobject and (array.dtype != object or not array.ndim):
        raise InputError(
            "a saved result holds only arrays of plain data, and these states are other objects; "
            "save the rest with dataclasses.replace(result, samples=None).save(path)"
        )
    if array.dtype == object:
        return [_packed(np.asarray(item)) for item in array]
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(buffer.getvalue()).decode()


def _unpacked(stored: Any) -> np.ndarray:
    if isinstance(stored, list):
        return np.fromiter(map(_unpacked, stored), object, len(stored))
    return np.load(io.BytesIO(base64.b64decode(stored)), allow_pickle=False)


def load(path: str | os.PathLike[str]) -> Result:
    try:
        with open(path, "rb") as stream:
            data = json.load(stream)
        if data["format_version"] != FORMAT_VERSION:
            raise InputError(f"{path} has format version {data['format_version']}; upgrade satsplit to read it")
        return _from_dict(data)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except (LookupError, TypeError, ValueError, AttributeError, EOFError) as error:
        raise InputError(f"{path} is damaged, or is no satsplit result ({error!r})") from error


def _from_dict(data: dict[str, Any]) -> Result:
    for *place, last, sign in data["infinite"]:
        reduce(getitem, place, data)[last] = float(f"{sign}inf")
    if "proved" not in data:  # it was saved before there was a proved interval other than that of hashing
        exact = data["status"] == "exact"
        data["proved"] = exact or (data["status"] == "converged" and "epsilon" in data["details"])
        data["log10_upper_bound"] = data["log10"] if exact else None
    data |= {name: _number(data[name]) for name in NUMBERS}
    data |= {name: tuple(map(_number, data[name])) for name in PAIRS}
    data["warnings"] = tuple(data.get("warnings", ()))
    data["estimators"] = {name: _number(value) for name, value in data["estimators"].items()}
    data["log10_replicates"] = tuple(-math.inf if value is None else value for value in data["log10_replicates"])
    data["levels"] = tuple(
        LevelSummary(*(_number(row[f.name]) for f in fields(LevelSummary))) for row in data["levels"]
    )
    if data["tail"] is not None:
        levels, log10, low, high = (np.array(data["tail"][f.name], dtype=float) for f in fields(Tail))
        data["tail"] = Tail(levels, np.where(np.isnan(log10), -math.inf, log10), low, high)
    if (stored := data.get("samples")) is not None:
        data["samples"] = Samples(**{f.name: _unpacked(stored[f.name]) for f in fields(Samples) if f.name in stored})
    # Names that a later release adds are passed over.
    return Result(**{f.name: data[f.name] for f in fields(Result) if f.name in data})


def _number(value: float | None) -> float:
    return math.nan if value is None else value
