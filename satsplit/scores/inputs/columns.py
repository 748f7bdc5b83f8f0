"""Reads a dimension, a list or a mapping of inputs as columns, each a constant or with a law of its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from operator import length_hint
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.errors import InputError
from satsplit.results.names import Names
from satsplit.runs.settings import require_whole
from satsplit.splitting.population import Floats, Indices

if TYPE_CHECKING:
    from satsplit.scores.inputs.distributions.marginals import Marginal

# A level needs a hundred states or more, and several copies of them. At this size that is about a gigabyte.
MAX_INPUTS = 250_000

Check = Callable[[], None]  # raises once the run is over


@dataclass(frozen=True, eq=False)
class Columns:
    """A column is one of the score's. A coordinate counts the random columns only."""

    constants: Floats  # NaN in the random columns
    places: Sequence[str] = ()  # what errors call each column
    names: Names | None = None
    laws: Sequence["Marginal"] = ()  # of each coordinate; none if all are standard normal
    batches: Sequence[tuple[list[int], "Marginal"]] = ()  # coordinates, and one map for them all
    joint: Sequence[tuple[list[int], Floats]] = ()  # each multivariate normal's coordinates and correlation

    @cached_property
    def random(self) -> Indices:
        """The column of each coordinate."""
        return np.flatnonzero(np.isnan(self.constants))

    @cached_property
    def random_places(self) -> list[str]:
        return [self.places[column] for column in self.random] if self.places else []


def standard_normals(dimension: int) -> Columns:
    return Columns(np.full(dimension, math.nan))


def is_series(inputs: Any) -> bool:
    return getattr(inputs, "ndim", None) == 1 and hasattr(inputs, "index") and hasattr(inputs, "items")


def is_multivariate(law: Any) -> bool:
    return any(base.__name__ in ("multi_rv_frozen", "multi_rv_generic") for base in type(law).__mro__)


def read_columns(inputs: Any, check: Check = lambda: None) -> Columns:
    if isinstance(inputs, Integral):
        require_whole("inputs, as a dimension,", inputs, 1)
        _require_few(int(inputs))
        return standard_normals(int(inputs))
    reader = _Reader(check)
    _require_few(length_hint(inputs))
    if isinstance(inputs, Mapping) or is_series(inputs):
        if not len(inputs):
            raise InputError("inputs is an empty mapping: name at least one distribution")
        for key, entry in inputs.items():
            reader.add_named(key, entry)
    elif hasattr(inputs, "support") or is_multivariate(inputs):
        reader.add(inputs, "inputs[0]" if hasattr(inputs, "support") else "inputs")
    elif isinstance(inputs, Sequence | np.ndarray) and not isinstance(inputs, str | bytes) and len(inputs):
        for position, entry in enumerate(inputs):
            reader.add(entry, f"inputs[{position}]")
    else:
        raise InputError(
            f"inputs must be a dimension, a list or mapping of scipy.stats distributions, or a sampler, not {inputs!r}"
        )
    return reader.columns()


def _require_few(count: int) -> None:
    if count > MAX_INPUTS:
        raise InputError(f"{count:,} inputs are more than the limit of {MAX_INPUTS:,}; combine some, or draw fewer")


@dataclass
class _Reader:
    check: Check
    constants: list[float] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    names: dict[str, int | list[int]] = field(default_factory=dict)
    laws: list["Marginal"] = field(default_factory=list)
    batches: dict[Any, tuple[list[int], "Marginal"]] = field(default_factory=dict)
    joint: list[tuple[list[int], Floats]] = field(default_factory=list)
    identities: dict[int, tuple[Any, Any]] = field(default_factory=dict)  # each entry and its batch's key, by its id

    def columns(self) -> Columns:
        if not self.laws:
            raise InputError("inputs are all constants: at least one must be a distribution")
        batches = list(self.batches.values())
        return Columns(np.array(self.constants), self.places, self.names or None, self.laws, batches, self.joint)

    def add_named(self, key: Any, entry: Any) -> None:
        names = key if isinstance(key, tuple) else (key,)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"the names of inputs must be strings, not {key!r}")
        names = tuple(map(str, names))  # NumPy's strings print with their type
        place, first = f"inputs[{names if isinstance(key, tuple) else names[0]!r}]", len(self.places)
        self.add(entry, place)
        added = list(range(first, len(self.places)))
        if not isinstance(key, tuple):
            self._name(names[0], added if is_multivariate(entry) else first)
            return
        if len(names) != len(added):
            raise InputError(
                f"{place} has {len(names)} name(s) for {len(added)} column(s): "
                "a tuple of names takes a multivariate normal with a column for each"
            )
        for name, column in zip(names, added, strict=True):
            self._name(name, column)
            self.places[column] = f"inputs[{name!r}]"

    def add(self, entry: Any, place: str) -> None:
        if isinstance(entry, Real):
            self._add_constant(float(entry), place)
            return
        from satsplit.scores.inputs.distributions import (
            marginals,  # SciPy is slow to load, and a dimension needs none of it
        )

        if is_multivariate(entry):
            laws, batch, correlation = marginals.joint_normal(entry, place)
            coordinates = list(range(len(self.laws), len(self.laws) + len(laws)))
            self.batches[place] = coordinates, batch
            self.joint.append((coordinates, correlation))
            for position, law in enumerate(laws):
                self._add_random(law, f"column {position} of {place}")
            return
        # An entry is kept, so that no later one can get its id. A list often repeats one many times.
        if id(entry) not in self.identities:
            self.identities[id(entry)] = entry, marginals.identity(entry)
        if (identity := self.identities[id(entry)][1]) not in self.batches:
            self.check()
            self.batches[identity] = [], marginals.marginal(entry, place)
        coordinates, law = self.batches[identity]
        coordinates.append(len(self.laws))
        self._add_random(law, place)

    def _add_constant(self, value: float, place: str) -> None:
        if math.isnan(value):
            raise InputError(f"{place} is NaN: a constant must be a number")
        self.constants.append(value)
        self.places.append(place)

    def _add_random(self, law: "Marginal", place: str) -> None:
        self.constants.append(math.nan)
        self.places.append(place)
        self.laws.append(law)

    def _name(self, name: str, columns: int | list[int]) -> None:
        if name in self.names:
            raise InputError(f"inputs has the name {name!r} twice")
        self.names[name] = columns
