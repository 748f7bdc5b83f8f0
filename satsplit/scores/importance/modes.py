"""A weighted sample of the event, and the fit of one Gaussian to such a sample.

This is the update of the cross-entropy method, which matches the weighted mean and covariance of the hits. A round has
only a few hundred hits, often in as many dimensions, so the plain estimates would be mostly noise. A noisy mean is
therefore shrunk towards the line of the score's gradient, as in the estimator of James and Stein. Only a few
directions, called the Gaussian's *axes*, get variances of their own. These are the directions whose measured variance
lies outside the range which noise would give (by the law of Marchenko and Pastur), and usually also the direction of
the mean.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.moves.active_direction import gradient
from satsplit.splitting.population import Floats, Indices

# The smallest standard deviation of a fitted Gaussian. It keeps a sample of identical points from giving a singular
# Gaussian.
LEAST_DEVIATION = 1e-6
# A fit to n points scales their weights to sum to 1, caps each at `WEIGHT_CAP / sqrt(n)`, and scales them to sum to 1
# again. A lower cap would add more bias to the fit, and a higher one would let a single hit dominate it.
WEIGHT_CAP = 1.5
# The function `centre` fits the score's gradient, starting from a guess at its direction. It uses one of the caller's
# guesses (`hints`) only if the cosine between that guess and the sample's mean exceeds this value. Otherwise it starts
# from the mean.
LEAST_HINT_COSINE = 0.3


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """A weighted sample of points in the event, or in a part of it."""

    points: Floats
    scores: Floats
    # Each point's share of the probability of the whole event.
    weights: Floats
    # The number of points that are worth one independent draw. It is above 1 if they come from Markov chains.
    autocorrelation: float = 1.0

    def take(self, chosen: NDArray[np.bool_] | Indices) -> WeightedSample:
        """Return the chosen points, with their weights unchanged."""
        return WeightedSample(self.points[chosen], self.scores[chosen], self.weights[chosen], self.autocorrelation)

    @cached_property
    def share(self) -> float:
        """The share of the event's probability that the sample represents."""
        return float(self.weights.sum())

    @cached_property
    def capped_weights(self) -> Floats:
        """The weights with the largest ones capped, and scaled to sum to 1.

        Fits use these weights, since the cap removes more noise than it adds bias.
        """
        weights = np.minimum(self.weights / self.share, WEIGHT_CAP * len(self.weights) ** -0.5)
        return weights / weights.sum()

    @cached_property
    def size(self) -> float:
        """The effective sample size, which allows for both the weights and the autocorrelation."""
        return max(1 / float(self.capped_weights @ self.capped_weights) / self.autocorrelation, 1.0)

    @cached_property
    def mean(self) -> Floats:
        return self.capped_weights @ self.points

    @property
    def noise(self) -> float:
        """A likely upper limit on the squared length of the sampling error in `mean`, for points of unit variance."""
        dimension = self.points.shape[1]
        return (dimension + 2 * math.sqrt(2 * dimension)) / self.size


def distance_of(log_tail: float) -> float:
    """Return the approximate distance from the origin of an event of probability exp(`log_tail`).

    The result is sqrt(-2 `log_tail`), but at least 1. That is a little more than the distance of a half-space with the
    same probability.
    """
    return math.sqrt(max(-2 * log_tail, 1))


def fit_gaussian(sample: WeightedSample, hints: Sequence[Floats]) -> Gaussian:
    """Fit one Gaussian to a sample. `hints` are guesses at the direction of the score's gradient.

    The Gaussian's `share` is the fraction of the event's probability that the sample represents.
    """
    mean = centre(sample, hints)
    dimension, size = len(mean), sample.size
    if size < score_policy.FEWEST_FOR_SHAPE:
        return _fit_isotropic(sample, mean)
    offsets = (sample.points - sample.mean) * np.sqrt(sample.capped_weights * size / (size - 1))[:, np.newaxis]
    axes = _significant_axes(offsets, size)
    # Add an axis in the direction of the mean, since the event's boundary usually makes the sample narrow in that
    # direction. Only the part of the mean that is orthogonal to the other axes is used, and only if it is longer than
    # 0.5, since a short vector's direction means little.
    outwards = mean - (axes @ mean) @ axes
    if len(axes) < dimension and (length := math.sqrt(outwards @ outwards)) > 0.5:
        axes = np.vstack([axes, outwards / length])
    variances = np.square(offsets @ axes.T).sum(axis=0)
    other_variance = 1.0
    if other_directions := dimension - len(axes):
        measured = max(float(np.square(offsets).sum() - variances.sum()) / other_directions, LEAST_DEVIATION**2)
        # Use the measured variance for the directions off the axes only if it differs from the inputs' variance of 1 by
        # more than about two standard errors. The standard error of its logarithm is
        # `sqrt(2 / (size * other_directions))`, so the 3 below is 2 * sqrt(2), rounded up.
        if abs(math.log(measured)) > 3 / math.sqrt(size * other_directions):
            other_variance = measured
    # Inflate the variances along the axes, since a Gaussian that is too narrow harms the estimate far more than one
    # that is too wide. The factor is `VARIANCE_INFLATION`, plus `2 * dimension / size` for an axis with less variance
    # than `other_variance`, because a small sample understates its smallest variances.
    inflation = policy.VARIANCE_INFLATION + 2 * dimension / size * (variances < other_variance)
    deviations = np.maximum(np.sqrt(variances * inflation), LEAST_DEVIATION)
    return Gaussian(sample.share, mean, axes, deviations, math.sqrt(other_variance))


