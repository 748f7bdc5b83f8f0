"""What a survey proves against an estimate by splitting that is too low."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from satsplit.results.names import shown
from satsplit.scores.importance import policy
from satsplit.scores.importance.rounds import RoundStatistics
from satsplit.scores.inputs.inputs import Inputs
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.population import Population

SHOWN = 64  # of the heaviest hits, among which the message's is chosen
LONGEST_SHOWN = 2000  # characters


@dataclass(frozen=True, eq=False)
class Evidence:
    log_bound: float
    shown_input: str = ""  # in the event: a heavy one that is least like the scout's survivors


def evidence(
    round_statistics: list[RoundStatistics], survivors: Population | None, confidence: float, inputs: Inputs
) -> Evidence:
    """The highest of the rounds' bounds, which share the risk."""
    if not round_statistics:
        return Evidence(-math.inf)
    risk = min(policy.PROBE_RISK, 1 - confidence) / len(round_statistics)
    weights = [statistics.log_weights for statistics in round_statistics]
    bounds = [lower_bound(logs, risk) for logs in weights]
    best = int(np.argmax(bounds))
    if bounds[best] == -math.inf:
        return Evidence(-math.inf)
    hits = round_statistics[best].reached.states
    heaviest = hits[np.argsort(-weights[best][: len(hits)])[:SHOWN]]
    known = (heaviest if survivors is None else survivors.states[:SHOWN]).astype(float)
    gaps = [np.square(known - state).sum(axis=1).min() for state in heaviest]
    point = inputs.to_user(heaviest[[np.argmax(gaps)]])[0]
    point = np.round(point, 3) if np.asarray(point).dtype.kind == "f" else point
    return Evidence(bounds[best], textwrap.shorten(str(shown(point, inputs.names)), LONGEST_SHOWN, placeholder=" ..."))
