"""The mean of the final replicates as they come in, for the stopping rule, the progress display and the log.

This module also has the test of precision for counts and probabilities: the interval of the mean must be reliable, and
its relative half-width must be within `rel_error`. `splitting/intervals.py` judges an interval unreliable if the
replicates are too few, are too skewed or descend from too few lineages. A front end whose answer is not the mean, such
as `quantile`, supplies a test of its own.
"""

import math
from array import array
from collections.abc import Callable

import numpy as np

from satsplit.results.notation import LN10, readable_exp
from satsplit.runs.settings import Progress, Settings
from satsplit.runs.stopping import Precision, StoppingRule
from satsplit.splitting.compound import Replicable
from satsplit.splitting.estimator_names import ESTIMATORS
from satsplit.splitting.intervals import Summary, summary_of
from satsplit.splitting.record import Replicate

# A guess at the total number of replicates needed, as a multiple of the number so far. It is used when a front end's
# own test of precision fails. Such a test says only yes or no, so the number needed cannot be computed. A much larger
# multiple would overshoot, and a smaller one would repeat the test more often.
ASSUMED_NEED = 1.25
# The cap on the ratio of the current relative error to the requested one. `_needed` squares that ratio, and the cap
# keeps the square from overflowing.
LARGEST_ERROR_RATIO = 1e100
# The factor by which the number of replicates must grow before the progress display recomputes its estimate. Each
# computation reads all the replicates, so doing it for every new one would be slow in a long run.
REFRESH_GROWTH = 1.02


class RunningMean:
    """The estimates of the final replicates so far, with the stopping rule that watches them.

    If `enough` is given, it replaces the test of the mean's interval, and returns whether the replicates suffice.
    """

    def __init__(self, settings: Settings, experiment: Replicable, enough: Callable[[], bool] | None) -> None:
        self.rule = StoppingRule(settings.replicates)
        self._settings = settings
        self._experiment = experiment
        self._enough = enough
        self._logs = array("d")
        self._spreads = array("d")
        self._draws = array("d")
        self._shown = self._summary()

    def add(self, replicate: Replicate) -> None:
        """Add the next replicate, and update the stopping rule."""
        self._logs.append(replicate.log_estimates[ESTIMATORS.index(self._settings.estimator)])
        self._spreads.extend(replicate.spread)
        self._draws.append(replicate.first_draws)
        self.rule.update(len(self._logs), self._precision)

    def describe(self) -> str:
        """Return a line for the log, with the number of replicates and the estimate that they give."""
        summary = self._summary()
        if self._enough:
            return f"{summary.replicates} replicates"
        if summary.log_mean == -math.inf:
            return f"{summary.replicates} replicates, none of which reached the event"
        estimate = readable_exp(summary.log_mean + self._experiment.log_scale)
        if not summary.trusted:
            return f"{summary.replicates} replicates give {estimate}, but they disagree too much for an interval"
        return f"{summary.replicates} replicates give {estimate}, to within {summary.rel_error:.1%}"

    def progress(self, seconds: float) -> Progress:
        """Return the progress of a run that has used `seconds` of its time limit."""
        count = len(self._logs)
        if self.rule.done or count > REFRESH_GROWTH * self._shown.replicates:
            self._shown = self._summary()
        summary = self._shown
        # Predict the total number of replicates, to show the fraction done. Use the user's fixed number if there is
        # one. Otherwise use the estimated need, but at least the number at which the stopping rule will next test. With
        # fewer than three replicates the need is not estimated, because they say too little about the variance. The
        # fraction shown is `count / needed`, or the share of the time limit used if that is larger.
        needed = self._settings.replicates or max(self._needed(summary) if count > 2 else 0, self.rule.next_look)
        share_of_time = seconds / (self._settings.time_limit or math.inf)
        fraction = 1.0 if self.rule.done else min(max(count / needed, share_of_time), 1)
        if self._enough:  # The mean is not the answer, so it is not shown.
            return Progress("estimating", count, fraction=fraction)
        log10 = (summary.log_mean + self._experiment.log_scale) / LN10 if summary.log_mean > -math.inf else math.nan
        return Progress("estimating", count, log10, summary.rel_error if summary.trusted else math.inf, fraction)

    def _summary(self) -> Summary:
        """Return the mean of the replicates so far, with its confidence interval.

        If the experiment is `bounded`, each replicate is a mean of independent draws between 0 and 1, and the interval
        is a rigorous one. The last argument of `summary_of` is then 0.0, the logarithm of the upper bound 1. For any
        other experiment the interval is Student's.
        """
        logs, draws, spreads = np.array(self._logs), np.array(self._draws), np.array(self._spreads)
        return summary_of(logs, self._settings.confidence, draws, spreads, 0.0 if self._experiment.bounded else None)

    def _precision(self) -> Precision:
        """Test whether the replicates so far are precise enough, and return the verdict for the stopping rule."""
        summary = self._summary()
        sufficient = self._enough() if self._enough else summary.meets(self._settings.rel_error)
        return Precision(summary.log_mean > -math.inf, sufficient, self._needed(summary))

    def _needed(self, summary: Summary) -> float:
        """Estimate how many replicates in all will meet `rel_error`, given that the error falls as 1 / sqrt(n).

        If the front end has its own test of precision, the estimate is simply `ASSUMED_NEED` times the number so far.
        """
        if self._enough:
            return ASSUMED_NEED * summary.replicates
        return max(summary.replicates, 1) * min(summary.rel_error / self._settings.rel_error, LARGEST_ERROR_RATIO) ** 2
