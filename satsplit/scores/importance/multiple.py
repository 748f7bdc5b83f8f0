"""Every hit that the pilots drew, weighted as one sample of the mixture of their densities."""

import math

import numpy as np

from satsplit.scores.importance.density import Density
from satsplit.scores.importance.modes import Cloud
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats

LOG_LIGHTEST = -40.0
MEDIAN_POINTS = 255  # a median weight is read from so many hits, since weighing them all takes time


class Archive:
    def __init__(self, example: States, unmet_share: float) -> None:
        """`example` has a state of the right form.

        A variance leaves out the heaviest hits, up to `unmet_share` of the probability. Earlier rounds may have hit a
        region that is too unlikely to stay in the density, and no replicate will meet it.
        """
        self._unmet_share = unmet_share
        self._sources: list[tuple[Density, int]] = []
        self._points, self._scores = example[:0], np.empty(0)
        self._log_rates = np.empty(0)  # of the draws expected near each point, over the normal density there

    def __len__(self) -> int:
        return len(self._scores)

    def add(self, density: Density, count: int, points: Floats, scores: Floats) -> None:
        """The hits among `count` draws."""
        rates = np.full(len(points), -math.inf)
        for source, draws in self._sources if len(points) else ():
            rates = np.logaddexp(rates, math.log(draws) - source.log_weights(points))
        self._sources.append((density, count))
        self._points, self._scores = np.vstack([self._points, points]), np.append(self._scores, scores)
        if len(self):
            newest = math.log(count) - density.log_weights(self._points)
            self._log_rates = np.logaddexp(np.append(self._log_rates, rates), newest)
            # Most hits of the probe are so light that they could never count, and weighing them again takes time.
            if not (kept := -self._log_rates > self.log_tail + LOG_LIGHTEST).all():
                self._points, self._scores, self._log_rates = (
                    self._points[kept],
                    self._scores[kept],
                    self._log_rates[kept],
                )

    @property
    def log_tail(self) -> float:
        """An estimate of the event's probability."""
        return float(np.logaddexp.reduce(-self._log_rates, initial=-math.inf))

    @property
    def _shares(self) -> Floats:
        """Each hit's share of the event's probability."""
        return np.exp(-self._log_rates - self.log_tail)

    def cloud(self) -> Cloud:
        weights = self._shares
        return Cloud(self._points, self._scores, weights).take(weights > 1e-9)

    def usual_log_weight(self, density: Density) -> float:
        """The median over the event, from some points that are picked by their weights."""
        sums = np.cumsum(self._shares)
        picked = sums.searchsorted((np.arange(MEDIAN_POINTS) + 0.5) / MEDIAN_POINTS * sums[-1])
        return float(np.median(density.log_weights(self._points[picked])))

    def tail_points(self, density: Density) -> float:
        """The effective number of points behind `variance`. It is near 1 if the weights have a heavy tail."""
        logs = self._log_squares(density)
        terms = np.exp(logs - logs.max())
        return float(terms.sum() ** 2 / (terms @ terms))

    def variance(self, density: Density) -> float:
        """The relative variance that one draw from a density would have."""
        logs = self._log_squares(density)
        return max(math.expm1(min(float(np.logaddexp.reduce(logs)) - 2 * self.log_tail, 700)), 0.0)

    def _log_squares(self, density: Density) -> Floats:
        """Return each point's term in the second moment of the density's weights."""
        logs = density.log_weights(self._points)
        order = np.argsort(-logs)
        met = order[np.cumsum(self._shares[order]) >= self._unmet_share]
        return (logs - self._log_rates)[met]
