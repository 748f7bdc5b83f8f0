"""From the user's choices, and pilots for the rest, to the scheme that the replicates follow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.paths.choices import Choices
from satsplit.paths.effort import Survey, ladder, refine
from satsplit.paths.legs import BOOKKEEPING_BYTES
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.scout import Scout
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage

# The share of paths that the levels we choose let through, and that a round of AMS keeps.
LADDER_SURVIVAL = 0.15
AMS_SURVIVAL = 0.5
SCOUT_PATHS = 512
FEWEST_SCOUT_PATHS = 64
# A scout that dies out is followed by a larger one, unless it took this many steps.
SCOUT_WORK = 3 * 10**7
# Bounds on a population whose size we choose.
MOST_PATHS = 1 << 20
POPULATION_BYTES = 1 << 27
# A stage of walks is cut off after this many draws for each walk, when its pass rate is not known...
DRAWS_PER_WALK = 10**4
# ...and otherwise after this many times the draws expected.
DRAWS_MARGIN = 100


def choose_scheme(choices: Choices, model: PathModel, state_bytes: int, run: Run) -> Scheme | None:
    """None if the pilots found no way to the threshold."""
    particles = run.settings.particles
    if choices.algorithm == "ams" and particles:
        return _ams(choices, particles)
    most_paths = min(max(POPULATION_BYTES // (state_bytes + BOOKKEEPING_BYTES), FEWEST_SCOUT_PATHS), MOST_PATHS)
    survey = Survey.guess(choices.goals) if choices.goals else _scout(choices, model, run, most_paths)
    needs_rates = choices.algorithm == "branching" and choices.branching is None
    if survey is not None and (needs_rates or not particles):
        survey = refine(survey, EntranceModel(model.process, model.limits), run, most_paths)
    if survey is None:
        return None
    paths = np.full(len(survey.goals), particles) if particles else survey.paths(run.allowance, most_paths)
    stages = ladder(survey.goals, paths).stages
    if choices.algorithm == "ams":
        return _ams(choices, max(min(survey.population(paths), most_paths), 2 * (choices.k or 1)))
    if choices.algorithm == "walks":
        return _walks(stages, survey, particles)
    if choices.algorithm == "branching":
        given = choices.branching
        children = paths[1:] / (paths * survey.rates)[:-1] if given is None else np.resize(given, len(stages) - 1)
        pairs = zip(stages, (1.0, *children.tolist()), strict=True)
        return Ladder(tuple(replace(stage, rule="branching", branching=number) for stage, number in pairs))
    return Ladder(stages)


def _scout(choices: Choices, model: PathModel, run: Run, most_paths: int) -> Survey | None:
    scout = Scout(model.process, model.limits, most_paths)
    # Under a tight max_calls, rough levels are better than no steps left for the replicates.
    paths = int(min(max(run.allowance / 10**4, FEWEST_SCOUT_PATHS), SCOUT_PATHS, most_paths))
    while paths <= most_paths:
        stage = Stage(-math.inf, choices.threshold, paths, survival=choices.p0 or LADDER_SURVIVAL)
        (climb,) = run.pilot(f"scout {paths}", Experiment(scout, Adaptive(stage)))
        if climb.log_estimates[1] > -math.inf:
            survey = Survey.guess([level.goal for level in climb.levels]).updated(climb.levels)
            # The scout runs each stage twice.
            return replace(survey, costs=survey.costs / 2)
        # The first stage has already tried as many paths as it may, and has no pool to blame.
        if len(climb.levels) == 1 or climb.work > SCOUT_WORK:
            break
        paths *= 8
    return None


def _ams(choices: Choices, particles: int) -> Adaptive:
    survival = 1 - choices.k / particles if choices.k else AMS_SURVIVAL
    return Adaptive(Stage(-math.inf, choices.threshold, particles, "replacement", survival=survival))


def _walks(stages: Sequence[Stage], survey: Survey, particles: int | None) -> Ladder:
    """Here the size of a stage is the number of paths that must pass it."""
    rungs = []
    for stage, rate in zip(stages, survey.rates, strict=True):
        walks = particles or max(round(stage.particles * rate), 2)
        max_draws = int(max(DRAWS_PER_WALK if particles else 0, DRAWS_MARGIN / rate) * walks)
        rungs.append(replace(stage, rule="walks", particles=walks, max_draws=max_draws))
    return Ladder(tuple(rungs))
