"""Recognises a process by how it behaves on fixed random numbers.

A checkpoint must not be resumed with a process that has been edited, and a worker must not run an older copy of the
process. Code cannot be compared reliably, so outputs are compared instead. They come from the "short run", which is a
simulation of `PATHS` paths for `STEPS` steps, from a fixed seed.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.paths import process as calls
from satsplit.paths.jumps import JumpProcess, stopped_by_rule
from satsplit.paths.process import Process, States
from satsplit.runs.fingerprints import random_behaviour
from satsplit.splitting.population import Floats, own_copy

# The number of paths in the short run. Checkpoints store a digest of that run, so changing this number would invalidate
# existing checkpoints.
PATHS = 128
# The number of steps in the short run. Changing it would change the run's digest, and invalidate existing checkpoints.
STEPS = 256
# The largest number of states that `trial_states` collects at each step of the short run. A worker's copy of the
# process is later tested by taking one step from each collected state.
TRIED_PER_STEP = 16
# The approximate limit, in bytes, on the total size of the states that `trial_states` returns. The states are sent to
# every worker, so a larger collection is cut down to an evenly spaced subset.
TRIED_BYTES = 1 << 20


def fingerprint(process: Process, threshold: float) -> tuple[str, list[float]]:
    """Return a digest of the short run, and a few numbers that summarise the process under extreme random draws.

    The numbers reveal an edit to an outcome that is too rare to occur in the short run.
    """
    digest = hashlib.sha256()
    for scores, ended, _ in _short_run(process, threshold, greedy=False):
        # Hash the scores in single precision, because machines differ in the last bits of a double. The arcsinh keeps
        # very large scores within the range of single precision.
        digest.update(np.arcsinh(scores).astype(np.float32).tobytes() + ended.tobytes())
    return digest.hexdigest(), _rare_behaviour(process, trial_states(process, threshold))


def trial_states(process: Process, threshold: float) -> States:
    """Return states of running paths, spread along the way from the start towards the threshold."""
    batches = [running[:TRIED_PER_STEP].copy() for _, _, running in _short_run(process, threshold, greedy=True)]
    states = np.concatenate(batches)
    return states[:: states.nbytes // TRIED_BYTES + 1]


def trial_answers(process: Process, states: States, threshold: float) -> Floats:
    """Take one step from each state with a fixed seed, and return numbers that describe the outcomes.

    The numbers are the new scores, the flags for stopping, and a summary of the behaviour under extreme draws. The
    scores and the summary are passed through arcsinh, which compresses large values. A worker's copy of the process
    must give the same numbers as the local copy.

    Only one step is taken, since further ones could magnify the rounding in which machines differ.
    """
    moved = calls.step(process, own_copy(states), np.random.default_rng(0))
    scores = calls.score(process, moved)
    ended = calls.stopped_among(process, moved, scores < threshold)
    return np.concatenate([np.arcsinh(scores), ended, np.arcsinh(_rare_behaviour(process, states))])


def _short_run(process: Process, threshold: float, greedy: bool) -> Iterator[tuple[Floats, NDArray[np.bool_], States]]:
    """Yield, for each step of a short run, the scores, which paths have stopped, and the states of the running paths.

    A path that stops or reaches the threshold is replaced by a copy of the highest-scoring running path, so that the
    run also sees high scores. With `greedy`, every path that scores below the median is replaced in the same way. If no
    path is left running, all of them start afresh.
    """
    rng = np.random.default_rng(0)
    states = calls.start(process, PATHS, rng)
    for _ in range(STEPS):
        scores = calls.score(process, states)
        ended = _stopped_for_digest(process, states, scores < threshold)
        alive = np.flatnonzero(~ended & (scores < threshold))
        yield scores, ended, states[alive]
        if len(alive):
            rows = np.full(len(states), alive[scores[alive].argmax()])
            kept = alive[scores[alive] >= np.median(scores[alive])] if greedy else alive
            rows[kept] = kept
            states = calls.step(process, own_copy(states[rows]), rng)
        else:
            states = calls.start(process, PATHS, rng)


def _stopped_for_digest(process: Process, states: States, below: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return whether each path has stopped. `below` marks the paths that have not reached the threshold.

    The process is asked about the paths at or above the threshold too, because the digests in existing checkpoints
    include its answers for them. A `JumpProcess` needs care. It normally also stops where all its rates are 0, but its
    rates may be invalid at the threshold. So for those paths only the user's own `stopped` function is called.
    """
    if isinstance(process, JumpProcess):
        return calls.stopped_among(process, states, below) | stopped_by_rule(process, states)
    return calls.stopped(process, states)


def _rare_behaviour(process: Process, states: States) -> list[float]:
    """Return numbers that summarise what `process.start` and `process.step` do under extreme random draws.

    The step is taken from `states`, with a generator that favours the tails of every distribution.
    """

    def started_and_stepped(rng: np.random.Generator) -> list[Any]:
        return [
            calls.start(process, max(len(states), 1), rng),
            len(states) and calls.step(process, own_copy(states), rng),
        ]

    return random_behaviour(started_and_stepped)
