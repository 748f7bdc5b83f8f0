"""How a checkpoint recognises a score and its inputs, so that it is never resumed with a model that has been edited.

A checkpoint stores the keywords, and digests of a few random inputs and of their scores. But ordinary random inputs
cannot reveal an edit that matters only near a rare event. So the checkpoint also stores the distributions' parameters,
and a resumed run scores some of the stored states again: samples of the event, the probe's points far out in the tails,
and the pilots' states at the levels in between. Only a resumed run pays for that second check.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from satsplit.results.names import as_plain_data
from satsplit.runs.checkpoint import codec
from satsplit.runs.fingerprints import differ, random_behaviour
from satsplit.runs.identity import Identity, Stored
from satsplit.scores import policy
from satsplit.scores.calls.evaluation import Pointwise
from satsplit.scores.inputs.space import Space
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.moves.markov import CrankNicolson, FunctionMove, Gibbs, RandomWalk
from satsplit.scores.reliability.system import BALANCE_STEP, stored_balance
from satsplit.scores.request import Request
from satsplit.scores.splitting.adaptive_pilot import SECOND_PILOT_PREFIX
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population, join

# The number of random inputs whose values and scores a checkpoint stores as digests. It is small because the score may
# be expensive. Changing it would change the digests, and so invalidate existing checkpoints.
FINGERPRINT_POINTS = 8
# The number of draws per level that the user's conditional sampler makes for its fingerprint, which is a summary of
# what it draws from a fixed seed. The levels are the scores of the `FINGERPRINT_POINTS` random inputs. Changing the
# number would invalidate existing checkpoints.
CONDITIONAL_DRAWS = 32
# The move's name in a checkpoint if the user chose no move. It is the same for every kind of input, even for those
# whose default move is not Crank-Nicolson.
DEFAULT_MOVE = "crank-nicolson"
# The names that a checkpoint stores for the moves that a user may choose.
MOVE_NAMES = {
    CrankNicolson: "crank-nicolson",
    Gibbs: "gibbs",
    RandomWalk: "random-walk",
    FunctionMove: "function",
    type(None): None,
}


def identity(request: Request, algorithm: Algorithm, goal: float, log_p: float | None) -> Identity:
    """Return the facts that a checkpoint must match to be resumed for this problem.

    For a quantile, `log_p` is the logarithm of its probability, and otherwise it is None.
    """
    model, rng = request.model, np.random.default_rng(0)
    inputs = model.inputs
    points = inputs.to_user(inputs.sample(FINGERPRINT_POINTS, rng))
    # Encode the points only as a test. If a checkpoint cannot store states of this type, the error then comes before
    # any file is made.
    codec.encode([points])
    values = model.score(points, Context(rng), model.on_error != "raise")
    facts: dict[str, Any] = {
        "threshold": repr(model.sign * goal),
        "event": ">=" if model.sign > 0 else "<=",
        "algorithm": algorithm.name,
        **{keyword: getattr(algorithm, keyword) for keyword in ("levels", "branching", "p0", "k", "pilot")},
        "inputs": _digest(points),
        "move": _move_name(inputs),
        "system": request.system,
        "probe": None if request.probe else False,
        "on_error": None if model.on_error == "raise" else model.on_error,
        "score": _digest(values),
    }
    if log_p is not None:
        facts["log p"] = log_p
    fingerprints = inputs.fingerprints()
    if inputs.conditional is not None:
        fingerprints["the conditional sampler"] = random_behaviour(
            partial(inputs.conditional, np.repeat(values, CONDITIONAL_DRAWS))
        )
    recheck = partial(_recheck, request, goal)
    return Identity(facts, model.check_particles, partial(_misread_in_format1, inputs.space), fingerprints, recheck)


def _move_name(inputs: Inputs) -> str | None:
    if inputs.default_move:
        return DEFAULT_MOVE
    return MOVE_NAMES.get(type(inputs.move), f"own {type(inputs.move).__name__}")


def _misread_in_format1(space: Space) -> str:
    """Name the input distributions whose tails an old release computed wrongly, or return "" if there are none.

    That release wrote checkpoints in format 1, and such a checkpoint must not be resumed with those distributions.
    """
    from satsplit.scores.inputs.format1 import misread_distributions

    return misread_distributions(space)


def _digest(values: np.ndarray) -> str:
    """Return a short hash of the values.

    Floats are first rounded to ten significant digits, since their last digits may differ on another machine.
    """
    plain = [f"{value:.10g}" for value in values.ravel()] if values.dtype.kind == "f" else values.tolist()
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:16]


def _recheck(request: Request, goal: float, stored: Stored) -> str:
    """Score some of a checkpoint's states again. Describe one whose score has changed, or return "" if none has."""
    model, steps = request.model, dict(stored.tuning)
    if request.system is not None:
        if BALANCE_STEP not in steps:
            return ""
        model = replace(model, balance=stored_balance(request.system == "series", goal, *steps.pop(BALANCE_STEP)))
    # Leave out the stored tuning steps of the second adaptive pilot (`splitting/adaptive_pilot.py`), which prepares to
    # probe a user's sampler, a subset or a permutation. That pilot's states are standard normals from which the inputs
    # are computed, whereas this model scores the inputs themselves.
    steps = {name: parts for name, parts in steps.items() if not name.startswith(SECOND_PILOT_PREFIX)}
    scored = {name: [part for part in parts if isinstance(part, Population)] for name, parts in steps.items()}
    from_probe = [part for name, parts in scored.items() if name.startswith("probe") for part in parts]
    from_pilots = [part for name, parts in scored.items() if not name.startswith("probe") for part in parts]
    calls = _allowed_calls(request)
    # Share the calls among the three groups of stored states. The probe's points get the largest share, since they lie
    # in all directions from the origin.
    for populations, share in ((stored.samples, 0.25), (from_probe, 0.5), (from_pilots, 0.25)):
        if not populations:
            continue
        old = _thinned(populations, int(share * calls))
        model.check_particles(old)
        scores = model.far_scores(old.states, Context(np.random.default_rng(0)))[0]
        # A system's margins are rescaled before they are combined into one score (`reliability/system.py`). The stored
        # samples may come from an earlier run with another rescaling, so their old and new scores cannot be compared.
        # For those samples, check only that they are still in the event, where the combined score is at least 0.
        in_other_units = request.system is not None and populations is stored.samples
        if len(changed := np.flatnonzero(scores < 0 if in_other_units else differ(old.scores, scores))):
            row = changed[0]
            point = str(as_plain_data(model.inputs.to_user(old.states[row : row + 1])[0], model.inputs.names))
            values = f": {model.sign * scores[row]:.15g}, not {model.sign * old.scores[row]:.15g}"
            return f"the score has changed at the input {point[:200]}{'' if request.system else values}"
    return ""


def _allowed_calls(request: Request) -> int:
    """Return the number of stored states that may be scored again."""
    model, cap = request.model, request.settings.max_calls
    calls = policy.RESCORED_POINTWISE if isinstance(model.score, Pointwise) else policy.RESCORED
    # Limit the memory needed. `_recheck` scores at most `calls / 2` states at once, so this limit keeps those states
    # within twice `capacity`, the size of the largest allowed population.
    calls = min(calls, 4 * model.inputs.capacity)
    return calls if cap is None else min(calls, max(int(policy.RESCORED_SHARE * cap), policy.FEWEST_RESCORED))


def _thinned(populations: Sequence[Population], most: int) -> Population:
    """Return at most `most` states, picked at even intervals from the concatenation of the populations."""
    starts = np.cumsum([0, *map(len, populations)])
    rows = np.linspace(0, starts[-1] - 1, min(most, starts[-1])).astype(np.int64)
    pieces = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    return join([part.take(own - start) for part, own, start in zip(populations, pieces, starts, strict=False)])
