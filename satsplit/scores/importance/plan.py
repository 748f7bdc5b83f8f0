"""The size of a replicate of importance sampling, and the division of its draws among the density's components.

A *mode* is a Gaussian that was fitted to one part of the event. The event's *distance* is about how far it lies from
the origin. A replicate needs enough draws around the modes to bring its relative variance down to `VARIANCE_GOAL`. It
also needs enough from the bridging densities for the tail curve, which gives the probability of each level below the
event. A quantile adds draws at its own level. If small modes may still be undiscovered, further draws go to the
defensive components, which are the most likely to find them.
"""

import math

from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.scores.importance import policy
from satsplit.scores.importance.bridging import BridgingDensities
from satsplit.scores.importance.model import ImportanceModel
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.scores.splitting.budget import replicate_draws
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


def cost_to_target(tuner: DensityTuner) -> float:
    """Return the calls that the replicates would take to reach the default error.

    A measured variance v above `HIGH_VARIANCE` is replaced by `v * v / HIGH_VARIANCE`, since the pilot's rounds
    understate the variance of heavy-tailed weights.
    """
    understatement = max(tuner.variance / policy.HIGH_VARIANCE, 1)
    return MIN_REPLICATES * sum(_draws(tuner, tuner.variance * understatement))


def experiment(
    tuner: DensityTuner, bridging: BridgingDensities, fewest_draws: float, keep: int, log_p: float | None
) -> Experiment:
    """Return the experiment that draws a replicate from the tuner's density, and hands back `keep` samples.

    `fewest_draws` is the number of draws that `MIN_REPLICATES` replicates should make together at least, so that they
    can hit small, undiscovered modes. Limits on memory and calls may force fewer. `log_p` is the log probability of the
    quantile, if one is wanted. The quantile lies below the score `tuner.goal` to which the density was fitted.
    """
    # Size the replicate by the lower of two variances. One was measured in the last round. The other is predicted for
    # the density as it was refitted after that round, and is multiplied by `IN_SAMPLE_OPTIMISM` as a margin. No round
    # has tested that prediction, but if it is too low, the run just takes more replicates.
    for_event, for_curve = _draws(tuner, min(tuner.variance, policy.IN_SAMPLE_OPTIMISM * tuner.predicted_variance))
    for_minor_modes = max(fewest_draws / MIN_REPLICATES - for_event - for_curve, 0)
    # Choose the number of draws for the quantile as if the states above its level formed a half-space at a distance d
    # from the origin. A unit Gaussian centred on the edge of that half-space gives a relative variance of about d for
    # each draw. The event's distance stands in for d.
    for_quantile = 0.0 if log_p is None else tuner.distance / VARIANCE_GOAL
    wanted = for_event + for_minor_modes + for_curve + for_quantile
    draws = replicate_draws(min(wanted, tuner.model.inputs.capacity), tuner.task.run)

    # Divide the draws among the components. If there are fewer draws than wanted, the tail curve's share is cut first,
    # down to `BRIDGING_SHARE`. Any draws that the fitted modes do not need go to the defensive components, up to
    # `LARGEST_DEFENSIVE_SHARE`.
    quantile_share = for_quantile / wanted
    left = draws * (1 - quantile_share)
    curve_share = min(1 - (for_event + for_minor_modes) / left, for_curve / (for_event + for_curve))
    curve_share = max(curve_share, policy.BRIDGING_SHARE)
    defensive_share = 1 - (1 - policy.DEFENSIVE_SHARE) * for_event / (left * (1 - curve_share))
    defensive_share = min(max(defensive_share, policy.DEFENSIVE_SHARE), policy.LARGEST_DEFENSIVE_SHARE)

    components = bridging.for_curve(curve_share * (1 - quantile_share))
    if log_p is not None:
        components += bridging.for_quantile(log_p, quantile_share)
    model = ImportanceModel(tuner.model, tuner.density(defensive_share, components), keep)
    return Experiment(model, Ladder((Stage(-math.inf, tuner.goal, draws),)), keep=keep)


def _draws(tuner: DensityTuner, variance: float) -> tuple[float, float]:
    """Return the numbers of draws that one replicate needs for the event and for the tail curve.

    `variance` is the relative variance of one draw. The tail curve gets at least `BRIDGING_SHARE` of the total.
    """
    # Add 0.5 as a margin in case the variance was measured as nearly 0, and cap it in case it is infinite.
    for_event = min(variance + 0.5, 1e9) / VARIANCE_GOAL
    for_curve = policy.CURVE_DRAWS_PER_SQUARE * tuner.distance**2 / MIN_REPLICATES
    return for_event, max(for_curve, for_event * policy.BRIDGING_SHARE / (1 - policy.BRIDGING_SHARE))
