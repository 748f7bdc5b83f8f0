"""The stepping loop: a batch of paths runs until each has stopped or reached a goal. That stretch is a leg.

A few stragglers outlive the rest of a batch many times over, so most turns of the loop work on short arrays and
cost only their NumPy calls. The loop makes as few as it can, and sorts its notes once, at the end.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from satsplit.errors import InputError
from satsplit.paths import process as calls
from satsplit.paths.process import Process, States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, own_copy

# Which states of a leg to note: the one that reaches the goal, each that beats all before it, or every one.
Keep = Literal["entrance", "records", "all"]

MAX_BYTES = 1 << 30
BOOKKEEPING_BYTES = 64  # for each state held, beside the state itself
NOTE_BYTES = 512  # the headers of one note's arrays


@dataclass(frozen=True)
class Limits:
    horizon: int | None  # a path that has made this many steps since its start has stopped
    max_steps: int  # a leg this long is an error


@dataclass(frozen=True, eq=False)
class Legs:
    """The highest score of each path, and the noted states, sorted by path and then by time."""

    best: Floats
    owners: Indices
    states: States
    peaks: Floats  # the highest score up to each noted state
    steps: Indices  # since the path's start


def follow(
    process: Process, states: States, steps: Indices, goal: float, keep: Keep, limits: Limits, context: Context
) -> Legs:
    """Run paths on from `states`, which they reached after `steps` steps. The states are used up."""
    notes = _Notes(states)
    best = np.full(len(states), -np.inf)
    alive, peaks = np.arange(len(states)), best.copy()
    # A process may pad its states with NaN from the start. One that turns to NaN has broken down.
    watch_nan = not calls.has_nan(states)
    context.spend(len(states))
    for tick in range(limits.max_steps + 1):
        scores = calls.score(process, states)
        below = scores < goal
        going = below > calls.stopped(process, states)
        if limits.horizon is not None:
            going &= steps[alive] < limits.horizon - tick
        if keep != "entrance":
            noted = (scores > peaks).nonzero()[0] if keep == "records" and tick else np.arange(len(alive))
        np.maximum(peaks, scores, out=peaks)
        staying = going.nonzero()[0]
        if keep != "entrance":
            notes.add(noted, alive, states, peaks, tick)
        elif np.count_nonzero(below) < len(alive):
            notes.add((~below).nonzero()[0], alive, states, peaks, tick)
        if len(staying) < len(alive):
            best[alive] = peaks
            if not len(staying):
                return notes.sorted(best, steps)
            alive, peaks, states = alive[staying], peaks[staying], states.take(staying, axis=0)
        context.spend(len(alive))
        states = calls.step(process, states, context.rng)
        if watch_nan and calls.has_nan(states):
            raise InputError(f"process.step returned a state that holds NaN, {_first_nan(states)}")
    raise InputError(
        f"a path made {limits.max_steps} steps without stopping or reaching the score {goal:g}; "
        "check process.stopped, give a horizon, or raise max_steps"
    )


def _first_nan(states: States) -> States:
    return next(states[row] for row in range(len(states)) if calls.has_nan(states[row : row + 1]))


class _Notes:
    def __init__(self, first: States) -> None:
        if first.nbytes + BOOKKEEPING_BYTES * len(first) > MAX_BYTES:
            raise InputError(f"{len(first)} paths at once need over 1 GB; use fewer particles or less branching")
        self._owners = [np.empty(0, np.int64)]
        self._states = [first[:0].copy()]
        self._peaks = [np.empty(0)]
        self._ticks = [0]
        self._bytes = 0

    def add(self, rows: Indices, owners: Indices, states: States, peaks: Floats, tick: int) -> None:
        if not len(rows):
            return
        taken = states.take(rows, axis=0)
        self._owners.append(owners[rows])
        self._states.append(own_copy(taken) if taken.dtype.hasobject else taken)
        self._peaks.append(peaks[rows])
        self._ticks.append(tick)
        self._bytes += taken.nbytes + BOOKKEEPING_BYTES * len(rows) + NOTE_BYTES
        if self._bytes > MAX_BYTES:
            raise InputError(
                f"the states kept of paths that are still running after {tick} steps need over 1 GB; "
                "check process.stopped, give a horizon, or use fewer particles"
            )

    def sorted(self, best: Floats, steps: Indices) -> Legs:
        owners = np.concatenate(self._owners)
        order = owners.argsort(kind="stable")
        ticks = np.repeat(self._ticks, [len(part) for part in self._owners])
        states = np.concatenate(self._states).take(order, axis=0)
        return Legs(best, owners[order], states, np.concatenate(self._peaks)[order], (steps[owners] + ticks)[order])
