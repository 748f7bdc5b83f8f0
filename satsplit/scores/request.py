"""The keywords that `probability` and `quantile` share, checked and turned into a model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from satsplit.errors import InputError
from satsplit.results.result import Result
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.findings import Findings
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings, require_choice
from satsplit.scores import policy
from satsplit.scores.calls.evaluation import Compiled, Pointwise, read_score
from satsplit.scores.inputs.columns import Check
from satsplit.scores.inputs.inputs import Inputs
from satsplit.scores.model import ScoreModel


class Request(NamedTuple):
    model: ScoreModel
    settings: Settings
    system: str | None
    probe: bool


def inputs_in_time(
    read: Callable[[Check], Inputs], settings: Settings, algorithm: str
) -> tuple[Inputs, Settings] | Result:
    """Return the inputs and settings that count the time taken, or the result of a run that was stopped first.

    Each distinct distribution takes milliseconds to check and tabulate, so thousands must heed the limit and Ctrl-C.
    """
    found: list[Inputs] = []
    unfinished, details = "The inputs' distributions were still being prepared", {"algorithm": algorithm}
    problem = Problem(
        "probability", lambda run: found.append(read(run.check)), partial(Findings, details), unfinished=unfinished
    )
    seed = settings.rng if isinstance(settings.rng, int) else 0  # a generator must keep its state for the real run
    result, outcome = estimate(problem, Run(Settings(time_limit=settings.time_limit, workers=1, rng=seed)))
    return result if outcome.stopped_by else (found[0], replace(settings, spent=result.seconds))


def read_request(
    score: Any,
    inputs: Inputs,
    sign: float,
    vectorized: bool,
    on_error: str,
    probe: bool,
    settings: Settings,
    system: str | None = None,
) -> Request:
    require_choice("on_error", on_error, ("raise", "event", "miss"))
    if not isinstance(probe, bool | np.bool_):
        raise InputError(f"probe must be True or False, not {probe!r}")
    if system is not None:
        require_choice("system", system, ("series", "parallel"))
        if inputs.conditional is not None:
            raise InputError("a system's levels are in units of our own, which a conditional sampler cannot draw above")
    inputs.require_room()
    evaluator = read_score(score, vectorized, inputs, system is not None)
    trial_size = policy.TRIAL_POINTS if settings.max_calls is None else policy.CAPPED_TRIAL_POINTS
    if isinstance(evaluator, Pointwise) and settings.executor is not None:
        from satsplit.scores.calls.pool import Pool

        # The executor takes the points of each batch, which spreads the pilot too.
        trial_points = inputs.to_user(inputs.trial_states(trial_size, bool(probe)))
        evaluator = replace(evaluator, pool=Pool(evaluator.function, settings.executor, trial_points))
        settings = replace(settings, executor=None)
    if not isinstance(evaluator, Compiled) and settings.executor is None:
        # A Python score may not be safe to call from two threads.
        settings = replace(settings, workers=settings.workers or 1)
    model = ScoreModel(evaluator, inputs, sign, on_error=on_error, trial_size=trial_size, widened=bool(probe))
    return Request(model, settings, system, bool(probe))
