"""A toy problem for testing runs apart from any front end: P(E >= t) = exp(-t) for an exponential variable E."""

import time
from dataclasses import dataclass

from satsplit.pilots.pilot import Pilot
from satsplit.pilots.task import TuningTask
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.identity import Identity
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

THRESHOLD = 6


@dataclass(frozen=True)
class Exponential(Model):
    """A model that draws exactly above any level, and sleeps for `pause` seconds in each stage."""

    pause: float = 0.0

    def sample(self, count, stage, context):
        context.spend(count)
        self.visit(count)
        scores = stage.floor + context.rng.exponential(size=count)
        return Population(scores[:, None], scores)

    def move(self, parents, stage, context):
        moved = self.sample(len(parents), stage, context)
        # The new states depend on their parents, so a pool that a checkpoint restores wrongly changes the samples.
        return Population(parents.states + moved.states, moved.scores)

    def visit(self, count):
        """Note a stage that draws `count` states. Subclasses override this to watch a run."""
        if self.pause:
            time.sleep(self.pause)


class Watched(Exponential):
    """A model that lists the size of each stage in `draws`, and calls `act` in the stage numbered `at`, from 1."""

    def __init__(self, at=None, act=None):
        vars(self).update(draws=[], at=at, act=act)

    def visit(self, count):
        self.draws.append(count)
        if len(self.draws) == self.at:
            self.act()


def ladder(particles=50, threshold=THRESHOLD):
    return Ladder(tuple(Stage(float(k), k + 1.0, particles) for k in range(threshold)))


def solve(model=None, scheme=None, log_scale=0.0, name="toy", **options):
    """Run a pilot of two replicates and then the final replicates, and return the result."""
    model = model or Exponential()

    def plan(run):
        Pilot(Experiment(model, ladder(30)), 2).execute(TuningTask(run=run, name="toy"), "pilot")
        return Experiment(model, scheme or ladder(), keep=3, log_scale=log_scale)

    problem = Problem("probability", plan)
    return estimate(problem, Run(Settings(**{"rng": 1, "workers": 1, **options}), lambda: Identity({"name": name})))[0]


def outcome(result):
    """Return all the parts of a result that the same seed must reproduce."""
    samples = result.samples and (result.samples.states.tolist(), result.samples.weights.tolist())
    return result.to_dict() | {"seconds": None, "samples": repr(samples)}
