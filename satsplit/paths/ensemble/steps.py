"""The result of one step from a batch of paths, and a way to take a step at which the process may fail.

A *batch* here is an array of states, one for each path, that are stepped together. The weighted ensemble takes
importance steps, which run a process's step on random draws from far in the tails, and are weighted by a likelihood
ratio. A process may raise an error or return NaN at such draws, although no ordinary simulation would ever meet them.
The steps that fail are left out of the result, and their probability is added up. A pilot then raises an error if the
total exceeds `policy.NEGLIGIBLE_FAILURES` times the event's probability (`pilot.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, Stopped
from satsplit.paths.process import States
from satsplit.runs.handlers import came_from_handler
from satsplit.splitting.population import Floats, Indices


@dataclass(frozen=True, eq=False)
class Steps:
    """The results of one step from some rows of a batch. A step at which the process failed is left out."""

    # The row of the batch from which each step was taken.
    parents: Indices
    # The states after the steps, with their scores, and whether they have stopped short of the threshold.
    states: States
    scores: Floats
    stopped: NDArray[np.bool_]
    # For importance steps, the likelihood ratio of each step.
    ratios: Floats | None = None
    # For importance steps, the normal variables from which the random draws were computed, indexed by [step, draw]. It
    # is None for plain steps, and for a `JumpProcess` that chose among its jumps directly.
    normals: Floats | None = None
    # Whether the process drew an array of random numbers that did not have one entry or slice for each path. Importance
    # sampling cannot tell which path uses which of those numbers, so they kept their ordinary distribution.
    unmatched: bool = False
    # The error message from one of the steps that failed and were left out, or "" if none failed.
    failure: str = ""
    # The parents and likelihood ratios of the importance steps that failed and were left out, or None if none failed.
    failed: tuple[Indices, Floats] | None = None

    def __len__(self) -> int:
        return len(self.parents)

    def weighted(self, parents: Indices, ratios: Floats) -> "Steps":
        """Return a copy with the likelihood ratios attached, for steps that were taken by importance sampling.

        The arguments describe every step that was tried: `parents` has the row of the batch that it started from, and
        `ratios` has its likelihood ratio. `self` holds only the steps that succeeded, and `self.parents` must give
        their positions in those two arrays. In the copy, the field `parents` holds rows of the batch, and the field
        `failed` describes the steps that did not succeed.
        """
        done = self.parents
        failed = (np.delete(parents, done), np.delete(ratios, done)) if len(done) < len(parents) else None
        return replace(self, parents=parents[done], ratios=ratios[done], failed=failed)


# An empty `Steps`, for when no step was taken or none succeeded.
NO_STEPS = Steps(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))


def skipping_failures(step: Callable[[Indices], Steps], rows: Indices) -> Steps:
    """Return the results of `step` for these rows, leaving out any row at which it raises.

    The failing rows are isolated by halving the batch recursively. One of their error messages is returned in the field
    `failure`.
    """
    try:
        with np.errstate(all="ignore"):
            return step(rows)
    except Stopped:
        raise
    except Exception as error:
        # Re-raise an error that came from a signal handler during the step, since it is not a failure of the process.
        if came_from_handler(error):
            raise
        failure = str(error) if isinstance(error, InputError) else repr(error)
    halves = [skipping_failures(step, half) for half in np.array_split(rows, 2)] if len(rows) > 1 else []
    failure = next((half.failure for half in halves if half.failure), failure)
    return replace(joined(*halves), failure=failure)


def joined(*batches: Steps) -> Steps:
    """Concatenate the steps of several batches, in order.

    If more than one batch has steps, the fields `ratios`, `normals`, `failure` and `failed` are dropped. Callers that
    need them must read them from the original batches.
    """
    parts = [batch for batch in batches if len(batch)]
    if len(parts) < 2:
        return parts[0] if parts else NO_STEPS
    arrays = zip(*((part.parents, part.states, part.scores, part.stopped) for part in parts), strict=True)
    parents, states, scores, stopped = map(np.concatenate, arrays)
    return Steps(parents, states, scores, stopped, unmatched=any(part.unmatched for part in parts))
