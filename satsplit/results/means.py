"""Computes means over a result's samples, and their confidence intervals.

The samples of one replicate are correlated, but the replicates are independent. A mean given the event is a ratio of
two sums over the replicates. So its variance follows by the delta method from each replicate's weighted sum of
deviations from the mean.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.results.names import ByName, as_plain_data
from satsplit.results.result_fields import ResultFields, Samples
from satsplit.splitting.intervals import FEWEST_FOR_INTERVAL, STOPPING_ALLOWANCE, student_quantile
from satsplit.splitting.population import Floats

Function = Callable[[Any], ArrayLike]

# The number of equally weighted samples that `mean_interval` counts as one independent draw, when it bounds the
# probability of a value that no sample took. The number exceeds 1 because resampling makes duplicates.
SAMPLES_PER_DRAW = 2
# The share of the samples' total weight in each of the two bands from which `_mean_at` estimates a mean at a quantile.
# The first band holds the samples whose scores are nearest to the quantile, and the second holds the next nearest.
# Narrower bands would be noisier, and wider bands would reach further from the quantile.
BAND_SHARE = 0.1


def mean(result: ResultFields, function: Function) -> Any:
    """Return the weighted mean of the function over the result's samples. See `Result.mean`."""
    samples, values = _values(result, function)
    return _for_user(np.average(values, axis=0, weights=samples.weights), result, function)


def mean_interval(result: ResultFields, function: Function) -> tuple[Any, Any]:
    """Return the two ends of the confidence interval for `mean`. See `Result.mean_interval`."""
    samples, values = _values(result, function)
    is_indicator = values.dtype == bool
    values = values.astype(float)
    centre = np.average(values, axis=0, weights=samples.weights)
    half_width = _student_half_width(result, samples, values, centre)
    if not np.isnan(half_width).all():
        # Widen the interval for a Boolean or mostly constant function, since it may have a rare value that the samples
        # missed. `unseen` approximates the Clopper-Pearson bound on the probability of a value that no sample took,
        # where the samples count as `1 / (sum(weights**2) * SAMPLES_PER_DRAW)` independent draws.
        unseen = -math.log((1 - result.confidence) / 2) * float(samples.weights @ samples.weights) * SAMPLES_PER_DRAW
        # Such a value could move the mean by `unseen` times the function's range, so add that in quadrature. The range
        # is taken as 1 for a Boolean function, and as 0 for any other unless over half of its values are equal.
        half_width = np.hypot(half_width, unseen * (1.0 if is_indicator else _range_if_mostly_constant(values)))
    low, high = (np.clip(end, 0, 1) if is_indicator else end for end in (centre - half_width, centre + half_width))
    return _for_user(low, result, function), _for_user(high, result, function)


def _student_half_width(result: ResultFields, samples: Samples, values: Floats, centre: Floats) -> Floats:
    """Return the half-width of Student's interval around `centre`, the weighted mean of `values` over the samples.

    `values[i]` is the number or array that the user's function gave for sample i, and the half-width has the shape of
    `centre`. It is NaN if the result itself has no interval, or if the samples carry fewer than `FEWEST_FOR_INTERVAL`
    different replicate numbers.
    """
    if samples.replicates is None:
        raise InputError(
            "this result was saved before samples recorded their replicates, so its means have no interval"
        )
    # Group the samples by the replicate that they came from. In a long run, the samples of several consecutive
    # replicates are merged, and labelled with the number of the last of them. So the gap between two successive labels
    # is the number of replicates that a group stands for.
    numbers, groups = np.unique(samples.replicates, return_inverse=True)
    if len(numbers) < FEWEST_FOR_INTERVAL or math.isnan(result.interval[0]):
        return np.full(centre.shape, math.nan)
    replicates = numbers[-1] + 1
    expected_shares = np.diff(numbers, prepend=-1) / replicates
    shares = np.bincount(groups, samples.weights)
    sums = np.zeros((len(numbers), *centre.shape))
    np.add.at(sums, groups, ((values - centre).T * samples.weights).T)
    if result.kind == "quantile" and result.interval[0] != result.interval[1]:
        # Add the error that comes from the quantile itself being estimated. A group with more than its expected share
        # of the weight pushes the estimated quantile further into the tail, which drops the samples at the quantile
        # from the mean. So the mean shifts by the group's excess share times (mean beyond the quantile - mean at the
        # quantile).
        sums += np.multiply.outer(shares - expected_shares, centre - _mean_at(result.value, samples, values))
    # The variance of the mean is the sum of the squares of the groups' weighted deviations, `sums`. But a group with
    # much of the weight pulls the mean towards itself, which hides a part of its deviation. To correct for that, each
    # square is divided by 1 minus the group's share of the weight.
    variance = (np.square(sums).T / np.maximum(1 - shares, 1e-9)).T.sum(axis=0)
    # The degrees of freedom are the effective number of groups, `1 / sum(shares**2)`, minus 1, and are at least 1.
    freedom = max(round(1 / float(shares @ shares)) - 1, 1)
    error = np.sqrt(variance * (1 + STOPPING_ALLOWANCE / replicates))
    return student_quantile((1 + result.confidence) / 2, freedom) * error


def _values(result: ResultFields, function: Function) -> tuple[Samples, np.ndarray]:
    """Return the result's samples, and the value of the user's function at each of them."""
    if (samples := result.samples) is None:
        raise InputError("this result holds no samples of the event")
    states, names = samples.states, result.details.get("inputs")
    if names is not None and function is not np.asarray:
        function = ByName(function, names)
    values = np.asarray([function(path) for path in states] if states.dtype == object else function(states.copy()))
    if values.shape[:1] != (len(states),):
        raise InputError(f"the function returned shape {values.shape} for {len(states)} samples: expected one row each")
    return samples, values


def _for_user(numbers: Any, result: ResultFields, function: Function) -> Any:
    """Return `numbers` in the form that `Result.mean` promises.

    That is a dictionary by name if the inputs are named and `function` is the default, and otherwise a scalar or an
    array.
    """
    names = result.details.get("inputs")
    return as_plain_data(numbers, names) if names is not None and function is np.asarray else numbers[()]


def _range_if_mostly_constant(values: Floats) -> Floats:
    """Return, for each column, max - min if over half of its values are equal, as in an indicator, and otherwise 0."""
    return np.ptp(values, axis=0) * ((values == np.sort(values, axis=0)[len(values) // 2]).mean(axis=0) > 0.5)


def _mean_at(quantile: float, samples: Samples, values: Floats) -> Floats:
    """Estimate the mean of `values` given that the score equals `quantile`.

    `values[i]` belongs to sample i. The samples are sorted by the distance of their scores from the quantile. The
    estimate is extrapolated from the means of the nearest two bands of samples, each of which has `BAND_SHARE` of the
    weight.
    """
    order = np.argsort(np.abs(samples.scores - quantile), kind="stable")
    weights, ends = samples.weights[order], np.cumsum(samples.weights[order])
    band_ends = BAND_SHARE, 2 * BAND_SHARE
    bands = (np.minimum(ends, high) - np.maximum(ends - weights, high - BAND_SHARE) for high in band_ends)
    first, second = (np.average(values[order], axis=0, weights=np.maximum(band, 0)) for band in bands)
    # Extrapolate linearly to the quantile from the centres of the bands, which lie 0.5 and 1.5 band widths from it.
    return 1.5 * first - 0.5 * second
