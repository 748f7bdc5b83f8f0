"""What a survey proves against an estimate by splitting that is too low."""

import math

import numpy as np

from satsplit.plain import plain
from satsplit.scores import policy
from satsplit.scores.importance.tuner import RoundReading
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.population import Floats

SHOWN = 64  # of the heaviest hits, among which the message's is chosen


@plain
class Evidence:
    log_bound: float
    state: Floats | None = None  # in the event: a heavy one that is least like the scout's survivors


def evidence(readings: list[RoundReading], survivors: Floats, confidence: float) -> Evidence:
    """The highest of the rounds' bounds, which share the risk."""
    if not readings:
        return Evidence(-math.inf)
    risk = min(policy.PROBE_RISK, 1 - confidence) / len(readings)
    weights = [reading.log_weights for reading in readings]
    bounds = [lower_bound(logs, risk) for logs in weights]
    best = int(np.argmax(bounds))
    if bounds[best] == -math.inf:
        return Evidence(-math.inf)
    hits = readings[best].reached.states
    heaviest = hits[np.argsort(-weights[best][: len(hits)])[:SHOWN]]
    gaps = [np.square(survivors - state).sum(axis=1).min() for state in heaviest]
    return Evidence(bounds[best], heaviest[np.argmax(gaps)])
