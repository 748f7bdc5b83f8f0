"""The ensemble's loop: all paths take a step, and each is then split or thinned to the target weight of its cell.

Beside its plain step, a path now and then takes a stretched one, which weighs by its likelihood ratio. The two share
out the outcomes. A landing in a cell whose target is far below the path's weight would make one plain path carry too
much of the estimate. So the plain step counts only up to a set multiple of the target, and the stretched step for the
rest. Each outcome is thus counted once on average, and the estimate is unbiased whatever the targets are.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.paths.ensemble import _kernels
from satsplit.paths.ensemble.cells import UNBORN, Cells
from satsplit.paths.ensemble.dynamics import Dynamics, joined
from satsplit.paths.legs import MAX_BYTES, Limits
from satsplit.paths.process import States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices

LIGHTEST = 1e-300


class Targets(ABC):
    """The weight that a path should have, which is the least that its cells in the several grids ask for."""

    @abstractmethod
    def before(self, cells: Indices) -> Floats:
        """Return the usual weights in these cells, as known before this step. They are 0 where none is known."""

    def after(self, cells: Indices, weights: Floats) -> Floats:
        """Return the targets, given that these weights have landed."""
        return self.before(cells)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """All that fixes a run of the ensemble, but for its targets and its size."""

    dynamics: Dynamics
    cells: Cells
    limits: Limits
    stretch_rate: float  # stretched steps for each plain one
    most_paths: int  # at one time
    stretch_limit: float = math.inf  # past so many stretched steps, their rate falls in proportion


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The paths that reached the threshold in one step."""

    step: int
    parents: Indices  # among the paths before that step
    states: States
    scores: Floats
    weights: Floats
    eve_indices: Indices  # the first path that each descends from


@dataclass
class Record:
    """What a run of the ensemble leaves. The fields that may be None are filled only if they are given."""

    arrivals: list[Arrivals] = field(default_factory=list)
    tail: Floats = field(default_factory=lambda: np.empty(0))  # the weight that reached each edge of the bands
    history: list[tuple[States, Indices]] | None = None  # the paths after each step, and their parents
    transitions: _kernels.Transitions | None = None  # a pilot's, which also fills the fields below
    credits: Floats | float = 0.0  # the copies that each bin of each stretched draw gave rise to
    visited: list[States] = field(default_factory=list)  # a few states from each step
    finished: bool = False  # every path has ended
    unmatched: bool = False
    lost: float = 0.0  # the weight of the steps at which the process broke down
    failure: str = ""  # what went wrong at one of them

    @property
    def estimate(self) -> float:
        return sum(float(arrivals.weights.sum()) for arrivals in self.arrivals)


def evolve(
    ensemble: Ensemble, targets: Targets, count: int, record: Record, context: Context, budget: float | None = None
) -> None:
    """Run so many paths and their offspring to their ends. A pilot has a `budget`, and forgives steps that fail."""
    dynamics, grids, limits, rng = ensemble.dynamics, ensemble.cells, ensemble.limits, context.rng
    states: States | None = None
    weights, eve_indices, peaks = np.full(count, 1 / count), np.arange(count), np.zeros(count, np.int64)
    cells = np.tile(UNBORN + grids.firsts, (count, 1))
    stretches = 1
    record.tail, held, borders = np.zeros(len(grids.edges)), 0, dict[bytes, Floats]()
    for step in range(limits.max_steps + 1):
        rate = ensemble.stretch_rate * min(ensemble.stretch_limit / stretches, 1) * dynamics.can_stretch(states)
        tried = (np.arange(rng.random(), rate * len(weights)) / (rate or 1)).astype(np.int64).clip(max=len(weights) - 1)
        if budget is not None and context.work + len(weights) + len(tried) > budget:
            return
        context.spend(len(weights) + len(tried))
        stretches += len(tried)
        own = dynamics.plain(states, len(weights), rng, forgiving=budget is not None)
        extra = dynamics.stretched(states, tried, context, borders) if len(tried) else joined([])
        moved, stretched = joined([part for part in (own, extra) if len(part.parents)]), slice(len(own.parents), None)
        if own.failure or extra.failure:
            record.failure = own.failure or extra.failure
            record.lost += float(np.delete(weights, own.parents).sum())
            record.lost += 0.0 if extra.lost is None else float(weights[extra.lost[0]] @ extra.lost[1]) / rate
        if not len(parents := moved.parents):
            break

        bands = grids.edges.searchsorted(moved.scores, "right")
        entered = grids.of(moved.states, bands, moved.stopped | (step == limits.horizon), step)
        landed, ratios = weights[parents], np.zeros(len(parents))
        shares = _stretched_shares(landed, targets.before(entered), rate, dynamics.jump_factor)
        carried = landed * (1 - shares)
        if extra.ratios is not None:
            ratios[stretched] = extra.ratios
            carried[stretched] = landed[stretched] = landed[stretched] * shares[stretched] * extra.ratios / rate
        peaks, eve_indices, arrived = peaks[parents], eve_indices[parents], bands == len(grids.edges)
        _kernels.raise_peaks(peaks, bands, carried, record.tail)
        copies = _copies(carried, targets.after(entered, landed), arrived, ensemble.most_paths)
        if record.transitions is not None:
            record.transitions.add(cells, parents, entered, carried, ratios)
            record.unmatched |= extra.unmatched
            if step and extra.normals is not None:
                record.credits += dynamics.step_stretch.credits(extra.normals, copies[stretched])
                record.visited += [] if states is None else [states[:: len(states) // 2 + 1].copy()]

        rows, weights = _kernels.resample(carried, copies, rng.random(len(carried)))
        if (done := arrived[rows]).any():
            last = rows[done]
            found = parents[last], moved.states[last], moved.scores[last], weights[done], eve_indices[last]
            record.arrivals.append(Arrivals(step, *found))
            rows, weights, held = rows[~done], weights[~done], held + found[1].nbytes
        if not len(rows):
            break
        states, cells = moved.states.take(rows, axis=0), entered.take(rows, axis=0)
        eve_indices, peaks = eve_indices[rows], peaks[rows]
        if record.history is not None:
            record.history.append((states, parents[rows]))
            held += states.nbytes + rows.nbytes
        if held > MAX_BYTES:
            raise InputError(f"the states kept after {step} steps need over 1 GB; give a horizon, or use paths=False")
    else:
        if budget is not None:
            return
        raise InputError(
            f"a path made {limits.max_steps} steps without stopping or reaching the score {grids.edges[-1]:g}; "
            "check process.stopped, give a horizon, or raise max_steps"
        )
    record.finished = True


def _stretched_shares(weights: Floats, targets: Floats, rate: float, factor: float) -> Floats:
    """Return the share of each landing that stretched steps answer for. Where there is no target, all steps count."""
    excess = np.maximum(weights * (rate / factor), LIGHTEST)
    return np.where(targets > 0, 1 - np.minimum(targets, excess) / excess, rate / (1 + rate))


def _copies(weights: Floats, targets: Floats, arrived: NDArray[np.bool_], most: int) -> Floats:
    """Return the mean number of copies that each path should have. One that has arrived is never split."""
    copies = weights / np.maximum(targets, LIGHTEST)
    np.minimum(copies, 1, out=copies, where=arrived)
    return copies * (most / total) if (total := copies.sum()) > most else copies
