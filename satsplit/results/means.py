"""Means over a result's samples, and their intervals.

The samples of one replicate are correlated, but the replicates are independent. A mean given the event is a ratio of
two sums over them, so its variance follows by the delta method from each replicate's weighted deviations.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.results.names import ByName, shown
from satsplit.results.result import Result, Samples
from satsplit.splitting.intervals import STOPPING_ALLOWANCE, student_quantile
from satsplit.splitting.population import Floats

Function = Callable[[Any], ArrayLike]

SAMPLES_PER_DRAW = 2  # so many samples are taken to be worth one independent draw, as resampling repeats them
EDGE = 0.1  # the share of a quantile's samples, nearest to it, from which a function's mean at the quantile is read


def mean(result: Result, function: Function) -> Any:
    samples, values = _values(result, function)
    return _in_form(np.average(values, axis=0, weights=samples.weights), result, function)


def mean_interval(result: Result, function: Function) -> tuple[Any, Any]:
    samples, values = _values(result, function)
    if samples.replicates is None:
        raise InputError(
            "this result was saved before samples recorded their replicates, so its means have no interval"
        )
    is_indicator, values = values.dtype == bool, values.astype(float)
    centre = np.average(values, axis=0, weights=samples.weights)
    # A block of replicates that share one sample has the number of its last.
    numbers, groups = np.unique(samples.replicates, return_inverse=True)
    sizes, shares = np.diff(numbers, prepend=-1) / (numbers[-1] + 1), np.bincount(groups, samples.weights)
    sums = np.zeros((len(numbers), *centre.shape))
    np.add.at(sums, groups, ((values - centre).T * samples.weights).T)
    if result.kind == "quantile" and result.interval[0] != result.interval[1]:
        # A replicate with too much probability beyond the quantile moves it out, and the mean with it.
        sums += np.multiply.outer(shares - sizes, centre - _at_the_edge(samples, values, result.value))
    spread = np.full(centre.shape, math.nan)
    if len(numbers) >= 3 and not math.isnan(result.interval[0]):
        # A heavy replicate pulls the mean towards itself, which hides a part of its deviation.
        variance = (np.square(sums).T / np.maximum(1 - shares, 1e-9)).T.sum(axis=0)
        freedom = max(round(1 / float(shares @ shares)) - 1, 1)
        spread = student_quantile((1 + result.confidence) / 2, freedom) * np.sqrt(
            variance * (1 + STOPPING_ALLOWANCE / (numbers[-1] + 1))
        )
        # A value that few samples have, or none, may be a few times as common as they show (Clopper and Pearson).
        unseen = -math.log((1 - result.confidence) / 2) * float(samples.weights @ samples.weights) * SAMPLES_PER_DRAW
        spread = np.hypot(spread, unseen * (1.0 if is_indicator else _range_if_mostly_constant(values)))
    low, high = (np.clip(end, 0, 1) if is_indicator else end for end in (centre - spread, centre + spread))
    return _in_form(low, result, function), _in_form(high, result, function)


def _values(result: Result, function: Function) -> tuple[Samples, np.ndarray]:
    if (samples := result.samples) is None:
        raise InputError("this result holds no samples of the event")
    states, names = samples.states, result.details.get("inputs")
    if names is not None and function is not np.asarray:
        function = ByName(function, names)
    values = np.asarray([function(path) for path in states] if states.dtype == object else function(states.copy()))
    if values.shape[:1] != (len(states),):
        raise InputError(f"the function returned shape {values.shape} for {len(states)} samples: expected one row each")
    return samples, values


def _in_form(numbers: Any, result: Result, function: Function) -> Any:
    names = result.details.get("inputs")
    return shown(numbers, names) if names is not None and function is np.asarray else numbers[()]


def _range_if_mostly_constant(values: Floats) -> Floats:
    """Return the range of the values where most of them are alike, as those of an indicator are, and otherwise 0."""
    return np.ptp(values, axis=0) * ((values == np.sort(values, axis=0)[len(values) // 2]).mean(axis=0) > 0.5)


def _at_the_edge(samples: Samples, values: Floats, quantile: float) -> Floats:
    """Extrapolate the function's means over the two nearest bands of samples to the quantile itself."""
    order = np.argsort(np.abs(samples.scores - quantile), kind="stable")
    weights, ends = samples.weights[order], np.cumsum(samples.weights[order])
    bands = (np.minimum(ends, high) - np.maximum(ends - weights, high - EDGE) for high in (EDGE, 2 * EDGE))
    first, second = (np.average(values[order], axis=0, weights=np.maximum(band, 0)) for band in bands)
    return 1.5 * first - 0.5 * second
