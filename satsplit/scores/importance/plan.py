"""Sizes the replicates of importance sampling."""

import math

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.budget import FEWEST_FOR_INTERVAL
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.survey import Survey
from satsplit.scores.model import ScoreModel
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


def price(survey: Survey) -> float:
    """The calls to the default error, by the variance that was measured."""
    return MIN_REPLICATES * sum(_draws(survey, survey.tuner.variance))


def experiment(model: ScoreModel, goal: float, survey: Survey, run: Run, keep: int) -> Experiment:
    tuner, settings = survey.tuner, run.settings
    # The last fit has not been tried. Should it be worse than it looks, the stopping rule takes more replicates.
    for_event, for_curve = _draws(survey, min(tuner.variance, policy.FLATTERY * tuner.promised))
    for_guards = max(survey.fewest_draws / MIN_REPLICATES - for_event - for_curve, 0)
    draws = min(max(for_event + for_guards + for_curve, policy.FEWEST_DRAWS), model.inputs.capacity)
    wanted = settings.replicates or min(max(run.allowance / policy.WIDTH, FEWEST_FOR_INTERVAL), MIN_REPLICATES)
    draws = settings.particles or max(int(min(draws, run.allowance / int(wanted))), 2)
    # Where draws are short, the event comes before the curve.
    ramp_share = max(min(1 - (for_event + for_guards) / draws, for_curve / (for_event + for_curve)), policy.RAMP)
    guard_share = min(
        max(1 - (1 - policy.GUARD) * for_event / (draws * (1 - ramp_share)), policy.GUARD), policy.MOST_GUARD
    )
    stage = Stage(-math.inf, goal, draws)
    sampler = ImportanceModel(model, survey.density(guard_share, ramp_share), keep)
    return Experiment(sampler, Ladder((stage,)), keep=keep)


def _draws(survey: Survey, variance: float) -> tuple[float, float]:
    """In each replicate: those for the event, and those for the levels on the way."""
    for_event = min(variance + 0.5, 1e9) / VARIANCE_GOAL
    for_curve = policy.CURVE_DRAWS * survey.tuner.distance**2 / MIN_REPLICATES
    return for_event, max(for_curve, for_event * policy.RAMP / (1 - policy.RAMP))
