"""Writes a result as strict JSON, and reads it back.

JSON has no NaN or infinity, so every number that is not finite is written as null. To tell the two apart, the key
`infinite` lists each infinity as the keys and indices that lead to it, followed by "+" or "-". The list leaves out
`log10_replicates`, the tail curve and the computed properties, which `load` can restore without it. A complex count is
an object with the keys "real" and "imag". Samples are stored in NumPy's own format, encoded in base64. Nothing is
pickled, so reading a file runs no code from it.
"""

import base64
import io
import json
import math
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import reduce
from operator import getitem
from typing import Any, TypeVar

import numpy as np

from satsplit import __version__, files
from satsplit.errors import InputError
from satsplit.results.result_fields import REPLICATE_COLUMNS, LevelSummary, ResultFields, Samples, Tail, replicate_table

R = TypeVar("R", bound=ResultFields)

# The version number of the JSON layout. `load` refuses a file with any other version. Adding a key to the layout does
# not need a new version.
FORMAT_VERSION = 1
# The fields of a result that hold a single float. A null in one of these fields is read back as NaN.
NUMBERS = ("log10", "value", "log10_lower_bound", "log10_upper_bound")
# The fields of a result that hold a pair of floats. A null in such a pair is read back as NaN.
PAIRS = ("log10_interval", "interval")
# The computed properties of a result that are written to the JSON for the convenience of other programs. `load` ignores
# them, since the result recomputes them.
DERIVED = ("reliability_index", "coefficient_of_variation")


def to_dict(result: ResultFields) -> dict[str, Any]:
    """Return everything in the result but its samples, as data that is valid JSON."""
    infinite: list[list[Any]] = []
    plain = {
        f.name: _plain(getattr(result, f.name), (f.name,), infinite)
        for f in fields(result)
        if f.name not in ("samples", "log10_replicates", "replicates", "level_counts", "tail")
    }
    # Convert `log10_replicates` and the tail curve without recording their infinities, which could make the list
    # `infinite` very long. No record is needed, because `load` can tell what a null in these fields means. In an
    # estimate it is -inf, the logarithm of 0, and at an end of the tail's confidence band it is NaN.
    plain["log10_replicates"] = _plain(result.log10_replicates, (), [])
    columns = {name: result.replicates[name] for name in REPLICATE_COLUMNS}
    plain["replicates"] = _plain(columns, ("replicates",), infinite)
    plain["level_counts"] = None if result.level_counts is None else result.level_counts.tolist()
    plain["tail"] = _plain(result.tail, (), [])
    plain |= {name: _plain(getattr(result, name), (), []) for name in DERIVED}
    return plain | {"infinite": infinite, "format_version": FORMAT_VERSION, "satsplit": __version__}


def _plain(value: Any, place: tuple[Any, ...], infinite: list[list[Any]]) -> Any:
    """Return `value` in JSON's types, with None for NaN and infinity, and list its infinities in `infinite`.

    `place` is the path of keys and indices that leads to `value` itself. Each infinity is listed as its own path,
    followed by "+" or "-".
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        value = {"real": value.real, "imag": value.imag}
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


def save(result: ResultFields, path: str | os.PathLike[str]) -> None:
    """Write the result and its samples to a file, which is replaced atomically."""
    data = to_dict(result)
    if (samples := result.samples) is not None:
        data["samples"] = {name: _packed(array) for name, array in vars(samples).items() if array is not None}
    text = json.dumps(data, allow_nan=False)
    with files.replacing(path) as stream:
        stream.write(text.encode() + b"\n")


def _packed(array: Any) -> Any:
    """Encode an array in NumPy's own format and then in base64, which preserves its type and every bit.

    The sampled paths of a process differ in length, so they are held as an object array of arrays. Such an array is
    encoded as a list with a string for each path. Raise `InputError` if the array holds any other Python objects.
    """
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
    """Decode an array that `_packed` encoded."""
    if isinstance(stored, list):
        return np.fromiter(map(_unpacked, stored), object, len(stored))
    return np.load(io.BytesIO(base64.b64decode(stored)), allow_pickle=False)


def load(path: str | os.PathLike[str], result_class: type[R]) -> R:
    """Read a stored result as an instance of `result_class`, or raise an `InputError` that names the file."""
    try:
        with open(path, "rb") as stream:
            data = json.load(stream)
        if data["format_version"] != FORMAT_VERSION:
            raise InputError(f"{path} has format version {data['format_version']}; upgrade satsplit to read it")
        return result_class(**_fields_from(data))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except (LookupError, TypeError, ValueError, AttributeError, EOFError) as error:
        raise InputError(f"{path} is damaged, or is no satsplit result ({error!r})") from error


def _fields_from(data: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a result by name, from its parsed JSON, which is altered in the process."""
    for *place, last, sign in data["infinite"]:
        reduce(getitem, place, data)[last] = float(f"{sign}inf")
    if "proved" not in data:
        # The file is from an earlier release, so fill in `proved` and `log10_upper_bound`. In that release, the only
        # proved results were exact counts and hashing estimates with an (epsilon, delta) guarantee.
        exact = data["status"] == "exact"
        data["proved"] = exact or (data["status"] == "converged" and "epsilon" in data["details"])
        data["log10_upper_bound"] = data["log10"] if exact else None
    data |= {name: _number(data[name]) for name in NUMBERS}
    data |= {name: tuple(map(_number, data[name])) for name in PAIRS}
    data["warnings"] = tuple(data.get("warnings", ()))
    data["estimators"] = {name: _number(value) for name, value in data["estimators"].items()}
    data["log10_replicates"] = tuple(-math.inf if value is None else value for value in data["log10_replicates"])
    data["replicates"] = _replicates_from(data)
    if (counts := data.get("level_counts")) is not None:
        data["level_counts"] = np.array(counts, np.int64).reshape(len(counts), len(data["levels"]))
    data["levels"] = tuple(
        LevelSummary(*(_number(row[f.name]) for f in fields(LevelSummary))) for row in data["levels"]
    )
    if data["tail"] is not None:
        levels, log10, low, high = (np.array(data["tail"][f.name], dtype=float) for f in fields(Tail))
        data["tail"] = Tail(levels, np.where(np.isnan(log10), -math.inf, log10), low, high)
    if (stored := data.get("samples")) is not None:
        data["samples"] = Samples(**{f.name: _unpacked(stored[f.name]) for f in fields(Samples) if f.name in stored})
    # Unknown keys are ignored, since a later release may have added them.
    return {f.name: data[f.name] for f in fields(ResultFields) if f.name in data}


def _replicates_from(data: dict[str, Any]) -> np.ndarray:
    """Return the table of replicates, from parsed JSON whose numbers and `log10_replicates` have been restored.

    An earlier release stored the replicates of the chosen estimator alone. They then fill the column of each estimator
    that has the result's own value, and any other column is NaN.
    """
    if (stored := data.get("replicates")) is not None:
        return replicate_table(np.array([stored[name] for name in REPLICATE_COLUMNS], float).T)
    means = [data["estimators"].get(name.replace("_", "-"), math.nan) for name in REPLICATE_COLUMNS]
    is_known = np.isclose(means, data["log10"], rtol=1e-12, atol=0, equal_nan=True)
    return replicate_table(np.where(is_known, np.reshape(data["log10_replicates"], (-1, 1)), math.nan))


def _number(value: Any) -> Any:
    if isinstance(value, dict):
        return complex(value["real"], value["imag"])
    return math.nan if value is None else value
