"""Encodes plain data as bytes: one line of JSON, called the outline, and then the raw arrays that it points to.

Plain data is numbers, text, None, lists, tuples, dictionaries and NumPy arrays. Decoding builds nothing else, so unlike
unpickling it cannot run code. NumPy's `savez` is not used, because it would need pickle for the object arrays that hold
sample paths. `savez` is also slow on many small arrays: it took 37 ms to save 200 small replicates, against 1.5 ms for
this module.

The speed comes from storing by column. A column is a list of values that are encoded together, and its outline is the
piece of JSON that describes them. A list of dictionaries becomes one column for each key, and a column of numeric
arrays with the same dtype and memory order becomes one block of bytes.
"""

import json
import math
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from satsplit.errors import InputError, require

# The types that the outline can hold directly.
JSON_SCALARS = {type(None), bool, int, float, str}
# The types of sequence, by their names in the outline.
SEQUENCES = {"tuple": tuple, "list": list}


def encode(values: Sequence[Any]) -> bytes:
    """Return a sequence of plain values as bytes. Raise `InputError` if it holds anything but plain data."""
    writer = _Writer()
    outline = json.dumps(writer.column(values), separators=(",", ":")).encode()
    return b"".join([outline, b"\n", *writer.blobs])


def decode(data: bytes) -> list[Any]:
    """Return the list of values that `encode` turned into these bytes."""
    end = data.index(b"\n")
    return _Reader(memoryview(data)[end + 1 :]).column(json.loads(data[:end]))


class _Writer:
    """An encoder that returns the JSON outline of each column, and collects the column's raw bytes in `blobs`."""

    def __init__(self) -> None:
        self.blobs: list[bytes] = []
        self._size = 0

    def column(self, values: Sequence[Any]) -> Any:
        """Encode a list of values of any plain types, and return its outline."""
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
            return self._dicts(values)
        if issubclass(kind, np.generic):
            return {"scalars": self.column([np.array(values)])}
        distinct = {id(value): value for value in values}
        if len(distinct) < len(values):
            # Store each distinct array once, and list for each value the index of its array among those stored.
            # Particles with a common ancestor share the arrays that hold the start of their paths, so repeats are
            # common.
            places = {key: place for place, key in enumerate(distinct)}
            return {"places": [places[id(value)] for value in values], "of": self.column(list(distinct.values()))}
        if kind is np.ndarray:
            return self._arrays(values)
        raise InputError(f"a checkpoint cannot hold a {kind.__name__}: states must be NumPy arrays of plain data")

    def _dicts(self, values: Sequence[dict[Any, Any]]) -> Any:
        """Encode a list of dictionaries, and return its outline.

        Dictionaries that have the same string keys are stored as one column for each key. If the dictionaries differ in
        their keys, they are first grouped by their keys. Any that are empty or have a key other than a string are
        stored as lists of (key, value) pairs.
        """
        layouts = list(map(tuple, values))
        if len(set(layouts)) > 1:
            return self._grouped(values, layouts)
        if not layouts[0] or set(map(type, layouts[0])) != {str}:
            return {"dicts": self.column([list(value.items()) for value in values])}
        return {"count": len(values), "fields": {key: self.column([row[key] for row in values]) for key in layouts[0]}}

    def _grouped(self, values: Sequence[Any], keys: list[Any]) -> Any:
        """Group the values by their entries in `keys`, encode each group as a column, and return the outline.

        The outline also lists the group of each value, so that the reader can restore the original order.
        """
        groups: dict[Any, list[Any]] = {}
        for key, value in zip(keys, values, strict=True):
            groups.setdefault(key, []).append(value)
        numbers = {key: number for number, key in enumerate(groups)}
        return {"order": [numbers[key] for key in keys], "groups": [self.column(group) for group in groups.values()]}

    def _arrays(self, arrays: Sequence[np.ndarray]) -> Any:
        """Encode NumPy arrays, and return their outline."""
        # Record whether each array is in C or Fortran order. The order can change the rounding of a sum, so losing it
        # could change the result of a resumed run.
        layouts = [(array.dtype, "F" if array.flags.fnc else "C") for array in arrays]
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
        """Append `data` to the raw bytes that will follow the outline, and return the offsets of its start and end."""
        self.blobs.append(data)
        self._size += len(data)
        return self._size - len(data), self._size


