"""Presents a process to the splitting engine as a model: a particle is a path, and its score is the highest along it.

A path's entrance state at a level is its first state whose score is at or above that level. A child copies its parent
up to and including the entrance state at the stage's floor, and runs on from there with fresh random numbers. By the
Markov property that is an exact draw of the path's future, so a particle needs only one move. This is the method of
Cérou et al., modified to stay unbiased when scores tie (see `docs/paths.md`).

The piece of a path that one stage simulates is called a segment. `EntranceModel` stores only the last state of a
segment, and only if the segment reached the stage's goal. `TrajectoryModel` stores enough states to branch at any
level.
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
from satsplit.paths.process import Process, States
from satsplit.paths.segments import BOOKKEEPING_BYTES, Keep, Limits, run_segments
from satsplit.pilots.ladder import CostedModel
from satsplit.splitting.context import Context
from satsplit.splitting.model import Model
from satsplit.splitting.population import Floats, Indices, Population, own_copy, require_like
from satsplit.splitting.record import Level
from satsplit.splitting.stage import Stage

# The largest number of paths that the pilots may choose for one stage. It bounds the running time of a stage that very
# few paths pass.
MOST_PATHS = 1 << 20
# The memory limit, in bytes, for the paths of one stage when the pilots choose their number. It is well below the limit
# at which a run fails with an error (`segments.MAX_BYTES`), because stepping makes copies of the states.
POPULATION_BYTES = 1 << 27

# A path as `TrajectoryModel` stores it: the tuple (peaks, steps, states, *earlier). The first three arrays have an
# entry for each kept state of the path's latest segment: the highest score in the segment so far, the number of steps
# since the path's start, and the state itself. When whole paths are kept, `earlier` has an array of states for each
# earlier segment, oldest first. The type is a plain tuple so that checkpoints can store it.
Trajectory = tuple[NDArray[Any], ...]


@dataclass(frozen=True, eq=False)
class PathModel(Model):
    """A model whose particles are paths of a process. A subclass decides how much of each path to store."""

    process: Process
    limits: Limits

    @property
    def exact(self) -> bool:
        """Whether a move is an exact draw. It always is, since a child's future is simulated afresh."""
        return True

    @cached_property
    def example(self) -> States:
        """An array with one starting state, which shows the shape, dtype and size of the process's states."""
        return calls.start(self.process, 3, np.random.default_rng(0))[:1]

    @abstractmethod
    def unpack(self, particles: NDArray[Any]) -> States:
        """Convert particles that reached the threshold to the form that `Result.samples` gives to the user."""

    @abstractmethod
    def last_states(self, particles: NDArray[Any]) -> States:
        """Return the states in which these particles reached the threshold."""

    def trial(self, threshold: float) -> Callable[["PathModel"], Floats]:
        """Return a function that tests whether a worker has the same version of the process.

        The function takes a model, steps its process from some fixed states with a fixed seed, and returns numbers that
        describe the outcomes. The caller runs it both locally and on the worker, and compares the numbers.
        """
        return partial(_trial_answers, trial_states(self.process, threshold), threshold)


def _trial_answers(states: States, threshold: float, model: PathModel) -> Floats:
    """Return numbers that describe one step of the model's process from each of the `states`.

    `PathModel.trial` sends this function to workers, so it is defined at module level, where it can be pickled.
    """
    return trial_answers(model.process, states, threshold)


