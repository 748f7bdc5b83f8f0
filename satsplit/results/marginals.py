"""`satsplit.Marginals`: each variable's share of the models, as data and as text."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit import __version__
from satsplit.results.notation import scientific
from satsplit.results.result import Status
from satsplit.splitting.population import Floats
from satsplit.text import printable

FORMAT_VERSION = 1
PRINTED = 40  # variables, by `print`


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Marginals:
    """Entry i of each array is variable i + 1. Read `status` first.

    Hidden variables, and numbers that a run cannot give, are NaN here and null in JSON.
    """

    status: Status
    value: Floats  # where that is exact, it is 0 or 1 only for the variables of the backbone
    log10: Floats = field(default_factory=lambda: np.empty(0))  # of the value, which holds below a float's range
    # 1 or -1 where a variable is proved true or false in every model of positive weight, and otherwise 0.
    backbone: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    interval: tuple[Floats, Floats]  # both ends are the value where that is exact
    confidence: float = 0.95
    names: Mapping[int, str] = field(default_factory=dict)  # by variable, where it has one
    message: str = ""
    warnings: tuple[str, ...] = ()  # the text of each warning from reading the formula
    interrupted: bool = False
    seed: int = 0
    seconds: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "kind": "marginals",
            **vars(self),
            "value": _listed(self.value),
            "log10": _listed(self.log10),
            "backbone": self.backbone.tolist(),
            "interval": [*map(_listed, self.interval)],
            "warnings": list(self.warnings),
            "names": {str(variable): name for variable, name in self.names.items()},
            "format_version": FORMAT_VERSION,
            "satsplit": __version__,
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure of the chances with their intervals; saved if given a path."""
        return import_module("satsplit.results.plot.marginals").plot(
            self, path
        )  # by name, because only the top layer draws

    def __repr__(self) -> str:
        return f"<Marginals: {len(self.value):,} variables, {self.status}>"

    def __str__(self) -> str:
        more = np.count_nonzero(~np.isnan(self.value)) - PRINTED
        rest = [f"and {more:,} more"] * int(more > 0)
        notes = [self.message, *(f"warning: {printable(warning)}" for warning in self.warnings)]
        return "\n".join([*islice(table(self), PRINTED + 1), *rest, f"status: {self.status}", *filter(None, notes)])


def table(marginals: Marginals) -> Iterator[str]:
    """A heading, and a line for each variable that has a value. Names come last, as they may hold spaces."""
    known, (low, high), names = np.flatnonzero(~np.isnan(marginals.value)), marginals.interval, marginals.names
    ends = marginals.status != "exact"

    def line(variable: object, *numbers: str, name: str) -> str:
        return f"{variable:>8}  {''.join(f'{number:<17}' for number in numbers[: 1 + 2 * ends])}{name}".rstrip()

    if len(known):
        yield line("variable", "chance", "low", "high", name="name" if names else "")
    for index, *numbers in zip(known.tolist(), *(a[known].tolist() for a in (marginals.value, low, high)), strict=True):
        if numbers[1] == numbers[2]:
            texts = [_exact(numbers[0], marginals.log10[index])] * 3
        else:
            texts = ["-" if number != number else f"{number:.4g}" for number in numbers]
        yield line(index + 1, *texts, name=printable(names.get(index + 1, "")))


def _exact(chance: float, log10: float) -> str:
    """Ten digits, which read as 0 or 1 only where the chance is that."""
    if 0 < chance < 1e-300:
        return scientific(log10, 8)
    return f"{chance if chance == 1 else min(chance, 0.9999999999):.10g}"


def _listed(numbers: Floats) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in numbers.tolist()]
