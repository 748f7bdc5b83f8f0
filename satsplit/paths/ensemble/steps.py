"""The result of one step from a batch of paths, and a way to take a step at which the process may fail.

The ensemble makes draws so rare that a process may raise an error or return NaN at them, although no ordinary
simulation would ever meet them. Such rows are left out of the result, and their probability is added up. The pilot then
decides whether the total is small enough to ignore.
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
    # For importance steps that were made from normals, the row of normals behind each step.
    normals: Floats | None = None
    # Whether some draw of the process kept its ordinary distribution, because it could not be matched to the rows.
    unmatched: bool = False
    # The error at one of the steps that were left out, or "" if there is none.
    failure: str = ""
    # For importance steps that were left out, their parents and their likelihood ratios.
    failed: tuple[Indices, Floats] | None = None

    def __len__(self) -> int:
        return len(self.parents)

    def weighted(self, parents: Indices, ratios: Floats) -> "Steps":
        """Return these steps as importance steps, given the parent and likelihood ratio of every step that was tried.

        Until now, `self.parents` has held each step's index among those that were tried.
        """
        done = self.parents
        failed = (np.delete(parents, done), np.delete(ratios, done)) if len(done) < len(parents) else None
        return replace(self, parents=parents[done], ratios=ratios[done], failed=failed)


# The result of stepping from no row at all.
NO_STEPS = Steps(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))


def skipping_failures(step: Callable[[Indices], Steps], rows: Indices) -> Steps:
    """Return the results of `step` from the rows at which it does not raise, which are found by halving the batch."""
    try:
        with np.errstate(all="ignore"):
            return step(rows)
    except Stopped:
        raise
    except Exception as error:
        # An error that a signal handler raised during the step is not a failure of the process.
        if came_from_handler(error):
            raise
        failure = str(error) if isinstance(error, InputError) else repr(error)
    halves = [skipping_failures(step, half) for half in np.array_split(rows, 2)] if len(rows) > 1 else []
    failure = next((half.failure for half in halves if half.failure), failure)
    return replace(joined(*halves), failure=failure)


def joined(*batches: Steps) -> Steps:
    """Return the steps of several batches as one, in order. Likelihood ratios and failures need not be carried over."""
    parts = [batch for batch in batches if len(batch)]
    if len(parts) < 2:
        return parts[0] if parts else NO_STEPS
    arrays = zip(*((part.parents, part.states, part.scores, part.stopped) for part in parts), strict=True)
    parents, states, scores, stopped = map(np.concatenate, arrays)
    return Steps(parents, states, scores, stopped, unmatched=any(part.unmatched for part in parts))
