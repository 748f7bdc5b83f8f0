"""What a result's `details` say of the event besides its probability: its modes, inputs, margins and failed calls."""

import math
from typing import Any

import numpy as np

from satsplit.results.names import LAW_NORMALS, labels, shown
from satsplit.results.notation import LN10
from satsplit.results.result import Result, Samples
from satsplit.runs.report import Outcome
from satsplit.scores import policy
from satsplit.scores.importance.modes import Cloud
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Space
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.reliability.mode_shares import discrete_modes, normal_modes
from satsplit.scores.reliability.system import Balance, deciding_margins
from satsplit.splitting.intervals import log_mean

LAWS_KEPT = 4


def findings(
    result: Result, outcome: Outcome, model: ScoreModel, log_failing: float, design_points: States | None
) -> dict[str, Any]:
    """`result` is as the engine sees it. `log_failing` is the pilots' estimate of the chance that a call fails.

    `design_points` are those that the pilots confirmed, or None for a kind of study or of input that has no modes.
    """
    details: dict[str, Any] = {} if model.inputs.names is None else {"inputs": dict(model.inputs.names)}
    if outcome.failures:
        details["failures"] = _failures(result, outcome, model, log_failing)
    if (samples := result.samples) is None:
        return details
    scores = samples.scores
    if isinstance(model.balance, Balance):
        columns, scores = deciding_margins(scores)
        details["margin_shares"] = np.bincount(columns + 1, samples.weights, model.balance.count + 1)[1:].tolist()
    if design_points is not None:
        crowding = 1 if result.details["algorithm"] in ("importance", "monte-carlo") else policy.CHAIN_CROWDING
        cloud = Cloud(samples.states, scores, samples.weights, crowding).take(samples.weights > 1e-12)
        details |= _modes(cloud, model.inputs.space, design_points, result.log10 * LN10)
    return details


def _modes(cloud: Cloud, space: Space, points: States, log_tail: float) -> dict[str, Any]:
    assert isinstance(space, NormalSpace | DiscreteSpace)
    if isinstance(space, NormalSpace):
        shares, factors = normal_modes(space, points, cloud, log_tail)
    else:
        shares, factors = discrete_modes(space, points, cloud)
    # Very many like modes each have a small share, and are all kept.
    order = np.argsort(-shares, kind="stable")
    order = order[shares[order] >= min(policy.NEGLIGIBLE, shares.max(initial=0) / 100)]
    names, leading = labels(space.names, len(factors)), np.argsort(-factors, kind="stable")[:LAWS_KEPT]
    return {
        "design_points": [shown(point, space.names) for point in (space.to_user(points[order]) if len(order) else ())],
        "usual_inputs": shown(space.to_user(space.usual)[0], space.names),
        "mode_shares": shares[order].tolist(),
        "importance_factors": shown(factors, space.names),
        "input_quantiles": {
            names[column]: space.quantiles(int(column), LAW_NORMALS).tolist() for column in leading if factors[column]
        },
    }


def _failures(result: Result, outcome: Outcome, model: ScoreModel, log_failing: float) -> dict[str, Any]:
    """`share` is of the probability that the event would have, if the failed inputs were part of it."""
    counted_as = "event" if model.on_error == "event" else "miss"
    log_probability, log_event = log_failing, result.log10 * LN10
    if outcome.replicates:
        # The replicates see only the failures on their way. If those are most of them, their estimate is the finer.
        seen = float(log_mean([replicate.failures.log_probability for replicate in outcome.replicates]))
        log_probability = seen if seen > log_failing - 1 else log_failing
    if counted_as == "event" and result.samples and (share := _failed_share(result.samples)):
        chance = share * result.value
    elif log_probability == -math.inf:  # the calls that failed were in a step that does not weigh them
        share = chance = math.nan
    else:
        whole = (
            log_event if counted_as == "event" or math.isnan(log_event) else np.logaddexp(log_probability, log_event)
        )
        share, chance = math.exp(min(log_probability - whole, 0)), math.exp(log_probability)
    if math.isnan(log_event):  # the event was not reached, and nothing is known of the way there
        share = math.nan
    return {"calls": outcome.failures, "counted_as": counted_as, "probability": chance, "share": share}


def _failed_share(samples: Samples) -> float:
    return float(samples.weights[samples.scores == math.inf].sum())
