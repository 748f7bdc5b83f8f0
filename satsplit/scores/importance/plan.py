"""Sizes the replicates of importance sampling, and shares their draws between the event and the levels below it."""

import math

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.budget import FEWEST_FOR_INTERVAL
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.survey import Survey
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


def price(survey: Survey) -> float:
    """The calls to the default error, by the variance that was measured."""
    return MIN_REPLICATES * sum(_draws(survey, survey.tuner.variance))


def experiment(survey: Survey, run: Run, keep: int, log_p: float | None) -> Experiment:
    """`log_p` is that of a quantile, which lies short of the survey's goal."""
    tuner, settings = survey.tuner, run.settings
    # The last fit has not been tried. Should it be worse than it looks, the stopping rule takes more replicates.
    for_event, for_curve = _draws(survey, min(tuner.variance, policy.FLATTERY * tuner.promised))
    for_guards = max(survey.fewest_draws / MIN_REPLICATES - for_event - for_curve, 0)
    # A unit normal on the edge of a half-space has a relative variance of about its distance.
    for_quantile = 0.0 if log_p is None else tuner.distance / VARIANCE_GOAL
    wanted = for_event + for_guards + for_curve + for_quantile
    wide_enough = int(min(max(run.draws_left / policy.WIDTH, FEWEST_FOR_INTERVAL), MIN_REPLICATES))
    replicates = settings.replicates or wide_enough
    affordable = min(max(wanted, policy.FEWEST_DRAWS), tuner.model.inputs.capacity, run.draws_left / replicates)
    draws = settings.particles or max(int(affordable), 2)

    # Where draws are short, the event comes before the curve, and both before more guards.
    quantile_share = for_quantile / wanted
    left = draws * (1 - quantile_share)
    ramp_share = max(min(1 - (for_event + for_guards) / left, for_curve / (for_event + for_curve)), policy.RAMP)
    guard_share = 1 - (1 - policy.GUARD) * for_event / (left * (1 - ramp_share))
    guard_share = min(max(guard_share, policy.GUARD), policy.MOST_GUARD)
    steps = survey.ramp.steps(ramp_share * (1 - quantile_share))
    if log_p is not None:
        steps += survey.ramp.at_quantile(log_p, quantile_share)
    sampler = ImportanceModel(tuner.model, tuner.density(guard_share, steps), keep)
    return Experiment(sampler, Ladder((Stage(-math.inf, tuner.goal, draws),)), keep=keep)


def _draws(survey: Survey, variance: float) -> tuple[float, float]:
    """In each replicate: those for the event, and those for the levels on the way."""
    for_event = min(variance + 0.5, 1e9) / VARIANCE_GOAL
    for_curve = policy.CURVE_DRAWS * survey.tuner.distance**2 / MIN_REPLICATES
    return for_event, max(for_curve, for_event * policy.RAMP / (1 - policy.RAMP))
