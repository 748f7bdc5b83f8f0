"""The entries of a result's `details` that describe the event: its modes, inputs, margins and failed calls.

The entries are computed after the replicates, mostly from the result's weighted samples of the event, and cost no call
of the score. A margin is one limit state of a series or parallel system. `docs/reliability.md` says what each entry
means.
"""

import math
from typing import Any

import numpy as np

from satsplit.results.names import QUANTILE_NORMALS, as_plain_data, labels
from satsplit.results.notation import LN10
from satsplit.results.result import Result, Samples
from satsplit.runs.outcome import Outcome
from satsplit.scores import policy
from satsplit.scores.importance.modes import WeightedSample
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Space
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.reliability.mode_shares import discrete_modes, normal_modes
from satsplit.scores.reliability.system import Balance, deciding_margins
from satsplit.splitting.intervals import log_mean

# The number of inputs whose quantiles a result stores for its plot. They are the inputs with the largest importance
# factors.
PLOTTED_INPUTS = 4
# The smallest weight, as a share of the total, that a sample needs to be used for the modes' shares and the importance
# factors. Lighter samples would change none of the reported numbers.
LEAST_WEIGHT = 1e-12


def event_details(
    result: Result, outcome: Outcome, model: ScoreModel, log_failing: float, design_points: States | None
) -> dict[str, Any]:
    """Return the details of the event, from a result whose samples are still the engine's states and scores.

    `log_failing` is the pilots' estimate of the log probability that the score fails (gives NaN or raises) at a random
    input. `design_points` is None if no modes are to be reported, as for a quantile or the user's own sampler.
    """
    details: dict[str, Any] = {} if model.inputs.names is None else {"inputs": dict(model.inputs.names)}
    if outcome.failures:
        details["failures"] = _failure_details(result, outcome, model, log_failing)
    if (samples := result.samples) is None:
        return details
    scores = samples.scores
    if isinstance(model.balance, Balance):
        columns, scores = deciding_margins(scores)
        # Sum the samples' weights by the margin that put each sample in the event. `columns` holds the index of that
        # margin for each sample, or -1 for a failed call. The first bin, which holds the failed calls, is dropped.
        details["margin_shares"] = np.bincount(columns + 1, samples.weights, model.balance.count + 1)[1:].tolist()
    if design_points is not None:
        independent = result.details["algorithm"] in ("importance", "monte-carlo")
        cloud = WeightedSample(
            samples.states, scores, samples.weights, 1 if independent else policy.SAMPLES_PER_INDEPENDENT_DRAW
        )
        cloud = cloud.take(samples.weights > LEAST_WEIGHT)
        details |= _mode_details(cloud, model.inputs.space, design_points, result.log10 * LN10)
    return details


def _mode_details(cloud: WeightedSample, space: Space, points: States, log_tail: float) -> dict[str, Any]:
    """Return the design points and their shares, the largest first, and the importance factors of the inputs.

    `points` are the design points, `cloud` holds the weighted samples of the event, and `log_tail` is the logarithm of
    the event's probability. The result also has every input's usual value, which is its median or, for an input that is
    treated as discrete, its likeliest value. Lastly it has some quantiles of the most important inputs.
    """
    assert isinstance(space, NormalSpace | DiscreteSpace)
    if isinstance(space, NormalSpace):
        modes = normal_modes(space, points, cloud, log_tail)
    else:
        modes = discrete_modes(space, points, cloud)
    shares, factors = modes.shares, modes.factors
    # Sort the modes by share, and leave out the negligible ones. A mode with at least 1% of the largest share is always
    # kept, so that an event that consists of many small modes does not lose them all.
    order = np.argsort(-shares, kind="stable")
    order = order[shares[order] >= min(policy.NEGLIGIBLE_MODE_SHARE, shares.max(initial=0) / 100)]
    names = labels(space.names, len(factors))
    leading = np.argsort(-factors, kind="stable")[:PLOTTED_INPUTS]
    return {
        "design_points": [
            as_plain_data(point, space.names) for point in (space.to_user(points[order]) if len(order) else ())
        ],
        "usual_inputs": as_plain_data(space.to_user(space.usual)[0], space.names),
        "mode_shares": shares[order].tolist(),
        "importance_factors": as_plain_data(factors, space.names),
        "input_quantiles": {
            names[column]: space.quantiles(int(column), QUANTILE_NORMALS).tolist()
            for column in leading
            if factors[column]
        },
    }


def _failure_details(result: Result, outcome: Outcome, model: ScoreModel, log_failing: float) -> dict[str, Any]:
    """Return the number of failed calls, and the probability that the score fails at a random input.

    The entry `share` is P(the score fails) / P(the event occurs or the score fails). The probability and the share are
    NaN if they are unknown.
    """
    counted_as = "event" if model.on_error == "event" else "miss"
    log_event = result.log10 * LN10
    if outcome.replicates:
        # Prefer the replicates' estimate of the probability that the score fails, which is more precise than the
        # pilots'. But the replicates see only the failed calls on their way to the event. So keep the pilots' estimate
        # if the replicates' log probability is lower by 1 or more, which suggests that the replicates missed most of
        # the inputs at which the score fails.
        log_seen = float(log_mean([replicate.failures.log_probability for replicate in outcome.replicates]))
        log_failing = log_seen if log_seen > log_failing - 1 else log_failing
    if counted_as == "event" and result.samples and (share := _failed_share(result.samples)):
        probability = share * result.value
    elif log_failing == -math.inf:
        # Some calls failed, but none of them entered the pilots' or the replicates' estimates of the probability of a
        # failure, so that probability is unknown.
        share = probability = math.nan
    else:
        log_total = log_event
        if counted_as == "miss" and not math.isnan(log_event):
            log_total = np.logaddexp(log_failing, log_event)
        share = math.exp(min(log_failing - log_total, 0))
        probability = math.exp(log_failing)
    if math.isnan(log_event):
        # The event was not reached, so its probability is unknown.
        share = math.nan
    return {"calls": outcome.failures, "counted_as": counted_as, "probability": probability, "share": share}


def _failed_share(samples: Samples) -> float:
    """Return the weight of the samples with an infinite score, which a failed call gets under `on_error="event"`."""
    return float(samples.weights[samples.scores == math.inf].sum())
