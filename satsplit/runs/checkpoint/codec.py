"""Plain data to bytes and back: a JSON outline, then the arrays that it points to.

Values are stored by column, so a thousand levels cost a few NumPy calls and not a thousand dictionaries.
Reading builds only the dataclasses that the caller lists.
"""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from itertools import chain, islice
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from satsplit.errors import InputError

JSON_SCALARS = {type(None), bool, int, float, str}
SEQUENCES = {"tuple": tuple, "list": list}


def encode(values: Sequence[Any], types_met: set[type] | None = None) -> bytes:
    writer = _Writer()
    outline = json.dumps(writer.column(values), separators=(",", ":")).encode()
    if types_met is not None:
        types_met |= writer.types
    return b"".join([outline, b"\n", *writer.blobs])


def decode(data: bytes, types: Iterable[type]) -> list[Any]:
    end = data.index(b"\n")
    return _Reader(memoryview(data)[end + 1 :], types).column(json.loads(data[:end]))


class _Writer:
    def __init__(self) -> None:
        self.blobs: list[bytes] = []
        self.types: set[type] = set()
        self._size = 0

    def column(self, values: Sequence[Any]) -> Any:
        kinds = set(map(type, values))
        if kinds == {float}:
            return {"floats": self._blob(np.array(values, "<f8").tobytes())}
        if kinds <= JSON_SCALARS:
            return list(values)
        if len(kinds) > 1:
            return self._grouped(values, list(map(type, values)))
        (kind,) = kinds
        if kind in SEQUENCES.values():
            items = self.column(list(chain.from_iterable(values)))
            return {"sequence": kind.__name__, "lengths": list(map(len, values)), "items": items}
        if kind is dict:
            return {"dicts": self.column([list(value.items()) for value in values])}
        if issubclass(kind, np.generic):
            return {"scalars": self.column([np.array(values)])}
        distinct = {id(value): value for value in values}
        if len(distinct) < len(values):  # particles share the pieces of their paths, and replicates their stages
            places = {key: place for place, key in enumerate(distinct)}
            return {"places": [places[id(value)] for value in values], "of": self.column(list(distinct.values()))}
        if kind is np.ndarray:
            return self._arrays(values)
        if is_dataclass(kind):
            self.types.add(kind)
            columns = {f.name: self.column(list(map(attrgetter(f.name), values))) for f in fields(kind) if f.init}
            return {"type": kind.__name__, "count": len(values), "fields": columns}
        raise InputError(f"a checkpoint cannot hold a {kind.__name__}: states must be NumPy arrays of plain data")

    def _grouped(self, values: Sequence[Any], keys: list[Any]) -> Any:
        groups: dict[Any, list[Any]] = {}
        for key, value in zip(keys, values, strict=True):
            groups.setdefault(key, []).append(value)
        numbers = {key: number for number, key in enumerate(groups)}
        return {"order": [numbers[key] for key in keys], "groups": [self.column(group) for group in groups.values()]}

    def _arrays(self, arrays: Sequence[np.ndarray]) -> Any:
        # Memory order is kept, because it can change the rounding of a sum.
        layouts = [(array.dtype, "F" if np.isfortran(array) else "C") for array in arrays]
        if len(set(layouts)) > 1:
            return self._grouped(arrays, layouts)
        dtype, order = layouts[0]
        outline: dict[str, Any] = {"shapes": [array.shape for array in arrays], "layout": order}
        if dtype.kind == "O":
            return outline | {"objects": self.column([item for array in arrays for item in array.flat])}
        if dtype.hasobject:
            parts = {name: self.column([array[name] for array in arrays]) for name in dtype.names or ()}
            return outline | {"dtype": dtype_to_descr(dtype), "parts": parts}
        data = b"".join(array.tobytes("F" if order == "F" else "C") for array in arrays)
        return outline | {"dtype": dtype_to_descr(dtype), "bytes": self._blob(data)}

    def _blob(self, data: bytes) -> tuple[int, int]:
        self.blobs.append(data)
        self._size += len(data)
        return self._size - len(data), self._size


class _Reader:
    def __init__(self, blobs: memoryview, types: Iterable[type]) -> None:
        self._blobs = blobs
        self._types = {kind.__name__: kind for kind in types}

    def column(self, outline: Any) -> list[Any]:
        match outline:
            case list():
                return outline
            case {"floats": [start, end]}:
                return np.frombuffer(self._blobs[start:end], "<f8").tolist()
            case {"sequence": name, "lengths": lengths, "items": items}:
                stream = iter(self.column(items))
                return [SEQUENCES[name](islice(stream, length)) for length in lengths]
            case {"dicts": items}:
                return list(map(dict, self.column(items)))
            case {"scalars": array}:
                return list(self.column(array)[0])
            case {"places": places, "of": distinct}:
                return list(map(self.column(distinct).__getitem__, places))
            case {"order": order, "groups": groups}:
                streams = [iter(self.column(group)) for group in groups]
                return [next(streams[number]) for number in order]
            case {"type": name, "count": count, "fields": stored}:
                kind, columns = self._types[name], {field: self.column(part) for field, part in stored.items()}
                return [kind(**{field: column[row] for field, column in columns.items()}) for row in range(count)]
        return self._arrays(outline)

    def _arrays(self, outline: dict[str, Any]) -> list[np.ndarray]:
        shapes, order = outline["shapes"], outline["layout"]
        if "objects" in outline:
            items = iter(self.column(outline["objects"]))
            flat = [np.fromiter(items, object, math.prod(shape)) for shape in shapes]
            return [array.reshape(shape) for array, shape in zip(flat, shapes, strict=True)]
        dtype = descr_to_dtype(_descr(outline["dtype"]))
        if "parts" in outline:
            arrays = [np.empty(shape, dtype, order) for shape in shapes]
            for name, parts in outline["parts"].items():
                for array, part in zip(arrays, self.column(parts), strict=True):
                    array[name] = part
            return arrays
        # `frombuffer` refuses object types, so stored bytes never become pointers.
        data = np.frombuffer(self._blobs[slice(*outline["bytes"])], dtype)
        pieces = np.split(data, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        return [piece.reshape(shape, order=order).copy(order) for piece, shape in zip(pieces, shapes, strict=True)]


def _descr(stored: Any) -> Any:
    """JSON has turned the tuples of a structured type into lists."""
    if isinstance(stored, str):
        return stored
    return [(name, _descr(kind), *map(tuple, shape)) for name, kind, *shape in stored]
