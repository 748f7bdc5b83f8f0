"""From the user's choices, and pilots for the rest, to the scheme that the replicates follow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.choices import Choices
from satsplit.paths.legs import BOOKKEEPING_BYTES
from satsplit.paths.models import PathModel
from satsplit.paths.tuner import PathTuner
from satsplit.pilots.pilot import Brief
from satsplit.pilots.policy import DRAWS_MARGIN
from satsplit.runs.run import Run
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage

# Bounds on a population whose size we choose.
MOST_PATHS = 1 << 20
POPULATION_BYTES = 1 << 27


def choose_scheme(choices: Choices, model: PathModel, state_bytes: int, run: Run) -> Scheme | None:
    """None if the pilots found no way to the threshold."""
    particles = run.settings.particles
    if choices.algorithm == "ams" and particles:
        return _ams(choices, particles)
    most_paths = min(max(POPULATION_BYTES // (state_bytes + BOOKKEEPING_BYTES), policy.FEWEST_SCOUT_PATHS), MOST_PATHS)
    tuner = PathTuner(Brief(run=run, name="paths"), choices, model, most_paths)
    if tuner.pilot is not None:
        tuner.finish()
    if not tuner.found:
        return None
    if choices.algorithm == "ams":
        return _ams(choices, max(min(tuner.population(), most_paths), 2 * (choices.k or 1)))
    paths = np.full(len(tuner.goals), particles) if particles else tuner.paths()
    stages = tuner.ladder(paths).stages
    if choices.algorithm == "walks":
        return _walks(stages, tuner.rates, particles)
    if choices.algorithm == "branching":
        given = choices.branching
        children = paths[1:] / (paths * tuner.rates)[:-1] if given is None else np.resize(given, len(stages) - 1)
        pairs = zip(stages, (1.0, *children.tolist()), strict=True)
        return Ladder(tuple(replace(stage, rule="branching", branching=number) for stage, number in pairs))
    return Ladder(stages)


def _ams(choices: Choices, particles: int) -> Adaptive:
    survival = 1 - choices.k / particles if choices.k else policy.AMS_SURVIVAL
    return Adaptive(Stage(-math.inf, choices.threshold, particles, "replacement", survival=survival))


def _walks(stages: Sequence[Stage], rates: Floats, particles: int | None) -> Ladder:
    """Here the size of a stage is the number of paths that must pass it."""
    rungs = []
    for stage, rate in zip(stages, rates, strict=True):
        walks = particles or max(round(stage.particles * rate), 2)
        max_draws = int(max(policy.DRAWS_PER_WALK if particles else 0, DRAWS_MARGIN / rate) * walks)
        rungs.append(replace(stage, rule="walks", particles=walks, max_draws=max_draws))
    return Ladder(tuple(rungs))
