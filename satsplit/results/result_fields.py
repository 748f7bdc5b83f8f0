"""The data that a `Result` holds, without the methods that print, store and plot it.

The modules that implement those methods import this module, and `result.py` imports them, which avoids an import cycle.
Every attribute is documented for users in the docstring of `Result`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from satsplit.splitting.population import Floats, Indices


Status = Literal["exact", "converged", "budget", "unreliable", "not-reached"]
# The columns of `Result.replicates`, in the order of Walter's three estimators.
REPLICATE_COLUMNS = ("strict", "non_strict", "pure_poisson")


def replicate_table(log10s: ArrayLike = ()) -> NDArray[np.void]:
    """Return the structured array for `Result.replicates`, from the three estimates of each replicate in turn."""
    return np.array(log10s, float).ravel().view([(name, float) for name in REPLICATE_COLUMNS])


class TailPoint(NamedTuple):
    """One point of a `Tail`. Its fields have the names of the tail's arrays, which become a data frame's columns."""

    levels: float
    log10: float
    log10_low: float
    log10_high: float


@dataclass(frozen=True, eq=False)
class Tail(Sequence[TailPoint]):
    """The probability of reaching each level, with a pointwise confidence band.

    For a count, it is the number of assignments that satisfy at least that many clauses. It is also a sequence of
    its points, so ``pandas.DataFrame(tail)`` has a column for each attribute.

    Attributes
    ----------
    levels : numpy.ndarray
        The levels of the score.
    log10 : numpy.ndarray
        The base-10 logarithm of the estimate at each level.
    log10_low, log10_high : numpy.ndarray
        The base-10 logarithms of the ends of the band, which are NaN with fewer than three replicates.
    """

    levels: Floats
    log10: Floats
    log10_low: Floats
    log10_high: Floats

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, index: Any) -> Any:
        parts = [getattr(self, name)[index] for name in TailPoint._fields]
        return Tail(*parts) if isinstance(index, slice) else TailPoint(*map(float, parts))


@dataclass(frozen=True)
class LevelSummary:
    """The diagnostics of one stage, which is the step up to one level, averaged over the first 64 replicates.

    Attributes
    ----------
    level : float
        The level that the stage's survivors reach.
    pass_rate : float
        The estimated probability of reaching this level from the one before.
    acceptance : float
        The share of the proposed Markov moves that were accepted, or NaN if none were counted.
    autocorrelation : float
        The integrated autocorrelation time, along a Markov chain, of the indicator that a state reaches the level. It
        is 1 for independent states, and NaN where it was not measured.
    draws : float
        The number of states that the stage drew.
    """

    level: float
    pass_rate: float
    acceptance: float
    autocorrelation: float
    draws: float


@dataclass(frozen=True, eq=False)
class Samples:
    """Weighted draws from the distribution given the event. The draws of one replicate are correlated.

    Attributes
    ----------
    states : numpy.ndarray
        The draws along the first axis, in the units of the user's own inputs.
    scores : numpy.ndarray
        The score of each draw.
    weights : numpy.ndarray
        The weight of each draw. They sum to 1.
    replicates : numpy.ndarray or None
        The number of the replicate that each draw came from. It is None in a result that an early release saved.
    """

    states: NDArray[Any]
    scores: Floats
    weights: Floats
    replicates: Indices | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultFields:
    """The base class of `Result`, which has its fields and the two properties that are computed from them."""

    kind: Literal["count", "probability", "quantile"]
    status: Status
    log10: float = math.nan
    log10_interval: tuple[float, float] = (math.nan, math.nan)
    # The value and both ends of its interval are floats, except that they are complex for a count with complex weights.
    value: Any = math.nan
    interval: tuple[Any, Any] = (math.nan, math.nan)
    confidence: float = 0.95
    exact: str | None = None
    log10_lower_bound: float = math.nan
    log10_upper_bound: float = math.nan
    proved: bool = False
    estimators: Mapping[str, float] = field(default_factory=dict)
    log10_replicates: tuple[float, ...] = ()
    replicates: NDArray[np.void] = field(default_factory=replicate_table)
    message: str = ""
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    seed: int = 0
    seconds: float = 0.0
    score_calls: int | None = None
    gibbs_updates: int | None = None
    backend: str | None = None
    tail: Tail | None = None
    levels: tuple[LevelSummary, ...] = ()
    level_counts: Indices | None = None
    samples: Samples | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def reliability_index(self) -> float:
        """The value that a standard normal exceeds with the estimated probability, or NaN for a count or quantile."""
        from satsplit.results.reliability import reliability_index

        return reliability_index(self.log10 if self.kind == "probability" else math.nan)

    @property
    def coefficient_of_variation(self) -> float:
        """The standard error divided by the estimate. It is NaN unless the result has an interval from replicates."""
        if len(self.log10_replicates) < 2 or math.isnan(self.log10_interval[0]):
            return math.nan
        from satsplit.results.reliability import coefficient_of_variation

        return coefficient_of_variation(self.log10, self.log10_replicates)
