"""The one result type, for counts, probabilities and quantiles."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.splitting.population import Floats, Indices

Status = Literal["exact", "converged", "budget", "unreliable", "not-reached"]


@dataclass(frozen=True, eq=False)
class Tail:
    """log10 of the probability of reaching each level (for a count: of the assignments that do), with a band."""

    levels: Floats
    log10: Floats
    log10_low: Floats
    log10_high: Floats


@dataclass(frozen=True)
class LevelSummary:
    """One row of the table of levels, averaged over replicates."""

    level: float
    pass_rate: float
    acceptance: float
    autocorrelation: float
    draws: float


@dataclass(frozen=True, eq=False)
class Samples:
    """Draws given the event, in the user's own units. They are correlated, and their weights sum to 1."""

    states: NDArray[Any]
    scores: Floats
    weights: Floats
    replicates: Indices | None = None  # the number of the replicate that each is from. Earlier releases did not save it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """An estimate, its interval, and how far to trust them. Read `status` first.

    Numbers that a run cannot give are NaN here, and null in JSON.
    """

    kind: Literal["count", "probability", "quantile"]
    status: Status
    log10: float = math.nan
    log10_interval: tuple[float, float] = (math.nan, math.nan)
    value: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    confidence: float = 0.95
    exact: str | None = None
    log10_lower_bound: float = math.nan  # by Markov's inequality: needs no mixing, but an unbiased algorithm
    log10_upper_bound: float = math.nan  # proved
    proved: bool = False  # the count is exact, or its interval rests on a theorem that holds at this sample size
    estimators: Mapping[str, float] = field(default_factory=dict)
    log10_replicates: tuple[float, ...] = ()
    message: str = ""  # why the status is not `exact` or `converged`, and what to try
    warnings: tuple[str, ...] = ()  # the text of each `InputWarning` that the input gave
    interrupted: bool = False
    seed: int = 0
    seconds: float = 0.0
    score_calls: int | None = None
    gibbs_updates: int | None = None
    backend: str | None = None
    tail: Tail | None = None
    levels: tuple[LevelSummary, ...] = ()
    samples: Samples | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready facts of one method

    @property
    def reliability_index(self) -> float:
        """-Phi^-1(p), for a probability."""
        return _late("results.reliability").reliability_index(self.log10 if self.kind == "probability" else math.nan)

    @property
    def coefficient_of_variation(self) -> float:
        """The estimate's standard error over the estimate, where it has an interval from replicates."""
        if len(self.log10_replicates) < 2 or math.isnan(self.log10_interval[0]):
            return math.nan
        return _late("results.reliability").coefficient_of_variation(self.log10, self.log10_replicates)

    def mean(self, function: Callable[[Any], ArrayLike] = np.asarray) -> Any:
        """The mean, given the event, of a function that maps an array of states to one value each.

        Whole paths differ in length, so the function gets them one at a time: `result.mean(len)`.
        Named inputs come by name, as they do to the score. For a quantile, the event is that the score is beyond it.
        """
        return _late("results.means").mean(self, function)

    def mean_interval(self, function: Callable[[Any], ArrayLike] = np.asarray) -> tuple[Any, Any]:
        """Return the interval of `mean(function)`, at the result's confidence.

        Parameters
        ----------
        function : callable
            As for `mean`.

        Returns
        -------
        low, high
            Each in the form of the mean. They are NaN if the result itself has no interval.

        Examples
        --------
        The value at risk of a normal loss, and its expected shortfall:

        >>> import satsplit
        >>> result = satsplit.quantile(lambda x: x[:, 0], 1e-6, inputs=1, rng=1)
        >>> low, high = result.mean_interval(lambda x: x[:, 0])
        >>> print(f"{result.value:.1f}, {(low + high) / 2:.0f}")
        4.8, 5
        """
        return _late("results.means").mean_interval(self, function)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints: plain data, without `samples`."""
        return _late("results.storage").to_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, with its samples, as JSON."""
        _late("results.storage").save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read what `save` or `--json` wrote."""
        return _late("results.storage").load(path)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure with a panel for each thing that the result holds; saved if given a path."""
        return _late("results.plot.figure").plot(self, path)

    def __repr__(self) -> str:
        return _late("results.text").one_line(self)

    def __str__(self) -> str:
        return _late("results.text").table(self)

    def _repr_html_(self) -> str:
        return _late("results.text").html(self)


def _late(module: str) -> Any:
    """These modules build on this one, and a run needs none of them."""
    return import_module(f"satsplit.{module}")


def from_log10(log10: float) -> float:
    """A plain float: 0 or infinity beyond a float's range."""
    try:
        return 10.0**log10
    except OverflowError:
        return math.inf
