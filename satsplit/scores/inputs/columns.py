"""Reads the user's `inputs`, given as a number, a list or a mapping, and describes each column of the score's argument.

The score gets an array with a row for each point and a column for each input. A number d stands for d standard normal
inputs. In a list or a mapping, each entry is a constant or a SciPy distribution and gives one column, except that a
multivariate normal gives several.

Internally, a state is a vector of standard normals with one entry for each random input, and none for the constants. So
an input has two indices: its *column* in the score's array and, if it is random, its *coordinate* in a state. For
example, with the inputs `[5.0, stats.norm(), stats.expon()]`, the exponential input is column 2 and coordinate 1.

A `Marginal` (see `distributions/transforms.py`) converts a standard normal coordinate to the value of its input, by the
quantile function of the input's distribution. Building a `Marginal` is slow, because it *tabulates* the distribution:
it computes tables of the quantiles far out in the tails. So the coordinates whose inputs have the same distribution
form a *group*, which shares one `Marginal` and is converted in one vectorised call. The coordinates of a multivariate
normal form a group too.
"""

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
    from satsplit.scores.inputs.distributions.transforms import Marginal

# The largest number of inputs that a score may have. Splitting needs a hundred states or more at each level, and holds
# several copies of each. With this many inputs, those states take about a gigabyte.
MAX_INPUTS = 250_000

# A function that raises if the run has been interrupted or has met its time limit, and otherwise does nothing.
Check = Callable[[], None]


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of the array that the score gets, each with its constant value or its marginal distribution."""

    # An entry for each column: its value if it is a constant, and NaN if it is random.
    constants: Floats
    # The label by which error messages name each column, such as "inputs['load']". The list is empty if the user gave
    # only the number of inputs.
    labels: Sequence[str] = ()
    # If the inputs are a mapping, a dictionary from each name to the index of its column, or to a list of indices for a
    # multivariate normal. Otherwise None.
    names: Names | None = None
    # The distribution of each coordinate. The list is empty if the user gave only the number of inputs, which are then
    # all standard normal.
    marginals: Sequence["Marginal"] = ()
    # For each group of inputs that share a distribution, their coordinates and the `Marginal` that converts those
    # standard normals to the inputs' values. Each multivariate normal is one group.
    groups: Sequence[tuple[list[int], "Marginal"]] = ()
    # A pair for each multivariate normal among the inputs: its k coordinates, and its (k, k) correlation matrix.
    multivariate: Sequence[tuple[list[int], Floats]] = ()

    @cached_property
    def random(self) -> Indices:
        """The indices of the random columns. Entry i is the column of coordinate i."""
        return np.flatnonzero(np.isnan(self.constants))

    @cached_property
    def random_labels(self) -> list[str]:
        """The label of each coordinate."""
        return [self.labels[column] for column in self.random] if self.labels else []


def standard_normals(dimension: int) -> Columns:
    """Return `dimension` columns that are all standard normal."""
    return Columns(np.full(dimension, math.nan))


def is_series(inputs: Any) -> bool:
    """Return whether `inputs` looks like a pandas series, without importing pandas."""
    return getattr(inputs, "ndim", None) == 1 and hasattr(inputs, "index") and hasattr(inputs, "items")


def is_multivariate(entry: Any) -> bool:
    """Return whether `entry` is one of SciPy's multivariate distributions, without importing SciPy."""
    return any(base.__name__ in ("multi_rv_frozen", "multi_rv_generic") for base in type(entry).__mro__)


def read_columns(inputs: Any, check: Check = lambda: None) -> Columns:
    """Read a dimension, one distribution, or a list or mapping of distributions and constants.

    Raise `InputError` for anything else. `check` is called before the slow preparation of each new distribution, so
    that the run can be stopped.
    """
    if isinstance(inputs, Integral):
        require_whole("inputs, as a dimension,", inputs, 1)
        _require_within_limit(int(inputs))
        return standard_normals(int(inputs))
    reader = _Reader(check)
    _require_within_limit(length_hint(inputs))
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


def _require_within_limit(count: int) -> None:
    if count > MAX_INPUTS:
        raise InputError(f"{count:,} inputs are more than the limit of {MAX_INPUTS:,}; combine some, or draw fewer")


