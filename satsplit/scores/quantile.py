"""The level that a score reaches with a given probability, read from the replicates' mean tail curve."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from satsplit.results.notation import LN10
from satsplit.results.result import Result, Samples
from satsplit.runs.keywords import known_keywords
from satsplit.runs.report import tail
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.scores import policy
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.inputs.inputs import Conditional, read_inputs
from satsplit.scores.request import Request, inputs_in_time, read_request
from satsplit.scores.splitting import limit_laws as formulas
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.scores.splitting.algorithms import Algorithm, read_algorithm
from satsplit.scores.study import Study
from satsplit.splitting import curves
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import STOPPING_ALLOWANCE, summarise
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Replicate


@known_keywords()
def quantile(
    score: Any,
    p: float,
    inputs: Any,
    *,
    event: str = ">=",
    correlation: ArrayLike | None = None,
    move: Any = None,
    conditional: Conditional | None = None,
    vectorized: bool = True,
    algorithm: str = "auto",
    p0: float | None = None,
    k: int | None = None,
    pilot: bool | None = None,
    value_correlation: ArrayLike | None = None,
    on_error: str = "raise",
    probe: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Estimate the q with P(score(X) >= q) = p, or P(score(X) <= q) = p for `event="<="`.

    Where the score ties, q is the furthest value that is reached with probability p or more. The answer is in
    `value` and `interval`, and `samples` has states beyond it, so that `mean` gives the expected shortfall. The other
    arguments are those of `probability`.
    """
    require_between("p", p, 0, 1)
    require_choice("event", event, (">=", "<="))
    sign = 1.0 if event == ">=" else -1.0
    counted_as = on_error
    if p > 0.5 and conditional is None and not hasattr(inputs, "conditional"):
        # The curve is finest in the far tail, and this quantile lies in the other one.
        sign, p = -sign, 1 - p
        counted_as = {"event": "miss", "miss": "event"}.get(on_error, on_error)
    read = partial(read_inputs, inputs, correlation, move, conditional, value_correlation)
    if isinstance(prepared := inputs_in_time(read, Settings(**options), algorithm), Result):
        return replace(prepared, kind="quantile", estimators={})
    law, settings = prepared
    request = read_request(score, law, sign, vectorized, counted_as, probe, settings)
    chosen = read_algorithm(algorithm, request.settings, sign, sign * math.inf, p0=p0, k=k, pilot=pilot)
    return _QuantileStudy(request, chosen, math.log(p)).result(on_error)


