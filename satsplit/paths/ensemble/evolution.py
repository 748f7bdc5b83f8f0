"""The weighted ensemble's loop: all paths take a step, and each is then split or thinned to its bin's target weight.

Every path takes a plain step, and some also take an importance step from the same state. Both kinds can lead to the
same bin, so each must count for only a share of its weight, as in multiple importance sampling. A plain step that lands
in a bin whose target is far below the path's weight is a lucky jump, and would carry too much of the estimate. So a
plain step counts only up to a fixed multiple of the target, and the importance steps count for the remaining share. The
two shares add up to 1 for every outcome, so the estimate is unbiased whatever the targets are.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.paths.ensemble import _kernels
from satsplit.paths.ensemble.bins import UNSTARTED, Bins
from satsplit.paths.ensemble.breakpoints import BreakpointCache
from satsplit.paths.ensemble.dynamics import Dynamics
from satsplit.paths.ensemble.steps import NO_STEPS, Steps, joined
from satsplit.paths.process import States
from satsplit.paths.segments import MAX_BYTES, Limits, endless_path_error
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices

# The least weight or probability that is used as a divisor. It is near the least normal float.
LIGHTEST = 1e-300


class Targets(ABC):
    """A rule for the weight that a path should have. A path is in one bin of each grid, and the least target applies.

    In both methods, `entered` has a row for each path that has just stepped, with its bin in each grid.
    """

    @abstractmethod
    def known(self, entered: Indices) -> Floats:
        """Return each path's target as it was known before this step, or 0 where none was.

        These targets divide the weight between the two kinds of step. If they depended on where this batch of steps
        had landed, the estimate would be biased.
        """

    def updated(self, entered: Indices, weights: Floats) -> Floats:
        """Return the target to which each path is split or thinned, now that these weights have entered the bins."""
        return self.known(entered)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The settings of a run of the weighted ensemble, apart from its target weights and its first number of paths."""

    dynamics: Dynamics
    bins: Bins
    limits: Limits
    # The number of importance steps for each plain step.
    importance_rate: float
    # The most paths that may be expected to run at one time.
    most_paths: int
    # Once more importance steps than this have been taken, their rate falls in inverse proportion to their number.
    full_rate_steps: float = math.inf


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The paths that reached the threshold at one step."""

    # The number of steps that they had made.
    step: int
    # Each one's row among the paths that were running before that step.
    parents: Indices
    states: States
    scores: Floats
    weights: Floats
    # The index of each one's ancestor among the first paths.
    eve_indices: Indices


@dataclass(eq=False)
class Record:
    """The output of a run of the ensemble. `history` and `transitions` are filled in only if they are not None."""

    arrivals: list[Arrivals] = field(default_factory=list)
    # The weight that has reached each edge of the score's bands, which estimates the tail of a path's highest score.
    tail: Floats = field(default_factory=lambda: np.empty(0))
    # For each step, the states of the paths that were still running, and the rows of their parents at the step before.
    history: list[tuple[States, Indices]] | None = None
    # The weight that moved between each pair of bins. Pilots ask for it, and then get the next three fields too.
    transitions: _kernels.Transitions | None = None
    # The expected number of paths that each uniform component of the step's proposal gave rise to.
    offspring: Floats | float = 0.0
    # One or two states from each step at which importance steps were made from normals.
    visited: list[States] = field(default_factory=list)
    # Whether some draw of an importance step could not be matched to the rows of its batch.
    unmatched: bool = False
    # Whether every path ended before the run met a limit.
    finished: bool = False
    # The total weight of the steps at which the process failed.
    failed_weight: float = 0.0
    # The error at one of those steps.
    failure: str = ""

    @property
    def estimate(self) -> float:
        """The estimate of the hitting probability, which is the total weight that reached the threshold."""
        return sum(float(arrivals.weights.sum()) for arrivals in self.arrivals)


def evolve(
    ensemble: Ensemble, targets: Targets, count: int, record: Record, context: Context, budget: float | None = None
) -> None:
    """Start `count` paths, run them and their descendants until all have ended, and write the output to `record`.

    A pilot passes a `budget` of steps, and then ends quietly at that budget or at `max_steps`. It also skips plain
    steps at which the process fails, where a replicate raises the error.
    """
    paths = _RunningPaths(ensemble, targets, count, record, context, skip_failures=budget is not None)
    # Step 0 draws the first states.
    for step in range(ensemble.limits.max_steps + 1):
        rate, chosen = paths.choose_for_importance_steps()
        work = len(paths.weights) + len(chosen)
        if budget is not None and context.work + work > budget:
            return
        context.spend(work)
        if not paths.advance(step, rate, chosen):
            record.finished = True
            return
    if budget is None:
        raise endless_path_error(ensemble.limits, ensemble.bins.edges[-1])


class _RunningPaths:
    """The paths of one run of the ensemble that are still running. Each array has a row for each of them."""

    def __init__(
        self, ensemble: Ensemble, targets: Targets, count: int, record: Record, context: Context, skip_failures: bool
    ) -> None:
        self._ensemble = ensemble
        self._targets = targets
        self._record = record
        self._context = context
        self._skip_failures = skip_failures
        self._breakpoints = BreakpointCache()
        # The count of importance steps starts at 1, because it is a divisor.
        self._importance_steps = 1
        self._kept_bytes = 0
        record.tail = np.zeros(len(ensemble.bins.edges))

        self.states: States | None = None
        self.weights = np.full(count, 1 / count)
        self.eve_indices = np.arange(count)
        # Each path's bin in each grid.
        self.bins = np.tile(UNSTARTED + ensemble.bins.offsets, (count, 1))
        # The highest band of the score that each path has been in.
        self.peaks = np.zeros(count, np.int64)

    def choose_for_importance_steps(self) -> tuple[float, Indices]:
        """Return the current rate of importance steps, and the rows that take one, chosen by systematic sampling."""
        ensemble, count = self._ensemble, len(self.weights)
        rate = 0.0
        if ensemble.dynamics.has_importance_steps(self.states):
            rate = ensemble.importance_rate * min(ensemble.full_rate_steps / self._importance_steps, 1)
        positions = np.arange(self._context.rng.random(), rate * count) / (rate or 1)
        return rate, positions.astype(np.int64).clip(max=count - 1)

    def advance(self, step: int, rate: float, chosen: Indices) -> bool:
        """Step every path, and the `chosen` ones by importance too. Resample, and return whether any path is left."""
        ensemble, bins = self._ensemble, self._ensemble.bins
        plain, importance = self._take_steps(rate, chosen)
        if not len(steps := joined(plain, importance)):
            return False
        bands = bins.edges.searchsorted(steps.scores, "right")
        arrived = bands == len(bins.edges)
        entered = bins.locate(steps.states, bands, steps.stopped | (step == ensemble.limits.horizon), step)

        # `carried` is the weight that each step counts for. `landed` differs in keeping a plain step's whole weight,
        # and is what the targets learn from. The importance steps are the last rows of both.
        landed = self.weights[steps.parents]
        shares = _importance_shares(landed, self._targets.known(entered), rate, ensemble.dynamics.tries_per_hit)
        carried = landed * (1 - shares)
        ratios = np.zeros(len(steps))
        last = slice(len(plain), None)
        if importance.ratios is not None:
            ratios[last] = importance.ratios
            carried[last] = landed[last] = landed[last] * shares[last] * importance.ratios / rate

        peaks = self.peaks[steps.parents]
        _kernels.raise_peaks(peaks, bands, carried, self._record.tail)
        copies = _expected_copies(carried, self._targets.updated(entered, landed), arrived, ensemble.most_paths)
        if self._record.transitions is not None:
            self._record.transitions.add(self.bins, steps.parents, entered, carried, ratios)
            self._record_importance_steps(importance, copies[last])

        rows, weights = _kernels.resample(carried, copies, self._context.rng.random(len(steps)))
        if (done := arrived[rows]).any():
            self._record_arrivals(step, steps, rows[done], weights[done])
            rows, weights = rows[~done], weights[~done]
        if not len(rows):
            return False
        parents = steps.parents[rows]
        self.states = steps.states.take(rows, axis=0)
        self.weights = weights
        self.eve_indices = self.eve_indices[parents]
        self.bins = entered.take(rows, axis=0)
        self.peaks = peaks[rows]
        self._record_history(step, self.states, parents)
        return True

    def _take_steps(self, rate: float, chosen: Indices) -> tuple[Steps, Steps]:
        """Return the plain steps of all paths and the importance steps of the chosen ones, and record any failures."""
        dynamics, context, record = self._ensemble.dynamics, self._context, self._record
        self._importance_steps += len(chosen)
        plain = dynamics.plain_steps(self.states, len(self.weights), context.rng, self._skip_failures)
        importance = NO_STEPS
        if len(chosen):
            importance = dynamics.importance_steps(self.states, chosen, context, self._breakpoints)
        if plain.failure or importance.failure:
            record.failure = plain.failure or importance.failure
            record.failed_weight += float(np.delete(self.weights, plain.parents).sum())
            if importance.failed is not None:
                parents, ratios = importance.failed
                record.failed_weight += float(self.weights[parents] @ ratios) / rate
        return plain, importance

    def _record_importance_steps(self, importance: Steps, copies: Floats) -> None:
        """Record what a pilot needs to improve the step's proposal. `copies` has each step's expected offspring."""
        record = self._record
        record.unmatched |= importance.unmatched
        if self.states is not None and importance.normals is not None:
            record.offspring += self._ensemble.dynamics.step_proposal.offspring_by_component(importance.normals, copies)
            record.visited.append(self.states[:: len(self.states) // 2 + 1].copy())

    def _record_arrivals(self, step: int, steps: Steps, rows: Indices, weights: Floats) -> None:
        """Record that these rows of `steps` have reached the threshold, with these weights."""
        parents, states = steps.parents[rows], steps.states[rows]
        self._record.arrivals.append(
            Arrivals(step, parents, states, steps.scores[rows], weights, self.eve_indices[parents])
        )
        self._kept_bytes += states.nbytes

    def _record_history(self, step: int, states: States, parents: Indices) -> None:
        """Record the running paths if whole paths are wanted. Raise `InputError` if the record has grown too large."""
        if self._record.history is not None:
            self._record.history.append((states, parents))
            self._kept_bytes += states.nbytes + parents.nbytes
        if self._kept_bytes > MAX_BYTES:
            raise InputError(f"the states kept after {step} steps need over 1 GB; give a horizon, or use paths=False")


def _importance_shares(weights: Floats, targets: Floats, rate: float, tries_per_hit: float) -> Floats:
    """Return the share of each step's outcome that importance steps count for. Plain steps count for the rest.

    A plain step counts for at most `tries_per_hit / rate` times the target of the bin that it enters. Where no target
    is known, the two kinds share the outcome in proportion to their numbers.
    """
    scaled = np.maximum(weights * (rate / tries_per_hit), LIGHTEST)
    return np.where(targets > 0, 1 - np.minimum(targets, scaled) / scaled, rate / (1 + rate))


def _expected_copies(weights: Floats, targets: Floats, arrived: NDArray[np.bool_], most: int) -> Floats:
    """Return the mean number of copies that each path should have, scaled down if their total is over `most`.

    A path that has reached the threshold may be thinned, but is never split.
    """
    copies = weights / np.maximum(targets, LIGHTEST)
    np.minimum(copies, 1, out=copies, where=arrived)
    return copies * (most / total) if (total := copies.sum()) > most else copies