@dataclass
class _Reader:
    """A builder of `Columns`, which takes the entries of the user's list or mapping one at a time."""

    check: Check
    constants: list[float] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    names: dict[str, int | list[int]] = field(default_factory=dict)
    marginals: list["Marginal"] = field(default_factory=list)
    # The groups of coordinates that share a `Marginal`. For a one-dimensional distribution, the dictionary's key is its
    # `sharing_key` (see `distributions/transforms.py`), a value that two distributions have in common only if they are
    # equal. For a multivariate normal, the key is its label.
    groups: dict[Any, tuple[list[int], "Marginal"]] = field(default_factory=dict)
    multivariate: list[tuple[list[int], Floats]] = field(default_factory=list)
    # A cache from the id of a distribution object to that object and its key in `groups`. It saves time because a list
    # often repeats one object many times. Keeping the object alive ensures that no later entry gets the same id.
    seen: dict[int, tuple[Any, Any]] = field(default_factory=dict)

    def columns(self) -> Columns:
        """Return the columns of all the entries that have been added."""
        if not self.marginals:
            raise InputError("inputs are all constants: at least one must be a distribution")
        constants, groups = np.array(self.constants), list(self.groups.values())
        return Columns(constants, self.labels, self.names or None, self.marginals, groups, self.multivariate)

    def add_named(self, key: Any, entry: Any) -> None:
        """Add an entry of a mapping. The key is one name, or a tuple with a name for each of the entry's columns."""
        names = key if isinstance(key, tuple) else (key,)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"the names of inputs must be strings, not {key!r}")
        # Convert NumPy strings to plain ones, because their `repr` shows their type, which would clutter the labels.
        names = tuple(map(str, names))
        label = f"inputs[{names if isinstance(key, tuple) else names[0]!r}]"
        first = len(self.labels)
        self.add(entry, label)
        added = list(range(first, len(self.labels)))
        if not isinstance(key, tuple):
            self._add_name(names[0], added if is_multivariate(entry) else first)
            return
        if len(names) != len(added):
            raise InputError(
                f"{label} has {len(names)} name(s) for {len(added)} column(s): "
                "a tuple of names takes a multivariate normal with a column for each"
            )
        for name, column in zip(names, added, strict=True):
            self._add_name(name, column)
            self.labels[column] = f"inputs[{name!r}]"

    def add(self, entry: Any, label: str) -> None:
        """Add the columns of a constant or a distribution. `label` names the entry in error messages."""
        if isinstance(entry, Real):
            self._add_constant(float(entry), label)
        elif is_multivariate(entry):
            self._add_multivariate(entry, label)
        else:
            self._add_univariate(entry, label)

    def _add_constant(self, value: float, label: str) -> None:
        if math.isnan(value):
            raise InputError(f"{label} is NaN: a constant must be a number")
        self.constants.append(value)
        self.labels.append(label)

    def _add_multivariate(self, entry: Any, label: str) -> None:
        """Add a column for each dimension of a multivariate normal. One `Marginal` converts all their coordinates."""
        # This import loads SciPy, which is slow, and which a run on plain standard normals does not need.
        from satsplit.scores.inputs.distributions.transforms import multivariate_normal

        each, together, correlation = multivariate_normal(entry, label)
        coordinates = list(range(len(self.marginals), len(self.marginals) + len(each)))
        self.groups[label] = coordinates, together
        self.multivariate.append((coordinates, correlation))
        for position, marginal in enumerate(each):
            self._add_random(marginal, f"column {position} of {label}")

    def _add_univariate(self, entry: Any, label: str) -> None:
        """Add a column with this distribution. Reuse the `Marginal` of an equal distribution, or else build one."""
        from satsplit.scores.inputs.distributions.transforms import marginal, sharing_key

        if id(entry) not in self.seen:
            self.seen[id(entry)] = entry, sharing_key(entry)
        _, key = self.seen[id(entry)]
        if key not in self.groups:
            self.check()
            self.groups[key] = [], marginal(entry, label)
        coordinates, shared = self.groups[key]
        coordinates.append(len(self.marginals))
        self._add_random(shared, label)

    def _add_random(self, marginal: "Marginal", label: str) -> None:
        self.constants.append(math.nan)
        self.labels.append(label)
        self.marginals.append(marginal)

    def _add_name(self, name: str, columns: int | list[int]) -> None:
        if name in self.names:
            raise InputError(f"inputs has the name {name!r} twice")
        self.names[name] = columns
