"""Recognises a process by how it behaves on fixed random numbers.

A checkpoint must not be resumed with a process that has been edited, and a worker must not run an older copy of it.
Code cannot be compared reliably, so the process is run briefly from a fixed seed, and its outputs are compared.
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

# Paths in the short run. Checkpoints store its digest, so this number is part of their format.
PATHS = 128
# Steps in the short run, which are part of the format too.
STEPS = 256
# States that are taken from each step of a short run, as places from which to test one further step.
TRIED_PER_STEP = 16
# Bytes of such states in all, roughly. Large states are thinned to this, since they are sent to every worker.
TRIED_BYTES = 1 << 20


def fingerprint(process: Process, threshold: float) -> tuple[str, list[float]]:
    """Return a digest of a short run, and a few numbers that also change with the rare outcomes of a step."""
    digest = hashlib.sha256()
    for scores, ended, _ in _short_run(process, threshold, greedy=False):
        # Single precision hides the last bits, in which machines differ. The arcsinh keeps large scores in its range.
        digest.update(np.arcsinh(scores).astype(np.float32).tobytes() + ended.tobytes())
    return digest.hexdigest(), _rare_behaviour(process, trial_states(process, threshold))


def trial_states(process: Process, threshold: float) -> States:
    """Return states of running paths, spread along the way from the start towards the threshold."""
    batches = [running[:TRIED_PER_STEP].copy() for _, _, running in _short_run(process, threshold, greedy=True)]
    states = np.concatenate(batches)
    return states[:: states.nbytes // TRIED_BYTES + 1]


def trial_answers(process: Process, states: States, threshold: float) -> Floats:
    """Return numbers that describe one step from each of these states, for comparison with a worker's.

    Only one step is taken, since further ones could magnify the rounding in which machines differ.
    """
    moved = calls.step(process, own_copy(states), np.random.default_rng(0))
    scores = calls.score(process, moved)
    ended = calls.stopped_among(process, moved, scores < threshold)
    return np.concatenate([np.arcsinh(scores), ended, np.arcsinh(_rare_behaviour(process, states))])


def _short_run(process: Process, threshold: float, greedy: bool) -> Iterator[tuple[Floats, NDArray[np.bool_], States]]:
    """Yield, for each step of a short run, the scores, which paths have stopped, and the states of the running paths.

    A path that ends is replaced by a copy of the best running path, so that the run also sees high scores. With
    `greedy`, so is every path that scores below the median.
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
    """Return whether each path has stopped, including those that are not `below` the threshold.

    The digests in checkpoints cover those paths too. A `JumpProcess` may have no valid rates there, so only the user's
    own stopping rule is applied to them.
    """
    if isinstance(process, JumpProcess):
        return calls.stopped_among(process, states, below) | stopped_by_rule(process, states)
    return calls.stopped(process, states)


def _rare_behaviour(process: Process, states: States) -> list[float]:
    """Return numbers that summarise a start, and a step from these states, under draws that favour the tails."""

    def started_and_stepped(rng: np.random.Generator) -> list[Any]:
        return [
            calls.start(process, max(len(states), 1), rng),
            len(states) and calls.step(process, own_copy(states), rng),
        ]

    return random_behaviour(started_and_stepped)