class _Reader:
    """A decoder of outlines, given the bytes that they point to.

    It allocates no array until it has found that array's data, so a damaged shape cannot exhaust the memory.
    """

    def __init__(self, blobs: memoryview) -> None:
        self._blobs = blobs

    def column(self, outline: Any) -> list[Any]:
        """Return the list of values for an outline that `_Writer.column` made."""
        match outline:
            case list():
                return outline
            case {"floats": place}:
                return np.frombuffer(self._blob(*place), "<f8").tolist()
            case {"sequence": name, "lengths": lengths, "items": items}:
                return list(map(SEQUENCES[name], _cut(self.column(items), lengths)))
            case {"dicts": items}:
                return list(map(dict, self.column(items)))
            case {"scalars": array}:
                return list(self.column(array)[0])
            case {"places": places, "of": distinct}:
                require(min(places) >= 0, "an index is negative")
                return list(map(self.column(distinct).__getitem__, places))
            case {"order": order, "groups": groups}:
                require(min(order) >= 0, "an index is negative")
                streams = [iter(self.column(group)) for group in groups]
                return [next(streams[number]) for number in order]
            case {"count": count, "fields": stored}:
                columns = list(map(self.column, stored.values()))
                require(all(len(column) == count for column in columns), "columns differ in length")
                return [dict(zip(stored, row, strict=True)) for row in zip(*columns, strict=True)]
        return self._arrays(outline)

    def _blob(self, start: int, end: int) -> memoryview:
        """Return the raw bytes between two offsets, and raise `ValueError` if the offsets are out of range."""
        require(0 <= start <= end <= len(self._blobs), "an array lies outside its record")
        return self._blobs[start:end]

    def _arrays(self, outline: dict[str, Any]) -> list[np.ndarray]:
        """Return the arrays for an outline that `_Writer._arrays` made."""
        shapes = list(map(tuple, outline["shapes"]))
        order = outline["layout"]
        require(all(type(size) is int and size >= 0 for shape in shapes for size in shape), "a shape is impossible")
        sizes = list(map(math.prod, shapes))
        if "objects" in outline:
            flat = [np.fromiter(items, object, len(items)) for items in _cut(self.column(outline["objects"]), sizes)]
            return [array.reshape(shape) for array, shape in zip(flat, shapes, strict=True)]
        dtype = descr_to_dtype(_descr(outline["dtype"]))
        if "parts" in outline:
            parts = {name: self.column(outline["parts"][name]) for name in dtype.names or ()}
            for name, pieces in parts.items():
                expected = [shape + dtype[name].shape for shape in shapes]
                require([piece.shape for piece in pieces] == expected, "the fields of an array differ in shape")
            require(parts, "an array has no fields")
            arrays = [np.empty(shape, dtype, order) for shape in shapes]
            for name, pieces in parts.items():
                for array, piece in zip(arrays, pieces, strict=True):
                    array[name] = piece
            return arrays
        # Read the numbers from the raw bytes. This is safe for a damaged file, because `frombuffer` refuses object
        # dtypes and so never turns stored bytes into pointers.
        pieces = _cut(np.frombuffer(self._blob(*outline["bytes"]), dtype), sizes)
        return [piece.reshape(shape, order=order).copy(order) for piece, shape in zip(pieces, shapes, strict=True)]


def _cut(items: Any, lengths: list[int]) -> list[Any]:
    """Cut a sequence into consecutive pieces of the given lengths, which must add up to the sequence's length."""
    require(min(lengths, default=0) >= 0 and sum(lengths) == len(items), "a shape does not match its data")
    return [items[start:end] for start, end in pairwise(accumulate(lengths, initial=0))]


def _descr(stored: Any) -> Any:
    """Restore a dtype's description to the form that NumPy expects, by turning JSON's lists back into tuples."""
    if isinstance(stored, str):
        return stored
    return [(name, _descr(kind), *map(tuple, shape)) for name, kind, *shape in stored]
