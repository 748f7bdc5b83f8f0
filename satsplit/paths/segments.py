"""The stepping loop of splitting: it runs a group of paths until each has stopped or reached a goal.

The paths that one call of `run_segments` simulates together are here called a batch, and the piece that the call adds
to each path is a segment. A few paths run many times longer than the rest of their batch, so most iterations work on
short arrays, whose cost is mainly the overhead of the NumPy calls. The loop therefore makes as few calls as it can, and
sorts the states that it has kept only once, at the end.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from satsplit.errors import InputError
from satsplit.paths import process as calls
from satsplit.paths.process import Process, States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, own_copy

# The choice of which states of a segment to keep. "entrance" keeps only the state that reaches the goal. "records"
# keeps the first state, and each state that scores higher than all before it. "all" keeps every state.
Keep = Literal["entrance", "records", "all"]

# The memory limit, in bytes, for the states that one batch of paths keeps. The weighted ensemble uses the same limit.
# Exceeding it raises `InputError`, since the usual cause is that some paths never stop.
MAX_BYTES = 1 << 30
# The assumed size, in bytes, of the scores and indices that are stored with each state. Estimates of memory add it to
# the size of the state itself.
BOOKKEEPING_BYTES = 64
# The assumed overhead, in bytes, of the NumPy array objects that hold the states kept at one step. This overhead is
# most of the memory used when only a few paths are still running.
HEADER_BYTES = 512


@dataclass(frozen=True)
class Limits:
    """The limits at which a path ends, besides the process's own stopping rule."""

    # The number of steps since a path's start after which the path stops, or None for no limit.
    horizon: int | None
    # The largest number of steps in one segment. A path that needs more raises `InputError`.
    max_steps: int
    # The score that defines the event. A path ends on reaching it, and `process.stopped` is not called for a state that
    # has reached it.
    threshold: float = math.inf


@dataclass(frozen=True, eq=False)
class Segments:
    """The segments that `run_segments` simulated for a batch of paths.

    `best` has an entry for each path. The other fields have an entry for each kept state, sorted by path and then by
    time.
    """

    # The highest score in each path's segment.
    best: Floats
    # The index in the batch of the path that each kept state belongs to.
    owners: Indices
    states: States
    # The highest score in the path's segment, up to and including each kept state.
    peaks: Floats
    # The number of steps from the path's start to each kept state.
    steps: Indices


def run_segments(
    process: Process, states: States, steps: Indices, goal: float, keep: Keep, limits: Limits, context: Context
) -> Segments:
    """Run paths on from `states` until each has stopped or its score has reached `goal`, and return their segments.

    `steps` has the number of steps that each path has already made, and `keep` says which states to return. The process
    may overwrite `states`. Raise `InputError` if a step produces NaN, a path exceeds `limits.max_steps`, or the kept
    states outgrow `MAX_BYTES`.
    """
    kept = _KeptStates(states)
    best = np.full(len(states), -np.inf)
    # `alive` lists the paths that are still running. `states` and `peaks` have a row for each of them.
    alive = np.arange(len(states))
    peaks = best.copy()
    # Treat a NaN after a step as an error, unless the given states already hold NaN, which a process may use as
    # padding.
    watch_nan = not calls.has_nan(states)
    context.spend(len(states))
    for elapsed in range(limits.max_steps + 1):
        scores = calls.score(process, states)
        below = scores < goal
        some_arrived = np.count_nonzero(below) < len(alive)
        # Ask the process which paths have stopped. `process.stopped` may be undefined for a state at the threshold, so
        # if there is such a state, ask only about the paths that are below the goal. Otherwise ask about all the paths,
        # which saves copying their states.
        if some_arrived and np.count_nonzero(scores >= limits.threshold):
            stopped = calls.stopped_among(process, states, below)
        else:
            stopped = calls.stopped(process, states)
        # For booleans, a > b means "a and not b", and takes one NumPy call where `a & ~b` takes two.
        going = below > stopped
        if limits.horizon is not None:
            going &= steps[alive] < limits.horizon - elapsed
        if keep != "entrance":
            rows = (scores > peaks).nonzero()[0] if keep == "records" and elapsed else np.arange(len(alive))
        np.maximum(peaks, scores, out=peaks)
        staying = going.nonzero()[0]
        if keep != "entrance":
            kept.add(rows, alive, states, peaks, elapsed)
        elif some_arrived:
            kept.add((~below).nonzero()[0], alive, states, peaks, elapsed)
        if len(staying) < len(alive):
            best[alive] = peaks
            if not len(staying):
                return kept.segments(best, steps)
            alive, peaks, states = alive[staying], peaks[staying], states.take(staying, axis=0)
        context.spend(len(alive))
        states = calls.step(process, states, context.rng)
        if watch_nan and calls.has_nan(states):
            raise InputError(f"process.step returned a state that holds NaN, {_first_nan(states)}")
    raise endless_path_error(limits, goal)


def endless_path_error(limits: Limits, goal: float) -> InputError:
    """Return the error for a path that has made `limits.max_steps` steps and is still running."""
    return InputError(
        f"a path made {limits.max_steps} steps without stopping or reaching the score {goal:g}; "
        "check process.stopped, give a horizon, or raise max_steps"
    )


def _first_nan(states: States) -> States:
    """Return the first state that holds a NaN."""
    return next(states[row] for row in range(len(states)) if calls.has_nan(states[row : row + 1]))


class _KeptStates:
    """The states that `run_segments` keeps, in order of time. Exceeding `MAX_BYTES` raises `InputError`."""

    def __init__(self, first: States) -> None:
        if first.nbytes + BOOKKEEPING_BYTES * len(first) > MAX_BYTES:
            raise InputError(f"{len(first)} paths at once need over 1 GB; use fewer particles or less branching")
        self._owners = [np.empty(0, np.int64)]
        self._states = [first[:0].copy()]
        self._peaks = [np.empty(0)]
        self._elapsed = [0]
        self._bytes = 0

    def add(self, rows: Indices, owners: Indices, states: States, peaks: Floats, elapsed: int) -> None:
        """Keep a copy of the entries `rows` of `owners`, `states` and `peaks`.

        The three arrays have an entry for each running path: its index in the batch, its state and its highest score.
        `elapsed` is the number of steps that the paths have made in this segment.
        """
        if not len(rows):
            return
        taken = states.take(rows, axis=0)
        self._owners.append(owners[rows])
        self._states.append(own_copy(taken) if taken.dtype.hasobject else taken)
        self._peaks.append(peaks[rows])
        self._elapsed.append(elapsed)
        self._bytes += taken.nbytes + BOOKKEEPING_BYTES * len(rows) + HEADER_BYTES
        if self._bytes > MAX_BYTES:
            raise InputError(
                f"the states kept of paths that are still running after {elapsed} steps need over 1 GB; "
                "check process.stopped, give a horizon, or use fewer particles"
            )

    def segments(self, best: Floats, steps: Indices) -> Segments:
        """Return the kept states sorted by path. `steps` has the steps that each path made before its segment."""
        owners = np.concatenate(self._owners)
        order = owners.argsort(kind="stable")
        elapsed = np.repeat(self._elapsed, [len(part) for part in self._owners])
        states = np.concatenate(self._states).take(order, axis=0)
        peaks = np.concatenate(self._peaks)[order]
        return Segments(best, owners[order], states, peaks, (steps[owners] + elapsed)[order])
