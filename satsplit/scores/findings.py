"""What a result's `details` say of the event besides its probability: its modes, inputs, margins and failed calls."""

import math
from typing import Any

import numpy as np

from satsplit.runs.report import LN10, Outcome
from satsplit.scores.design_points import design_points
from satsplit.scores.importance.modes import Cloud
from satsplit.scores.model import ScoreModel
from satsplit.scores.system import Balance, deciding_margins
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.names import LAW_NORMALS, labels, shown
from satsplit.splitting.result import Result, Samples

LAWS_KEPT = 4
# So many samples from Markov chains are worth about one independent draw.
CHAIN_CROWDING = 4


def findings(
    result: Result, outcome: Outcome, model: ScoreModel, goal: float, log_failing: float, with_modes: bool
) -> dict[str, Any]:
    """`result` is as the engine sees it. `log_failing` is the pilots' estimate of the chance that a call fails."""
    details: dict[str, Any] = {} if model.inputs.names is None else {"inputs": dict(model.inputs.names)}
    if outcome.failures:
        details["failures"] = _failures(result, outcome, model, log_failing)
    if (samples := result.samples) is None:
        return details
    scores = samples.scores
    if isinstance(model.balance, Balance):
        columns, scores = deciding_margins(scores)
        details["margin_shares"] = np.bincount(columns + 1, samples.weights, model.balance.count + 1)[1:].tolist()
    if with_modes and model.inputs.dimension:
        crowding = 1 if result.details["algorithm"] in ("importance", "monte-carlo") else CHAIN_CROWDING
        cloud = Cloud(samples.states, scores, samples.weights, crowding).take(samples.weights > 1e-12)
        details |= _modes(cloud, model, goal, result.log10 * LN10)
    return details


def _modes(cloud: Cloud, model: ScoreModel, goal: float, log_tail: float) -> dict[str, Any]:
    inputs = model.inputs
    designs = design_points(cloud, goal, log_tail, inputs.discrete)
    shares = np.array([design.share for design in designs])
    factors = shares / shares.sum() @ [inputs.importance(design.directions).mean(axis=0) for design in designs]
    names, leading = labels(inputs.names, len(factors)), np.argsort(-factors, kind="stable")[:LAWS_KEPT]
    # No fit is finer than this, and a coordinate of 0 then reads as 0.
    points = inputs.to_user(np.array([design.point for design in designs]).round(5) + 0.0)
    return {
        "design_points": [shown(point, inputs.names) for point in points],
        "mode_shares": (shares / shares.sum()).tolist(),
        "importance_factors": shown(factors, inputs.names),
        "input_quantiles": {
            names[column]: inputs.quantiles(int(column), LAW_NORMALS).tolist() for column in leading if factors[column]
        },
    }


def _failures(result: Result, outcome: Outcome, model: ScoreModel, log_failing: float) -> dict[str, Any]:
    """`share` is of the probability that the event would have, if the failed inputs were part of it."""
    counted_as = "event" if model.on_error == "event" else "miss"
    log_chance, log_event = log_failing, result.log10 * LN10
    if outcome.replicates:
        # The replicates see only the failures on their way. If those are most of them, their estimate is the finer.
        seen = float(log_mean([replicate.failures.log_chance for replicate in outcome.replicates]))
        log_chance = seen if seen > log_failing - 1 else log_failing
    if counted_as == "event" and result.samples and (share := _failed_share(result.samples)):
        chance = share * result.value
    elif log_chance == -math.inf:  # the calls that failed were in a step that does not weigh them
        share = chance = math.nan
    else:
        whole = log_event if counted_as == "event" or math.isnan(log_event) else np.logaddexp(log_chance, log_event)
        share, chance = math.exp(min(log_chance - whole, 0)), math.exp(log_chance)
    if math.isnan(log_event):  # the event was not reached, and nothing is known of the way there
        share = math.nan
    return {"calls": outcome.failures, "counted_as": counted_as, "probability": chance, "share": share}


def _failed_share(samples: Samples) -> float:
    return float(samples.weights[samples.scores == math.inf].sum())
