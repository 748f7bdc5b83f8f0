"""Evidence from the importance pilot that an estimate by splitting is too low.

Importance weights are never negative, so the draws of any round give a lower confidence bound on the probability,
however poor the density is. If that bound lies above the interval from splitting, the replicates missed a part of the
event. The user is then shown an input from that part.
"""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from satsplit.results.names import as_plain_data
from satsplit.scores.importance import policy
from satsplit.scores.importance.rounds import RoundStatistics
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.moves.markov import States
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.population import Population

# The number of hits among which the example input is chosen. The hits with the largest importance weights are taken, so
# that the example comes from a part of the event that matters. Each of those hits is compared with at most
# `EXAMPLE_CANDIDATES` of the adaptive pilot's survivors.
EXAMPLE_CANDIDATES = 64
# The greatest length of the example input's text, in characters. Longer text is cut, so that thousands of inputs do not
# swamp the message.
LONGEST_EXAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Evidence:
    """A lower confidence bound on the event's probability, with an example of what splitting may have missed."""

    log_bound: float
    # An input in the event that is unlike the adaptive pilot's survivors, as text for a message. It may be empty.
    example_input: str = ""


def evidence(
    round_statistics: list[RoundStatistics], survivors: Population | None, confidence: float, inputs: Inputs
) -> Evidence:
    """Return the best of the lower confidence bounds that the cross-entropy rounds give, with an example input.

    The allowed probability of a wrong bound is divided equally among the rounds. The example is a hit of the best round
    that is unlike the adaptive pilot's `survivors`. If no round gives a bound above 0, there is no example.
    """
    if not round_statistics:
        return Evidence(-math.inf)
    risk = min(policy.BOUND_RISK, 1 - confidence) / len(round_statistics)
    log_weights = [statistics.log_weights for statistics in round_statistics]
    bounds = [lower_bound(logs, risk) for logs in log_weights]
    best = int(np.argmax(bounds))
    if bounds[best] == -math.inf:
        return Evidence(-math.inf)
    hits = round_statistics[best].reached.states
    heaviest = hits[np.argsort(-log_weights[best][: len(hits)])[:EXAMPLE_CANDIDATES]]
    return Evidence(bounds[best], _example(heaviest, survivors, inputs))


def _example(hits: States, survivors: Population | None, inputs: Inputs) -> str:
    """Return, as text in the user's units, the hit that lies furthest from the adaptive pilot's `survivors`.

    If `survivors` is None, the first hit is used.
    """
    known = (hits if survivors is None else survivors.states[:EXAMPLE_CANDIDATES]).astype(float)
    gaps = [np.square(known - hit).sum(axis=1).min() for hit in hits]
    point = inputs.to_user(hits[[np.argmax(gaps)]])[0]
    point = np.round(point, 3) if np.asarray(point).dtype.kind == "f" else point
    return textwrap.shorten(str(as_plain_data(point, inputs.names)), LONGEST_EXAMPLE, placeholder=" ...")
