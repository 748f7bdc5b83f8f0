"""How a checkpoint and a worker know a process: by how it behaves on fixed random numbers."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.paths import process as calls
from satsplit.paths.process import Process, States
from satsplit.runs.fingerprints import random_behaviour
from satsplit.splitting.population import Floats, own_copy

# The size of the short run. It is part of the checkpoints' format.
PATHS = 128
STEPS = 256
# One further step is taken from so many states of each step of a climb, or from as many as take so many bytes in all.
TRIED_PER_STEP, TRIED_BYTES = 16, 1 << 20


def fingerprint(process: Process, threshold: float) -> tuple[str, list[float]]:
    """A digest of the scores in a short run, and numbers that also change with the rare outcomes of a step."""
    digest = hashlib.sha256()
    for scores, ended, _ in _short_run(process, threshold, greedy=False):
        # Single precision hides the last bits, in which machines differ.
        digest.update(np.arcsinh(scores).astype(np.float32).tobytes() + ended.tobytes())
    return digest.hexdigest(), _rare_behaviour(process, trial_states(process, threshold))


def trial_states(process: Process, threshold: float) -> States:
    """States from which a path goes on, on the way from the start to the threshold."""
    batches = [living[:TRIED_PER_STEP].copy() for _, _, living in _short_run(process, threshold, greedy=True)]
    states = np.concatenate(batches)
    return states[:: states.nbytes // TRIED_BYTES + 1]


def trial_answers(process: Process, states: States) -> Floats:
    """Take one step only, since further ones could magnify the rounding in which machines differ."""
    moved = calls.step(process, own_copy(states), np.random.default_rng(0))
    answers = (np.arcsinh(calls.score(process, moved)), calls.stopped(process, moved))
    return np.concatenate([*answers, np.arcsinh(_rare_behaviour(process, states))])


def _short_run(process: Process, threshold: float, greedy: bool) -> Iterator[tuple[Floats, NDArray[np.bool_], States]]:
    """At each step the scores, which paths have ended, and the states of those that go on.

    Paths that end go on from the best one alive, so that the run also sees the high scores. If `greedy`, so do
    the paths in the lower half.
    """
    rng = np.random.default_rng(0)
    states = calls.start(process, PATHS, rng)
    for _ in range(STEPS):
        scores, ended = calls.score(process, states), calls.stopped(process, states)
        alive = np.flatnonzero(~ended & (scores < threshold))
        yield scores, ended, states[alive]
        if len(alive):
            rows = np.full(len(states), alive[scores[alive].argmax()])
            kept = alive[scores[alive] >= np.median(scores[alive])] if greedy else alive
            rows[kept] = kept
            states = calls.step(process, own_copy(states[rows]), rng)
        else:
            states = calls.start(process, PATHS, rng)


def _rare_behaviour(process: Process, states: States) -> list[float]:
    def started_and_stepped(rng: np.random.Generator) -> list[Any]:
        return [
            calls.start(process, max(len(states), 1), rng),
            len(states) and calls.step(process, own_copy(states), rng),
        ]

    return random_behaviour(started_and_stepped)
