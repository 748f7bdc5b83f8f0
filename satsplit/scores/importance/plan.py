"""Sizes the replicates of importance sampling, and shares their draws between the event and the levels below it."""

import math

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.scores.importance import policy
from satsplit.scores.importance.bridging import Ramp
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.splitting.budget import replicate_draws
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


def cost_to_target(tuner: DensityTuner) -> float:
    """The calls to the default error, by the variance that was measured and an allowance for what that missed."""
    understated = max(tuner.variance / policy.HIGH_VARIANCE, 1)
    return MIN_REPLICATES * sum(_draws(tuner, tuner.variance * understated))


def experiment(tuner: DensityTuner, ramp: Ramp, fewest_draws: float, keep: int, log_p: float | None) -> Experiment:
    """`fewest_draws` are for all the replicates. `log_p` is that of a quantile, which lies short of the goal."""
    # The last fit has not been tried. Should it be worse than it looks, the stopping rule takes more replicates.
    for_event, for_curve = _draws(tuner, min(tuner.variance, policy.FLATTERY * tuner.promised))
    for_guards = max(fewest_draws / MIN_REPLICATES - for_event - for_curve, 0)
    # A unit normal on the edge of a half-space has a relative variance of about its distance.
    for_quantile = 0.0 if log_p is None else tuner.distance / VARIANCE_GOAL
    wanted = for_event + for_guards + for_curve + for_quantile
    draws = replicate_draws(min(wanted, tuner.model.inputs.capacity), tuner.task.run)

    # Where draws are short, the event comes before the curve, and both before more guards.
    quantile_share = for_quantile / wanted
    left = draws * (1 - quantile_share)
    ramp_share = max(min(1 - (for_event + for_guards) / left, for_curve / (for_event + for_curve)), policy.RAMP)
    guard_share = 1 - (1 - policy.GUARD) * for_event / (left * (1 - ramp_share))
    guard_share = min(max(guard_share, policy.GUARD), policy.MOST_GUARD)
    steps = ramp.steps(ramp_share * (1 - quantile_share))
    if log_p is not None:
        steps += ramp.at_quantile(log_p, quantile_share)
    sampler = ImportanceModel(tuner.model, tuner.density(guard_share, steps), keep)
    return Experiment(sampler, Ladder((Stage(-math.inf, tuner.goal, draws),)), keep=keep)


def _draws(tuner: DensityTuner, variance: float) -> tuple[float, float]:
    """In each replicate: those for the event, and those for the levels on the way."""
    for_event = min(variance + 0.5, 1e9) / VARIANCE_GOAL
    for_curve = policy.CURVE_DRAWS * tuner.distance**2 / MIN_REPLICATES
    return for_event, max(for_curve, for_event * policy.RAMP / (1 - policy.RAMP))
