"""A process as a model for the engine: a particle is a path, and its score is the highest along it.

A child copies its parent up to and including the first state at or above the stage's floor, and runs on from
there. That leaves the law of paths given the floor unchanged, so one move is all that a draw needs.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.paths import policy
from satsplit.paths import process as calls
from satsplit.paths.fingerprint import trial_answers, trial_states
from satsplit.paths.legs import BOOKKEEPING_BYTES, Limits, follow
from satsplit.paths.process import Process, States
from satsplit.pilots.ladder import CostedModel
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Indices, Population, own_copy, require_like
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# Bounds on a population whose size we choose.
MOST_PATHS = 1 << 20
POPULATION_BYTES = 1 << 27
# Running maxima, step numbers and states of the last leg, and then the states of any earlier legs.
Trail = tuple[NDArray[Any], ...]


@dataclass(frozen=True, eq=False)
class PathModel(Model):
    process: Process
    limits: Limits

    @property
    def exact(self) -> bool:
        return True

    @cached_property
    def example(self) -> States:
        return calls.start(self.process, 3, np.random.default_rng(0))[:1]

    @abstractmethod
    def unpack(self, particles: NDArray[Any]) -> States:
        """Particles in the event, as the user sees them."""

    @abstractmethod
    def last_states(self, particles: NDArray[Any]) -> States:
        """The states in which particles in the event reached it."""

    def trial(self, threshold: float) -> Callable[["PathModel"], Floats]:
        return partial(_trial_answers, trial_states(self.process, threshold))


def _trial_answers(states: States, model: PathModel) -> Floats:
    return trial_answers(model.process, states)


class EntranceModel(PathModel, CostedModel):
    """For levels known beforehand. A particle is only the state in which its path reached the goal."""

    @property
    def most_particles(self) -> int:
        fitting = POPULATION_BYTES // (self.example.nbytes + BOOKKEEPING_BYTES)
        return min(max(fitting, policy.FEWEST_SCOUT_PATHS), MOST_PATHS)

    def cost(self, level: Level) -> float:
        return policy.STEP * (level.work + policy.HANDLING_COST * level.draws)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        return self._run(calls.start(self.process, count, context.rng), np.zeros(count, np.int64), stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        if not len(parents):
            return parents
        return self._run(own_copy(parents.states["state"]), parents.states["steps"], stage, context)

    def unpack(self, particles: NDArray[Any]) -> States:
        return particles["state"].copy()

    last_states = unpack

    def check_particles(self, population: Population) -> None:
        particles = population.states
        require(particles.dtype.names == ("state", "steps") and particles.ndim == 1, "particles are not paths")
        require_like(particles["state"], self.example)
        _require_steps(particles["steps"], len(particles))

    def _run(self, states: States, steps: Indices, stage: Stage, context: Context) -> Population:
        legs = follow(self.process, states, steps, stage.goal, "entrance", self.limits, context)
        arrived = entrances(legs.states, legs.steps)
        particles = np.zeros(len(steps), arrived.dtype)
        particles[legs.owners] = arrived
        return Population(particles, legs.best)


def entrances(states: States, steps: Indices) -> NDArray[Any]:
    """Pack states, and the steps that led to them, as the particles of an `EntranceModel`."""
    particles = np.empty(len(steps), [("state", states.dtype, states.shape[1:]), ("steps", np.int64)])
    particles["state"], particles["steps"] = states, steps
    return particles


@dataclass(frozen=True, eq=False)
class TrailModel(PathModel):
    """For levels chosen after the paths have run, and for whole paths. A particle is a `Trail`.

    Unless `whole`, a trail holds only the states above the floor that beat all before them, since no level can
    branch from another. Whole paths share their earlier legs with their relatives.
    """

    whole: bool = False

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        states = calls.start(self.process, count, context.rng)
        return self._run(states, np.zeros(count, np.int64), [()] * count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        if not len(parents):
            return parents
        forks, fork_steps, pasts = [], [], []
        for peaks, steps, states, *earlier in parents.states:
            fork = peaks.searchsorted(stage.floor)
            forks.append(states[fork : fork + 1])
            fork_steps.append(steps[fork])
            pasts.append((*earlier, states[:fork]) if self.whole and fork else tuple(earlier))
        return self._run(own_copy(np.concatenate(forks)), np.array(fork_steps), pasts, stage, context)

    def unpack(self, particles: NDArray[Any]) -> States:
        if not self.whole:
            return self.last_states(particles)
        paths = (np.concatenate([*earlier, states]) for _, _, states, *earlier in particles)
        return np.fromiter(paths, object, len(particles))

    def last_states(self, particles: NDArray[Any]) -> States:
        return np.concatenate([states[-1:] for _, _, states, *_ in particles])

    def check_particles(self, population: Population) -> None:
        require(population.states.dtype == object and population.states.ndim == 1, "particles are not paths")
        for (peaks, steps, states, *earlier), score in zip(population.states, population.scores, strict=True):
            for leg in (states, *earlier):
                require_like(leg, self.example)
            _require_steps(steps, len(states))
            require(peaks.dtype == float and peaks.shape == steps.shape, "a path's peaks have the wrong shape")
            rising = (peaks[1:] >= peaks[:-1]).all() and peaks[-1] == score
            require(rising and (self.whole or not earlier), "a path contradicts its score")

    def _run(self, states: States, steps: Indices, pasts: list[Trail], stage: Stage, context: Context) -> Population:
        legs = follow(self.process, states, steps, stage.goal, "all" if self.whole else "records", self.limits, context)
        edges = legs.owners.searchsorted(np.arange(len(steps) + 1)).tolist()
        # Copies, since a view would keep the whole batch alive for as long as one of its paths.
        trails = (
            (legs.peaks[first:end].copy(), legs.steps[first:end].copy(), legs.states[first:end].copy(), *past)
            for first, end, past in zip(edges, edges[1:], pasts, strict=False)
        )
        return Population(np.fromiter(trails, object, len(steps)), legs.best)


def _require_steps(steps: Indices, count: int) -> None:
    require(steps.dtype == np.int64 and steps.shape == (count,) and steps.min() >= 0, "a path's steps are impossible")
