"""What a survey proves against an estimate by splitting that is too low."""

import math
import textwrap

import numpy as np

from satsplit.plain import plain
from satsplit.scores import policy
from satsplit.scores.importance.rounds import RoundReading
from satsplit.scores.inputs import Inputs
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.names import shown
from satsplit.splitting.population import Population

SHOWN = 64  # of the heaviest hits, among which the message's is chosen
LONGEST_SHOWN = 2000  # characters


@plain
class Evidence:
    log_bound: float
    shown_input: str = ""  # in the event: a heavy one that is least like the scout's survivors


def evidence(readings: list[RoundReading], survivors: Population | None, confidence: float, inputs: Inputs) -> Evidence:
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
    known = (heaviest if survivors is None else survivors.states[:SHOWN]).astype(float)
    gaps = [np.square(known - state).sum(axis=1).min() for state in heaviest]
    point = inputs.to_user(heaviest[[np.argmax(gaps)]])[0]
    point = np.round(point, 3) if np.asarray(point).dtype.kind == "f" else point
    return Evidence(bounds[best], textwrap.shorten(str(shown(point, inputs.names)), LONGEST_SHOWN, placeholder=" ..."))