def centre(sample: WeightedSample, hints: Sequence[Floats] = ()) -> Floats:
    """Return the sample's mean, shrunk towards the line of the score's gradient as in the James-Stein estimator.

    The part of the mean that is orthogonal to the gradient is reduced by as much as sampling error can explain. `hints`
    are directions from which the fit of the gradient may start.
    """
    mean, dimension = sample.mean, len(sample.mean)
    # Shrinkage gains nothing in under four dimensions, and next to nothing if the mean is already precise.
    if dimension < 4 or dimension / sample.size < 0.02:
        return mean
    guess = max(hints, key=lambda hint: _cosine(hint, mean), default=mean)
    uphill = gradient(sample.points, sample.scores, guess if _cosine(guess, mean) > LEAST_HINT_COSINE else mean)
    if uphill is None or _cosine(uphill, mean) <= 0:
        return mean
    across = mean - uphill * float(uphill @ mean)
    return mean - across * min((dimension - 3) / sample.size / max(float(across @ across), 1e-18), 1.0)


def _cosine(one: Floats, other: Floats) -> float:
    return float(one @ other) / max(math.sqrt(float(one @ one) * float(other @ other)), 1e-18)


def _fit_isotropic(sample: WeightedSample, mean: Floats) -> Gaussian:
    """Fit an isotropic Gaussian with the given mean, to a sample of effective size below `FEWEST_FOR_SHAPE`.

    Such a sample shows no axes, but in many dimensions even one point shows the overall variance. The measured variance
    is used, with a correction for its bias, if it is above 1.5 or about two standard errors below 1. Otherwise the
    variance is 1.
    """
    dimension, size = len(mean), sample.size
    variance = max(
        float(sample.capped_weights @ np.square(sample.points - mean).sum(axis=1)) / dimension, LEAST_DEVIATION
    )
    # Estimate the amount by which `variance` is too low because the mean was fitted to the same points.
    bias = min(float(np.square(mean).sum()) / dimension, 1 / size)
    differs = variance > 1.5 or variance + bias < 1 - 3 / math.sqrt(dimension * size)
    return Gaussian.isotropic(sample.share, mean, math.sqrt(variance + bias) if differs else 1.0)


def _significant_axes(offsets: Floats, size: float) -> Floats:
    """Return, as rows, the principal axes whose variances are too large or too small to be due to sampling error.

    `offsets` are the points minus their mean, scaled by the square roots of their weights. `size` is the effective
    sample size. No axes are returned if `size` is less than half the dimension.
    """
    dimension = offsets.shape[1]
    if (ratio := dimension / size) > 2:
        return np.empty((0, dimension))
    variances, axes = np.linalg.eigh(offsets.T @ offsets)
    # Find the range of variances that sampling error alone would give. By the Marchenko-Pastur law, its ends are the
    # typical variance times (1 +- sqrt(ratio))^2, and `spread` widens that a little. The lower end is used only if
    # `size` exceeds four times the dimension, since that end is otherwise too near 0.
    large_sample = ratio < 0.25
    typical = float(np.median(variances) if large_sample else variances.mean())
    spread = 1.2 * math.sqrt(ratio) + 0.1
    lowest = typical * max(1 - spread, 0) ** 2 if large_sample else 0.0
    return axes.T[(variances > typical * (1 + spread) ** 2) | (variances < lowest)]
