"""The arguments that `probability` and `quantile` share, checked and turned into a model.

There are two steps. `inputs_in_time` prepares the distributions of the inputs. That can be slow, so it obeys the time
limit. `read_request` then checks the score and the other keywords.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from satsplit.errors import InputError
from satsplit.results.result import Result
from satsplit.runs.algorithms import read_probe
from satsplit.runs.estimate import until_stopped
from satsplit.runs.findings import Findings
from satsplit.runs.outcome import Outcome
from satsplit.runs.report import report
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings, require_choice
from satsplit.scores import policy
from satsplit.scores.calls.evaluation import Compiled, Pointwise, read_score
from satsplit.scores.inputs.columns import Check
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.model import ScoreModel


@dataclass(frozen=True, eq=False)
class Request:
    """The checked arguments of `probability` or `quantile`, apart from the threshold, `p` and the algorithm."""

    model: ScoreModel
    settings: Settings
    # The kind of system, "series" or "parallel", if the score returns a column for each of several margins (limit
    # states). It is None for an ordinary score.
    system: str | None
    # Whether the score may be called far from the event, to search for parts of the event that splitting would miss.
    probe: bool


def inputs_in_time(
    read: Callable[[Check], Inputs], settings: Settings, algorithm: str
) -> tuple[Inputs, Settings] | Result:
    """Call `read` to prepare the inputs. Return the inputs, and a copy of the settings that records the time taken.

    Each distinct distribution takes milliseconds to check and tabulate, and there may be thousands. If the time limit
    or an interrupt comes first, return a `not-reached` result instead.
    """
    # This temporary run only enforces the time limit. If the user's `rng` is not an integer, the temporary run gets the
    # seed 0. Drawing a seed from the user's generator here would change the seed of the real run.
    seed = settings.rng if isinstance(settings.rng, int) else 0
    run = Run(Settings(time_limit=settings.time_limit, workers=1, rng=seed))
    inputs: Inputs

    def prepare() -> None:
        nonlocal inputs
        inputs = read(run.check)

    if stopped_by := until_stopped(run, prepare):
        outcome = Outcome(stopped_by=stopped_by, unfinished="The inputs' distributions were still being prepared")
        return report("probability", outcome, run, "", Findings({"algorithm": algorithm}))
    return inputs, replace(settings, spent=run.seconds)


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
    """Check the score and the keywords, and return the request. `sign` is -1 if the event is a lower tail."""
    require_choice("on_error", on_error, ("raise", "event", "miss"))
    probe = read_probe(probe)
    if system is not None:
        require_choice("system", system, ("series", "parallel"))
        if inputs.conditional is not None:
            raise InputError("a system's levels are in units of our own, which a conditional sampler cannot draw above")
    inputs.require_room()
    evaluator = read_score(score, vectorized, inputs, system is not None)
    trial_size = policy.TRIAL_POINTS if settings.max_calls is None else policy.CAPPED_TRIAL_POINTS
    if isinstance(evaluator, Pointwise) and settings.executor is not None:
        from satsplit.scores.calls.pool import Pool

        # Give the executor to the score, which spreads its calls over the workers. That way the pilots run in parallel
        # too. Remove the executor from the settings, or the run would also send whole replicates to the workers.
        trial_points = inputs.to_user(inputs.trial_states(trial_size, probe))
        evaluator = replace(evaluator, pool=Pool(evaluator.function, settings.executor, trial_points))
        settings = replace(settings, executor=None)
    if not isinstance(evaluator, Compiled) and settings.executor is None:
        # Default to one thread, because a Python score may not be safe to call from two threads.
        settings = replace(settings, workers=settings.workers or 1)
    model = ScoreModel(evaluator, inputs, sign, on_error=on_error, trial_size=trial_size, trial_in_tails=probe)
    return Request(model, settings, system, probe)