class EntranceModel(PathModel, CostedModel):
    """A model for levels that are known beforehand, which stores only the entrance state of each path.

    A particle is the state in which its path reached the stage's goal, with the number of steps made until then. A path
    that stopped short of the goal is never a parent, so its particle is left as zeros.
    """

    @property
    def most_particles(self) -> int:
        """The largest number of paths that the pilots may choose for a stage.

        It is the number that fit in `POPULATION_BYTES`, kept between `policy.FEWEST_PILOT_PATHS` and `MOST_PATHS`.
        """
        fitting = POPULATION_BYTES // (self.example.nbytes + BOOKKEEPING_BYTES)
        return min(max(fitting, policy.FEWEST_PILOT_PATHS), MOST_PATHS)

    def cost(self, level: Level) -> float:
        """Return a stage's cost in work units, from its steps (`level.work`) and its paths (`level.draws`)."""
        return policy.WORK_PER_STEP * (level.work + policy.HANDLING_COST * level.draws)

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Start `count` paths, and run them until they stop or reach the stage's goal."""
        return self._run(calls.start(self.process, count, context.rng), np.zeros(count, np.int64), stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Run a child on from each parent's entrance state, until it stops or reaches the stage's goal."""
        if not len(parents):
            return parents
        return self._run(own_copy(parents.states["state"]), parents.states["steps"], stage, context)

    def unpack(self, particles: NDArray[Any]) -> States:
        """Return the particles' entrance states."""
        return particles["state"].copy()

    last_states = unpack

    def check_particles(self, population: Population) -> None:
        """Raise `ValueError` unless these particles from a checkpoint are entrance states of this process."""
        particles = population.states
        require(particles.dtype.names == ("state", "steps") and particles.ndim == 1, "particles are not paths")
        require_like(particles["state"], self.example)
        _require_steps(particles["steps"], len(particles))

    def _run(self, states: States, steps: Indices, stage: Stage, context: Context) -> Population:
        """Continue paths from `states`, and return them as particles. `steps` has each path's steps so far."""
        segments = run_segments(self.process, states, steps, stage.goal, "entrance", self.limits, context)
        arrived = entrances(segments.states, segments.steps)
        particles = np.zeros(len(steps), arrived.dtype)
        particles[segments.owners] = arrived
        return Population(particles, segments.best)


def entrances(states: States, steps: Indices) -> NDArray[Any]:
    """Pack states, with the number of steps that each path has made, as the particles of an `EntranceModel`."""
    particles = np.empty(len(steps), [("state", states.dtype, states.shape[1:]), ("steps", np.int64)])
    particles["state"], particles["steps"] = states, steps
    return particles


@dataclass(frozen=True, eq=False)
class TrajectoryModel(PathModel):
    """A model that stores a `Trajectory` for each path, for levels that are chosen after the paths have run.

    With `whole`, it keeps every state, for a user who wants whole paths. Without `whole`, it keeps only the states that
    score higher than all before them, since no other state can be the entrance state of a level.
    """

    # Whether to keep every state of each path. To save memory, paths with a common ancestor share the arrays that hold
    # the ancestor's segments.
    whole: bool = False

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Start `count` paths, and run them until they stop or reach the stage's goal."""
        states = calls.start(self.process, count, context.rng)
        return self._run(states, np.zeros(count, np.int64), [()] * count, stage, context)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Branch a child from each parent at its first state that reaches the stage's floor, and run it on."""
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
        """Return an object array of whole paths if those are kept, and otherwise the paths' last states."""
        if not self.whole:
            return self.last_states(particles)
        paths = (np.concatenate([*earlier, states]) for _, _, states, *earlier in particles)
        return np.fromiter(paths, object, len(particles))

    def last_states(self, particles: NDArray[Any]) -> States:
        return np.concatenate([states[-1:] for _, _, states, *_ in particles])

    def check_particles(self, population: Population) -> None:
        """Raise `ValueError` unless these particles from a checkpoint are consistent paths of this process."""
        require(population.states.dtype == object and population.states.ndim == 1, "particles are not paths")
        for (peaks, steps, states, *earlier), score in zip(population.states, population.scores, strict=True):
            for segment in (states, *earlier):
                require_like(segment, self.example)
            _require_steps(steps, len(states))
            require(peaks.dtype == float and peaks.shape == steps.shape, "a path's peaks have the wrong shape")
            rising = (peaks[1:] >= peaks[:-1]).all() and peaks[-1] == score
            require(rising and (self.whole or not earlier), "a path contradicts its score")

    def _run(
        self, states: States, steps: Indices, pasts: list[Trajectory], stage: Stage, context: Context
    ) -> Population:
        """Run paths on from `states`, and return them as particles.

        For each path, `steps` has the number of steps made so far, and `pasts` has the earlier segments.
        """
        keep: Keep = "all" if self.whole else "records"
        segments = run_segments(self.process, states, steps, stage.goal, keep, self.limits, context)
        peaks, kept_steps, kept_states = segments.peaks, segments.steps, segments.states
        edges = segments.owners.searchsorted(np.arange(len(steps) + 1)).tolist()
        # Cut the arrays of `segments` into one trajectory for each path. The slices are copied, since a view would keep
        # the states of all the paths in memory for as long as any one path is in use.
        trajectories = (
            (peaks[first:end].copy(), kept_steps[first:end].copy(), kept_states[first:end].copy(), *past)
            for first, end, past in zip(edges, edges[1:], pasts, strict=False)
        )
        return Population(np.fromiter(trajectories, object, len(steps)), segments.best)


def _require_steps(steps: Indices, count: int) -> None:
    """Raise `ValueError` unless `steps` is an array of `count` non-negative 64-bit integers."""
    require(steps.dtype == np.int64 and steps.shape == (count,) and steps.min() >= 0, "a path's steps are impossible")
