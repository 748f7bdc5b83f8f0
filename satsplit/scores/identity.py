"""How a checkpoint knows a score and its inputs, so that it never serves a model that has been edited.

Plain draws cannot show an edit that matters only near a rare event. So the laws are known by their parameters, and a
resumed run scores again what the checkpoint holds: samples of the event, the probe's widened points, and the pilots'
states on the way between. That costs a first run no call.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from satsplit.results.names import shown
from satsplit.runs.checkpoint import codec
from satsplit.runs.fingerprints import differ, random_behaviour
from satsplit.runs.identity import Identity, Stored
from satsplit.scores import policy
from satsplit.scores.calls.evaluation import Pointwise
from satsplit.scores.choice import DRIVEN
from satsplit.scores.inputs.space import Space
from satsplit.scores.moves.markov import CrankNicolson, FunctionMove, Gibbs, RandomWalk
from satsplit.scores.reliability.system import BALANCE_STEP, stored_balance
from satsplit.scores.request import Request
from satsplit.scores.splitting.algorithms import Algorithm
from satsplit.splitting.context import Context
from satsplit.splitting.population import Population, join

FINGERPRINT_POINTS = 8
MARKED_DRAWS = 32  # of a conditional sampler, above the score of each of those points
DEFAULT_MOVE = "crank-nicolson"  # stored under this name, whichever move the inputs' kind has
MOVE_NAMES = {
    CrankNicolson: "crank-nicolson",
    Gibbs: "gibbs",
    RandomWalk: "random-walk",
    FunctionMove: "function",
    type(None): None,
}


def identity(request: Request, algorithm: Algorithm, goal: float, more_facts: dict[str, Any]) -> Identity:
    model, rng = request.model, np.random.default_rng(0)
    inputs = model.inputs
    points = inputs.to_user(inputs.sample(FINGERPRINT_POINTS, rng))
    codec.encode([points])  # refuses states that no checkpoint can hold, before there is a file
    values = model.score(points, Context(rng), model.on_error != "raise")
    facts = {
        "threshold": repr(model.sign * goal),
        "event": ">=" if model.sign > 0 else "<=",
        "algorithm": algorithm.name,
        **{keyword: getattr(algorithm, keyword) for keyword in ("levels", "branching", "p0", "k", "pilot")},
        "inputs": _digest(points),
        "move": DEFAULT_MOVE
        if inputs.default_move
        else MOVE_NAMES.get(type(inputs.move), f"own {type(inputs.move).__name__}"),
        "system": request.system,
        "probe": None if request.probe else False,
        "on_error": None if model.on_error == "raise" else model.on_error,
        "score": _digest(values),
        **more_facts,
    }
    marks, recheck = inputs.marks(), partial(_recheck, request, goal)
    if inputs.conditional is not None:
        marks["the conditional sampler"] = random_behaviour(
            partial(inputs.conditional, np.repeat(values, MARKED_DRAWS))
        )
    return Identity(facts, model.check_particles, partial(_misread_in_format1, inputs.space), marks, recheck)


def _misread_in_format1(space: Space) -> str:
    from satsplit.scores.inputs.format1 import misread_distributions

    return misread_distributions(space)


def _digest(values: np.ndarray) -> str:
    # Ten digits forgive the rounding of another machine.
    plain = [f"{value:.10g}" for value in values.ravel()] if values.dtype.kind == "f" else values.tolist()
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:16]


def _recheck(request: Request, goal: float, stored: Stored) -> str:
    """Describe a stored state whose score has changed. Empty if none has."""
    model, steps = request.model, dict(stored.tuning)
    if request.system is not None:
        if BALANCE_STEP not in steps:
            return ""
        model = replace(model, balance=stored_balance(request.system == "series", goal, *steps.pop(BALANCE_STEP)))
    steps = {name: parts for name, parts in steps.items() if not name.startswith(DRIVEN)}
    scored = {name: [part for part in parts if isinstance(part, Population)] for name, parts in steps.items()}
    widened = [part for name, parts in scored.items() if name.startswith("probe") for part in parts]
    on_the_way = [part for name, parts in scored.items() if not name.startswith("probe") for part in parts]
    calls = _allowed_calls(request)
    for populations, share in ((stored.samples, 0.25), (widened, 0.5), (on_the_way, 0.25)):
        if not populations:
            continue
        old = _thinned(populations, int(share * calls))
        model.check_particles(old)
        scores = model.far_scores(old.states, Context(np.random.default_rng(0)))[0]
        # A system's samples may be from a plan that balanced it otherwise, so they need only stay in the event.
        in_other_units = request.system is not None and populations is stored.samples
        if len(changed := np.flatnonzero(scores < 0 if in_other_units else differ(old.scores, scores))):
            row = changed[0]
            point = str(shown(model.inputs.to_user(old.states[row : row + 1])[0], model.inputs.names))
            values = f": {model.sign * scores[row]:.15g}, not {model.sign * old.scores[row]:.15g}"
            return f"the score has changed at the input {point[:200]}{'' if request.system else values}"
    return ""


def _allowed_calls(request: Request) -> int:
    model, cap = request.model, request.settings.max_calls
    calls = policy.RESCORED_POINTWISE if isinstance(model.score, Pointwise) else policy.RESCORED
    calls = min(calls, 4 * model.inputs.capacity)
    return calls if cap is None else min(calls, max(int(policy.RESCORED_SHARE * cap), policy.FEWEST_RESCORED))


def _thinned(populations: Sequence[Population], most: int) -> Population:
    """At most so many states, evenly from them all."""
    starts = np.cumsum([0, *map(len, populations)])
    rows = np.linspace(0, starts[-1] - 1, min(most, starts[-1])).astype(np.int64)
    pieces = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    return join([part.take(own - start) for part, own, start in zip(populations, pieces, starts, strict=False)])
