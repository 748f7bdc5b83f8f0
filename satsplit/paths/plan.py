"""From the user's choices, and pilots for the rest, to the scheme that the replicates follow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.choices import Choices
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.tuner import PathTuner, ladder
from satsplit.pilots.pilot import Brief
from satsplit.pilots.policy import DRAWS_MARGIN
from satsplit.runs.run import Run
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage


def choose_scheme(choices: Choices, model: PathModel, run: Run) -> Scheme | None:
    """None if the pilots found no way to the threshold."""
    particles, entrances = run.settings.particles, EntranceModel(model.process, model.limits)
    if choices.algorithm == "ams" and particles:
        return _ams(choices, particles)
    if particles and choices.goals and (choices.algorithm != "branching" or choices.branching):
        stages, pass_rates = ladder(choices.goals, particles).stages, np.ones(len(choices.goals))
    else:
        tuner = PathTuner(Brief(run=run, name="paths"), choices, entrances)
        tuner.finish()
        if tuner.offer is None:
            return None
        scheme = tuner.offer.experiment.scheme
        assert isinstance(scheme, Ladder)
        stages, pass_rates = tuple(replace(s, particles=particles or s.particles) for s in scheme.stages), tuner.rates
    paths = np.array([stage.particles for stage in stages])
    if choices.algorithm == "ams":
        # The one size for all stages that gives the same variance, and survives the hardest.
        size = max(np.average(paths, weights=1 / (pass_rates * paths)), policy.FEWEST_SURVIVORS / pass_rates.min())
        return _ams(choices, max(min(math.ceil(size), entrances.most_particles), 2 * (choices.k or 1)))
    if choices.algorithm == "walks":
        return _walks(stages, pass_rates, particles)
    if choices.algorithm == "branching":
        given = choices.branching
        children = paths[1:] / (paths * pass_rates)[:-1] if given is None else np.resize(given, len(stages) - 1)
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
