"""The weighted ensemble's loop: all paths take a step, and each is then split or thinned to its bin's target weight.

Every path takes a plain step, which is an ordinary step of the process. Some also take an importance step from the same
state, whose random draws come from a proposal with heavy tails, and which is weighted by their likelihood ratio.

Both kinds of step can lead to the same outcome, so their weights must be scaled to avoid counting it twice, as in
multiple importance sampling. For each outcome, an importance step's weight is multiplied by a share s, and a plain
step's weight by 1 - s. The estimate is then unbiased for any s. The share is usually chosen to cap a plain step's
weight at a multiple of the target weight of the bin that it enters. A plain step that exceeds that cap has made a rare
jump by luck, and would otherwise carry too much of the estimate. If the bin has no target yet, s is the fraction of all
steps that are importance steps.

The score is cut into ranges, called bands. A grid divides the states into bins, by the band of the score and by a few
of the numbers in a state. There may be several grids, and a path is in one bin of each.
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

# The floor on a weight or probability that is used as a divisor. It is near the smallest normal float.
LIGHTEST = 1e-300


class Targets(ABC):
    """The source of the target weights, towards which paths are split or thinned.

    A path is in one bin of each grid, and its target is the lowest of those bins' targets. In both methods, `entered`
    has a row for each path that has just stepped, with its bin in each grid.
    """

    @abstractmethod
    def known(self, entered: Indices) -> Floats:
        """Return each path's target as it was known before this step, or 0 where none was.

        These targets decide how an outcome's weight is shared between plain steps and importance steps. They must not
        depend on where the paths' current steps have landed, or the estimate would be biased.
        """

    def updated(self, entered: Indices, weights: Floats) -> Floats:
        """Return the target to which each path is split or thinned, now that these weights have entered the bins."""
        return self.known(entered)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The settings of a run of the weighted ensemble, apart from its target weights and its initial number of paths."""

    dynamics: Dynamics
    bins: Bins
    limits: Limits
    # The number of importance steps for each plain step.
    importance_rate: float
    # The approximate limit on the number of paths after splitting and thinning. A path should get `weight / target`
    # copies. If those numbers sum to more than `most_paths`, they are all scaled down by one factor. The actual count
    # can be higher, because thinning is random and a number between 1/2 and 1 is rounded up to one copy.
    most_paths: int
    # The number of importance steps that are taken at the full `importance_rate`. Once a larger number n has been
    # taken, the rate is `importance_rate * full_rate_steps / n`.
    full_rate_steps: float = math.inf


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The paths that reached the threshold at one step."""

    # The number of steps that these paths had made when they reached the threshold.
    step: int
    # The row of each path's parent, among the paths that were running before this step.
    parents: Indices
    states: States
    scores: Floats
    weights: Floats
    # The index of each path's ancestor among the paths that the run started with.
    eve_indices: Indices


@dataclass(eq=False)
class Record:
    """The output of a run of the ensemble. `history` and `transitions` are filled in only if they are not None."""

    arrivals: list[Arrivals] = field(default_factory=list)
    # For each boundary between bands of the score, the total weight of the paths that have reached it. This estimates
    # the probability that a path's highest score is at least that boundary.
    tail: Floats = field(default_factory=lambda: np.empty(0))
    # An entry for each time step, from which whole paths can be traced back. It has the states of the paths that were
    # still running, and the index of each path's parent in the previous entry.
    history: list[tuple[States, Indices]] | None = None
    # The weight that moved between each pair of bins, or None if the run is not a pilot. Only a pilot fills in
    # `offspring`, `visited` and `unmatched` below.
    transitions: _kernels.Transitions | None = None
    # A table indexed by [draw, component], or 0.0 outside pilots. For each random draw of a step, the proposal is a
    # mixture of a normal and `COMPONENTS` uniform components (`proposal.py`). Entry [j, c] is the expected number of
    # paths that were left, after splitting and thinning, by the importance steps whose draw j came from component c.
    # The tuner later favours the components with the largest entries.
    offspring: Floats | float = 0.0
    # A sample of the states that paths were in. The list has an array of one or two states for each time step, after
    # the start, at which the proposal was used. A pilot may later step from these states in search of rare outcomes.
    visited: list[States] = field(default_factory=list)
    # Whether, during importance steps, the process drew an array of random numbers that did not have one entry or slice
    # for each path. Such numbers cannot be taken from the proposal, so they kept their ordinary distribution.
    unmatched: bool = False
    # Whether every path ended before the run used up its budget or reached `max_steps`.
    finished: bool = False
    # The total weight of the steps that were left out because the process raised an error or returned NaN.
    failed_weight: float = 0.0
    # The error message from one of the steps at which the process failed, or "".
    failure: str = ""

    @property
    def estimate(self) -> float:
        """The estimate of the hitting probability, which is the total weight that reached the threshold."""
        return sum(float(arrivals.weights.sum()) for arrivals in self.arrivals)


def evolve(
    ensemble: Ensemble, targets: Targets, count: int, record: Record, context: Context, budget: float | None = None
) -> None:
    """Start `count` paths, run them and their descendants until all have ended, and write the output to `record`.

    A pilot passes a `budget` of steps. The run then returns without an error at `max_steps`, or before a time step that
    would exceed the budget. It also leaves out any plain step at which the process fails. A replicate passes no budget,
    and then a failed plain step or a path that exceeds `max_steps` raises an error.
    """
    paths = _RunningPaths(ensemble, targets, count, record, context, skip_failures=budget is not None)
    # Step 0 draws the starting states.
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
        # The number of importance steps taken so far. It starts at 1 because `choose_for_importance_steps` divides by
        # it.
        self._importance_steps = 1
        self._kept_bytes = 0
        record.tail = np.zeros(len(ensemble.bins.edges))

        self.states: States | None = None
        self.weights = np.full(count, 1 / count)
        self.eve_indices = np.arange(count)
        # A table indexed by [path, grid], with the path's bin in that grid.
        self.bins = np.tile(UNSTARTED + ensemble.bins.offsets, (count, 1))
        # The highest band of the score that each path has been in.
        self.peaks = np.zeros(count, np.int64)

    def choose_for_importance_steps(self) -> tuple[float, Indices]:
        """Return the current number of importance steps per path, and the rows of the paths that are to take them.

        The rows are chosen by systematic sampling, so a row may appear several times if the rate is above 1.
        """
        ensemble, count = self._ensemble, len(self.weights)
        rate = 0.0
        if ensemble.dynamics.has_importance_steps(self.states):
            rate = ensemble.importance_rate * min(ensemble.full_rate_steps / self._importance_steps, 1)
        positions = np.arange(self._context.rng.random(), rate * count) / (rate or 1)
        return rate, positions.astype(np.int64).clip(max=count - 1)

    def advance(self, step: int, rate: float, chosen: Indices) -> bool:
        """Take one step of the whole ensemble, split or thin the paths, and return whether any is still running.

        Every path takes a plain step, and each row in `chosen` also takes an importance step. `rate` is the mean number
        of importance steps per path, and `step` is the number of this step.
        """
        ensemble, bins = self._ensemble, self._ensemble.bins
        plain, importance = self._take_steps(rate, chosen)
        if not len(steps := joined(plain, importance)):
            return False
        bands = bins.edges.searchsorted(steps.scores, "right")
        arrived = bands == len(bins.edges)
        entered = bins.locate(steps.states, bands, steps.stopped | (step == ensemble.limits.horizon), step)

        # Compute two weights for each step, with the plain steps first and the importance steps last. `carried` is the
        # weight with which the path goes on. For a parent of weight w, it is `w * (1 - share)` after a plain step, and
        # `w * share * likelihood ratio / rate` after an importance step. `landed` differs only in that a plain step
        # keeps the whole weight w. `landed` is passed to `Targets.updated`, since some targets adapt to the weight that
        # enters each bin. It starts as w for every step, and its entries for importance steps are then overwritten.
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
        """Update the record's fields `unmatched`, `offspring` and `visited`, which help to improve later pilots.

        `copies` has the expected number of paths that each importance step leaves after splitting and thinning.
        """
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
        """Record the running paths if whole paths are wanted.

        Raise `InputError` if the stored history and arrivals together exceed `MAX_BYTES`.
        """
        if self._record.history is not None:
            self._record.history.append((states, parents))
            self._kept_bytes += states.nbytes + parents.nbytes
        if self._kept_bytes > MAX_BYTES:
            raise InputError(f"the states kept after {step} steps need over 1 GB; give a horizon, or use paths=False")


def _importance_shares(weights: Floats, targets: Floats, rate: float, tries_per_hit: float) -> Floats:
    """Return the share s of each step's outcome that is assigned to importance steps. Plain steps get 1 - s.

    `weights` has each path's weight before the step, and `targets` has the target weight of the bin that it entered.
    `rate` is the number of importance steps per path, and about one in `tries_per_hit` of them produces any given rare
    outcome. The share is the smallest s >= 0 for which `weight * (1 - s) <= target * tries_per_hit / rate`.

    The reason is that `target / weight` is roughly the probability that a plain step has this outcome. A path takes
    `rate` importance steps, which produce the outcome about `rate / tries_per_hit` times. So s is 0 for an outcome that
    plain steps find more often than importance steps do, and nears 1 for a much rarer outcome. Where the target is 0,
    which means unknown, s is `rate / (1 + rate)`, the fraction of all steps that are importance steps.
    """
    scaled = np.maximum(weights * (rate / tries_per_hit), LIGHTEST)
    return np.where(targets > 0, 1 - np.minimum(targets, scaled) / scaled, rate / (1 + rate))


def _expected_copies(weights: Floats, targets: Floats, arrived: NDArray[np.bool_], most: int) -> Floats:
    """Return each path's weight divided by its target, which is the mean number of copies that it should have.

    The number is capped at 1 for a path that has reached the threshold, which may be thinned but is never split. If the
    total is over `most`, all the numbers are scaled down to that total.
    """
    copies = weights / np.maximum(targets, LIGHTEST)
    np.minimum(copies, 1, out=copies, where=arrived)
    return copies * (most / total) if (total := copies.sum()) > most else copies
