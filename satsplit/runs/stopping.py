"""When there are enough replicates. The rule sees them in order, so the workers do not affect it."""

import math
from array import array
from collections.abc import Callable

import numpy as np

from satsplit.results.notation import readable_exp
from satsplit.runs.settings import Progress, Settings
from satsplit.splitting.intervals import MIN_REPLICATES, Summary, summary_of
from satsplit.splitting.record import Replicate
from satsplit.splitting.stage import ESTIMATORS

# With this many replicates and none in the event, more of the same will not help.
GIVE_UP_AFTER = 2 * MIN_REPLICATES


class StoppingRule:
    """It fixes each look in advance, so all replicates up to the next one can run at once, and none is wasted."""

    def __init__(self, settings: Settings, enough: Callable[[], bool] | None = None, bounded: bool = False) -> None:
        """If the experiment's draws are `bounded`, the rule goes by their proved interval."""
        self.met = False
        self.next_look = settings.replicates or MIN_REPLICATES
        self._settings = settings
        self._enough = enough
        self._logs = array("d")
        self._spreads = array("d")
        self._draws = array("d")
        self._bounded = bounded
        self._shown = self._summary()

    def _summary(self) -> Summary:
        logs, draws, spreads = np.array(self._logs), np.array(self._draws), np.array(self._spreads)
        return summary_of(logs, self._settings.confidence, draws, spreads, 0.0 if self._bounded else None)

    def add(self, replicate: Replicate) -> None:
        self._logs.append(replicate.log_estimates[ESTIMATORS.index(self._settings.estimator)])
        self._spreads.extend(replicate.spread)
        self._draws.append(replicate.first_draws)
        if (count := len(self._logs)) < self.next_look:
            return
        summary = self._summary()
        hopeless = count >= GIVE_UP_AFTER and summary.log_mean == -math.inf
        self.met = self._settings.replicates is not None or hopeless
        if not self.met:
            self.met = self._enough() if self._enough else summary.meets(self._settings.rel_error)
        if not self.met:
            # Go half of the way that seems left, in an even step of 3% to 100%.
            step = min(max((self._needed(summary) - count) / 2, count / 32, 2), count)
            self.next_look = count + 2 * math.ceil(step / 2)

    def _needed(self, summary: Summary) -> float:
        if self._enough:
            return 1.25 * summary.replicates
        return max(summary.replicates, 1) * min(summary.rel_error / self._settings.rel_error, 1e100) ** 2

    def describe(self, log_scale: float) -> str:
        """Say for the log how far the replicates have come."""
        summary = self._summary()
        if self._enough or summary.log_mean == -math.inf:
            return f"{summary.replicates} replicates" + ("" if self._enough else ", none of which reached the event")
        error = (
            f"to within {summary.rel_error:.1%}" if summary.trusted else "but they disagree too much for an interval"
        )
        return f"{summary.replicates} replicates give {readable_exp(summary.log_mean + log_scale)}, {error}"

    def progress(self, log_scale: float, seconds: float) -> Progress:
        count = len(self._logs)
        if self.met or count > 1.02 * self._shown.replicates:
            self._shown = self._summary()
        summary = self._shown
        needed = self._settings.replicates or max(self._needed(summary) if count > 2 else 0, self.next_look)
        fraction = 1.0 if self.met else min(max(count / needed, seconds / (self._settings.time_limit or math.inf)), 1)
        if self._enough:  # the mean is not the answer
            return Progress("estimating", count, fraction=fraction)
        log10 = (summary.log_mean + log_scale) / math.log(10) if summary.log_mean > -math.inf else math.nan
        return Progress("estimating", count, log10, summary.rel_error if summary.trusted else math.inf, fraction)
