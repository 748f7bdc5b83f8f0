"""Multiple importance sampling, which pools the hits of all the rounds and of the probe into one weighted sample.

Each round draws from a different density. By the balance heuristic (Veach and Guibas, 1995), every hit is weighted as
if all the draws had come from the mixture of those densities. A hit that an early, poor density drew by luck then loses
its huge weight once a later density covers it. The pooled sample serves to fit the next density, and to predict the
variance of any density without calling the score.
"""

import math

import numpy as np

from satsplit.scores.importance.density import Density
from satsplit.scores.importance.modes import WeightedSample
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats

# A hit stays in the pooled sample only if it represents more than exp(`LOG_LIGHTEST_KEPT`) of the event's probability.
# Lighter hits, such as most of the probe's, cannot affect any result, and every round would have to compute their
# weights again.
LOG_LIGHTEST_KEPT = -40.0
# The smallest share of the event's probability that a hit must represent to be used in a fit. Hits below it would slow
# the fit without changing it.
LIGHTEST_FITTED = 1e-9
# The number of hits that are resampled from the pooled hits to estimate the median importance weight. Computing the
# weights of all the hits would take long, and the median need only be rough.
MEDIAN_HITS = 255


class PooledHits:
    """All the hits that the importance pilot has drawn, weighted by the balance heuristic."""

    def __init__(self, example: States, trimmed_share: float) -> None:
        """Start without hits. `example` is an array of states, from which only the shape and type are taken.

        `trimmed_share` is the share of the event's probability that `variance` ignores when it judges a density: it
        leaves out the hits to which that density gives the largest weights, up to this share. The reason is that an
        early round may have hit a region too unlikely to be kept in the density. No replicate will draw from that
        region, but its hits would dominate the predicted variance.
        """
        self._trimmed_share = trimmed_share
        # Each density that has been drawn from, with its number of draws.
        self._sources: list[tuple[Density, int]] = []
        self._points = example[:0]
        self._scores = np.empty(0)
        # For each hit x, the logarithm of its *rate*, which is the sum of n * q(x) / f(x) over `_sources`. Here q is a
        # source's density, n is its number of draws, and f is the inputs' own density. The hit represents the
        # probability 1 / rate.
        self._log_rates = np.empty(0)

    def __len__(self) -> int:
        return len(self._scores)

    def add(self, density: Density, draws: int, points: Floats, scores: Floats) -> None:
        """Add the hits among `draws` draws from `density`, and update the weights of the earlier hits."""
        log_rates = np.full(len(points), -math.inf)
        if len(points):
            for source, source_draws in self._sources:
                log_rates = np.logaddexp(log_rates, math.log(source_draws) - source.log_weights(points))
        self._sources.append((density, draws))
        self._points = np.vstack([self._points, points])
        self._scores = np.append(self._scores, scores)
        if not len(self):
            return
        newest = math.log(draws) - density.log_weights(self._points)
        self._log_rates = np.logaddexp(np.append(self._log_rates, log_rates), newest)
        if not (kept := -self._log_rates > self.log_tail + LOG_LIGHTEST_KEPT).all():
            self._points = self._points[kept]
            self._scores = self._scores[kept]
            self._log_rates = self._log_rates[kept]

    @property
    def log_tail(self) -> float:
        """The logarithm of the pooled estimate of the event's probability."""
        return float(np.logaddexp.reduce(-self._log_rates, initial=-math.inf))

    @property
    def _shares(self) -> Floats:
        """Each hit's share of the event's probability."""
        return np.exp(-self._log_rates - self.log_tail)

    def sample(self) -> WeightedSample:
        """Return the hits as a weighted sample of the event, without those whose share is `LIGHTEST_FITTED` or less."""
        weights = self._shares
        return WeightedSample(self._points, self._scores, weights).take(weights > LIGHTEST_FITTED)

    def median_log_weight(self, density: Density) -> float:
        """Return the median of `density.log_weights` over the hits, each weighted by its share of the event."""
        sums = np.cumsum(self._shares)
        picked = sums.searchsorted((np.arange(MEDIAN_HITS) + 0.5) / MEDIAN_HITS * sums[-1])
        return float(np.median(density.log_weights(self._points[picked])))

    def variance(self, density: Density) -> float:
        """Predict the relative variance of an estimate from one draw of `density`.

        The hits with the largest weights are left out, up to `_trimmed_share` of the event's probability.
        """
        log_second_moment = float(np.logaddexp.reduce(self._log_second_moment_terms(density)))
        # The exponent is capped so that the result cannot overflow.
        return max(math.expm1(min(log_second_moment - 2 * self.log_tail, 700)), 0.0)

    def hits_in_variance(self, density: Density) -> float:
        """Return the effective number of hits that contribute to `variance(density)`.

        The number is near 1 if the weights are heavy-tailed, since one hit then dominates.
        """
        logs = self._log_second_moment_terms(density)
        terms = np.exp(logs - logs.max())
        return float(terms.sum() ** 2 / (terms @ terms))

    def _log_second_moment_terms(self, density: Density) -> Floats:
        """Return the logarithm of each hit's term in the second moment of the weights under `density`.

        The hits with the largest weights are left out, up to `_trimmed_share` of the event's probability.
        """
        log_weights = density.log_weights(self._points)
        heaviest_first = np.argsort(-log_weights)
        kept = heaviest_first[np.cumsum(self._shares[heaviest_first]) >= self._trimmed_share]
        return (log_weights - self._log_rates)[kept]
