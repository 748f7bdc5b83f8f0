"""How a checkpoint and a worker know a process: by how it behaves on fixed random numbers."""

import hashlib
from collections.abc import Iterator
from itertools import islice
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
# One further step is taken from so many of its states, or from as many as take so many bytes.
TRIED_STATES, TRIED_BYTES = 4096, 1 << 20


def fingerprint(process: Process, threshold: float) -> tuple[str, list[float]]:
    """A digest of the scores in a short run, and numbers that also change with the rare outcomes of a step."""
    digest, visited = hashlib.sha256(), []
    for scores, ended, living in _short_run(process, threshold):
        # Single precision hides the last bits, in which machines differ.
        digest.update(np.arcsinh(scores).astype(np.float32).tobytes() + ended.tobytes())
        visited.append(living[:: PATHS * STEPS // TRIED_STATES])
    return digest.hexdigest(), _rare_behaviour(process, _few(visited))


def trial_states(process: Process, threshold: float) -> States:
    """States from which a path goes on, at low scores and at high ones. A worker's copy is tried on these."""
    return _few([living[::4] for _, _, living in islice(_short_run(process, threshold), STEPS // 8)])


def trial_answers(process: Process, states: States) -> Floats:
    """After one step only, since further ones could magnify the rounding in which machines differ."""
    moved = calls.step(process, own_copy(states), np.random.default_rng(0))
    answers = (np.arcsinh(calls.score(process, moved)), calls.stopped(process, moved))
    return np.concatenate([*answers, np.arcsinh(_rare_behaviour(process, states))])


def _short_run(process: Process, threshold: float) -> Iterator[tuple[Floats, NDArray[np.bool_], States]]:
    """At each step the scores, which paths have ended, and the states of those that go on.

    Paths that end go on from the best one alive, so that the run also sees the high scores.
    """
    rng = np.random.default_rng(0)
    states = calls.start(process, PATHS, rng)
    for _ in range(STEPS):
        scores, ended = calls.score(process, states), calls.stopped(process, states)
        alive = np.flatnonzero(~ended & (scores < threshold))
        yield scores, ended, states[alive]
        if len(alive):
            rows = np.full(len(states), alive[scores[alive].argmax()])
            rows[alive] = alive
            states = calls.step(process, own_copy(states[rows]), rng)
        else:
            states = calls.start(process, PATHS, rng)


def _few(batches: list[States]) -> States:
    states = np.concatenate(batches)
    return states[:: states.nbytes // TRIED_BYTES + 1]


def _rare_behaviour(process: Process, states: States) -> list[float]:
    def started_and_stepped(rng: np.random.Generator) -> list[Any]:
        return [
            calls.start(process, max(len(states), 1), rng),
            len(states) and calls.step(process, own_copy(states), rng),
        ]

    return random_behaviour(started_and_stepped)