class _QuantileStudy(Study):
    log_p: float

    def __init__(self, request: Request, algorithm: Algorithm, log_p: float) -> None:
        super().__init__(request, algorithm, math.inf, log_p)
        self._topped_out = False  # the goal is the score's highest value
        self._kept_from = math.inf

    def needs_adaptive_pilot(self) -> bool:
        return True

    def explore(self, adaptive_pilot: ScoreAdaptivePilot, run: Run) -> bool:
        while adaptive_pilot.log_tail > self.log_p - 1 - policy.OVERSHOOT * adaptive_pilot.log_deviation:
            if adaptive_pilot.level == math.inf:
                self._topped_out = True
                break
            if adaptive_pilot.ascend(math.inf, share=policy.SEARCH_SHARE):
                continue
            if (
                adaptive_pilot.failure is None
                or adaptive_pilot.log_tail + math.log(policy.UNSEEN / adaptive_pilot.failed_draws) > self.log_p
            ):
                return False
            # Every state ties at the top, so one last stage ends there.
            self._topped_out, top = True, float(adaptive_pilot.failure.visited.scores.max())
            if (top > adaptive_pilot.level or not adaptive_pilot.rungs) and not adaptive_pilot.ascend(top):
                return False
            adaptive_pilot.failure = None
            break
        self.goal = adaptive_pilot.level
        if (stored := run.stored_threshold) is None or stored == self.goal:
            return True
        # Another pilot chose it. Curves can be averaged only if all of them climb equally far.
        self._topped_out, self.goal = self._topped_out and stored >= self.goal, stored
        adaptive_pilot.turn_back_at(stored)
        return super().explore(adaptive_pilot, run)

    def adapted(self, experiment: Experiment, adaptive_pilot: ScoreAdaptivePilot) -> Experiment:
        """Keep samples from a level that is as surely short of the quantile as the goal is past it."""
        log_tails = np.cumsum([math.log(rung.pass_rate) for rung in adaptive_pilot.rungs])
        short = log_tails > self.log_p + 1 + policy.OVERSHOOT * adaptive_pilot.log_deviation
        self._kept_from = max(
            (rung.goal for rung, kept in zip(adaptive_pilot.rungs, short, strict=True) if kept), default=-math.inf
        )
        if isinstance(model := experiment.model, ImportanceModel):
            model = replace(model, keeps_from=self._kept_from)
        return replace(experiment, model=model, keeps_from=self._kept_from)

    def result(self, on_error: str) -> Result:
        found, outcome = self.run(self._enough)
        found = self.choice.doubted(found)
        none = (math.nan, math.nan)
        details = {**found.details, "log10_tail": self.log_p / LN10}
        if "failures" in details:
            details["failures"] = {key: details["failures"][key] for key in ("calls", "probability")}
            details["failures"]["counted_as"] = "event" if on_error == "event" else "miss"
        blank = replace(
            found,
            kind="quantile",
            value=math.nan,
            interval=none,
            log10=math.nan,
            log10_interval=none,
            log10_lower_bound=math.nan,
            estimators={},
            log10_replicates=(),
            samples=None,
            details=details,
        )
        if found.status == "not-reached":
            return blank
        value, low, high, _ = self._read(outcome.replicates)
        if value == math.inf and self.goal < math.inf:
            return replace(blank, status="not-reached", message="The levels ended short of p; try another seed.")
        sign = self.model.sign
        blank = replace(blank, value=sign * value + 0.0, samples=self._beyond(found.samples, outcome.replicates, value))
        if found.status == "unreliable" and not (self.has_limit_law and not outcome.pilots):
            return blank
        blank = replace(blank, interval=(low + 0.0, high + 0.0) if sign > 0 else (0.0 - high, 0.0 - low))
        finished = self.has_limit_law or summarise(_logs(outcome.replicates), found.confidence).meets(math.inf)
        if finished and self._meets(value, low, high):
            return replace(blank, status="converged", message="")
        ended_early = outcome.stopped_by or self.settings.replicates
        message = "" if ended_early else "The quantile is too near 0, or the edge of a tie, for a relative error."
        return replace(blank, status="budget", message=message or "The error asked for needs a longer run.")

    def _beyond(self, samples: Samples | None, replicates: Sequence[Replicate], level: float) -> Samples | None:
        """Return the samples at or beyond the quantile. Those of a replicate together weigh what its own curve says."""
        # The replicates of an earlier release kept samples of the goal alone.
        whole = all(r.survivors is None or r.survivors.weights is not None for r in replicates)
        if samples is None or samples.replicates is None or not whole or level < self._kept_from:
            return None
        if not len(rows := np.flatnonzero(self.model.sign * samples.scores >= level)):
            return None
        numbers, groups = np.unique(samples.replicates[rows], return_inverse=True)
        logs = np.array([curves.read(replicates[number].curve, np.array([level]))[0] for number in numbers])
        weights = (
            samples.weights[rows] * (np.exp(logs - logs.max()) / np.bincount(groups, samples.weights[rows]))[groups]
        )
        return Samples(samples.states[rows], samples.scores[rows], weights / weights.sum(), samples.replicates[rows])

    def _enough(self, replicates: Sequence[Replicate]) -> bool:
        if not summarise(_logs(replicates), self.settings.confidence).trusted:
            return False
        value, low, high, log_spread = self._read(replicates)
        return self._meets(value, low, high) or not log_spread > self.settings.rel_error / policy.GIVE_UP_FACTOR

    def _meets(self, value: float, low: float, high: float) -> bool:
        return low == high or (high - low) / 2 <= self.settings.rel_error * abs(value) < math.inf

    def _read(self, replicates: Sequence[Replicate]) -> tuple[float, float, float, float]:
        """The quantile, its bounds, and the half-width of the log probability there, all as the engine sees them."""
        furthest = max((r.curve for r in replicates), key=lambda curve: np.isfinite(curve.log_tail).sum())
        levels = furthest.levels[np.isfinite(furthest.log_tail) & np.isfinite(furthest.levels)]
        curve = tail(replicates, 0.0, self.settings.confidence, levels)
        if curve is None or not len(levels):
            return self.goal, self.goal, self.goal, 0.0
        logs = curve.log10 * LN10
        value = self._crossing(levels, logs)
        if self.has_limit_law:
            below, above = formulas.limit_law_band(replicates[0], self.log_p, self.settings.confidence)
            return (
                value,
                self._crossing(levels, logs + below - self.log_p),
                self._crossing(levels, logs + above - self.log_p),
                0.0,
            )
        spread = (curve.log10_high - curve.log10) * LN10 * math.sqrt(1 + STOPPING_ALLOWANCE / len(replicates))
        low, high = self._crossing(levels, logs - spread), self._crossing(levels, logs + spread)
        return value, low, high, float(np.interp(value, levels, spread))

    def _crossing(self, levels: Floats, logs: Floats) -> float:
        """The highest level at which the curve is still p or more."""
        last = int(np.flatnonzero(logs >= self.log_p).max(initial=-1))
        if last < 0:
            return -math.inf
        if last == len(levels) - 1:
            return self.goal if self._topped_out else math.inf
        if levels[last + 1] == np.nextafter(levels[last], np.inf):
            return float(levels[last])
        share = (logs[last] - self.log_p) / (logs[last] - logs[last + 1])
        return float(levels[last] + share * (levels[last + 1] - levels[last]))


def _logs(replicates: Sequence[Replicate]) -> list[float]:
    return [replicate.log_estimates.non_strict for replicate in replicates]
