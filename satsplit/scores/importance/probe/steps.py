"""The probe's calls of the score, grouped into steps that a checkpoint can store.

Each step has a numbered name, which seeds its random numbers and identifies its entry in a checkpoint, so a resumed run
repeats no calls. The probe tries inputs so unlikely that the user's model may break down there. A call that fails
therefore does not end the run at once. Its point is recorded here, and `failures.py` later decides whether such points
matter.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.runs.run import Run
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.lockstep import excess_over
from satsplit.scores.importance.regions import by_distance
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats, Population

# A function that calls the score at some points, and returns values that are 0 or more exactly at the hits. Usually
# each value is the score minus the goal.
Excess = Callable[[Floats], Floats]


class ProbeSteps:
    """The runner of the probe's steps, which also keeps the points at which the score failed."""

    def __init__(self, run: Run, model: ScoreModel, goal: float, prefix: str) -> None:
        """Prepare to run steps whose names start with `prefix`."""
        self.run = run
        self.model = model
        self.dimension = model.inputs.example.size
        # The points at which the score gave no value.
        self.failed = np.empty((0, self.dimension))
        # For each failed point of the latest call of `draw`, log(its importance weight / the number of draws). The
        # entries do not line up with the rows of `failed`, which also holds points from other steps. The sum of their
        # exponentials estimates the probability that the score fails.
        self.failed_log_weights = np.empty(0)
        self._goal = goal
        self._prefix = prefix
        self._count = 0

    def next_name(self, kind: str) -> str:
        """Return a new, numbered name for a step of this kind."""
        self._count += 1
        return f"{self._prefix}{kind} {self._count}"

    def draw(self, density: Density, draws: int, bound: float) -> Population:
        """Draw from `density`, clip every coordinate to +-`bound`, and return all the points with their scores."""
        name = self.next_name("probe")

        def compute() -> tuple[Population, Floats]:
            with self.run.context(name) as context:
                points = density.draw(draws, context.rng)[0].clip(-bound, bound)
                scores, failed = self.model.far_scores(points, context)
            return Population(points, scores), points[failed]

        def check(drawn: Population, failed: Floats) -> None:
            require(len(drawn) == draws and failed.shape[1] == self.dimension, "the probe is malformed")
            self.model.check_particles(drawn)

        # Run the step, or recall it from the checkpoint. The draws outside the event are stored too, because a resumed
        # run scores stored points again to check that the score is unchanged, and those draws reveal a change far from
        # the event.
        drawn, failed = self.run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        self.failed_log_weights = density.log_weights(failed) - math.log(draws) if len(failed) else np.empty(0)
        return drawn

    def search(
        self,
        kind: str,
        work: Callable[[Excess, np.random.Generator], Floats],
        rows_per_result: int = 1,
        seek_failures: bool = False,
    ) -> Floats:
        """Run `work` as one step, and return the array that it gives.

        That array must have a column for each dimension, and its number of rows must be a multiple of
        `rows_per_result`. `work` gets the function by which it calls the score, and a random number generator. `kind`
        labels the step's name. With `seek_failures`, the scoring function treats the points at which the score fails as
        the hits.
        """
        name = self.next_name(kind)

        def compute() -> tuple[Floats, Floats]:
            failures = [self.failed[:0]]

            def excess(points: Floats) -> Floats:
                scores, failed = self.model.far_scores(points, context)
                failures.append(points[failed])
                return failure_excess(failed) if seek_failures else excess_over(scores, self._goal)

            with self.run.context(name) as context:
                results = work(excess, context.rng)
            return results, by_distance(np.vstack(failures))[: policy.FAILURES_KEPT]

        def check(results: Floats, failed: Floats) -> None:
            fits = results.shape[1] == failed.shape[1] == self.dimension
            require(fits and not len(results) % rows_per_result, "the probe is malformed")

        results, failed = self.run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        return results


def failure_excess(failed: NDArray[np.bool_]) -> Floats:
    """Return 0 for each call that failed and -1 for each other, so that a search treats the failures as its event."""
    return np.where(failed, 0.0, -1.0)
