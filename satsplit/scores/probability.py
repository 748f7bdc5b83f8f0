"""The probability that a score of random inputs reaches a threshold."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.results.result import Result
from satsplit.runs.keywords import known_keywords
from satsplit.runs.settings import Options, Settings, require_choice
from satsplit.scores.inputs.inputs import Conditional, read_inputs
from satsplit.scores.request import inputs_in_time, read_request
from satsplit.scores.splitting import limit_laws as formulas
from satsplit.scores.splitting.algorithms import read_algorithm
from satsplit.scores.study import Study
from satsplit.splitting.stage import above


@known_keywords()
def probability(
    score: Any,
    threshold: float,
    inputs: Any,
    *,
    event: str = ">=",
    correlation: ArrayLike | None = None,
    move: Any = None,
    conditional: Conditional | None = None,
    vectorized: bool = True,
    algorithm: str = "auto",
    levels: Sequence[float] | None = None,
    branching: float | Sequence[float] | None = None,
    p0: float | None = None,
    k: int | None = None,
    pilot: bool | None = None,
    value_correlation: ArrayLike | None = None,
    system: str | None = None,
    on_error: str = "raise",
    probe: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Estimate P(score(X) >= threshold), however small.

    score: maps an (n, d) array to n values; or one point to one value, with `vectorized=False`; or is a
        `scipy.LowLevelCallable` of `double (int, double *)`.
    inputs: a dimension (independent standard normals); a list of scipy.stats distributions and constants; a
        dictionary of those, and the score then gets a dictionary of arrays; `Faults`, `Subset` or `Permutation` from
        `satsplit.scores`; or your own `sample(n, rng)`, which needs `move` or `conditional`.
    event: ">=", ">", "<=" or "<".
    correlation: the matrix of a Gaussian copula that joins the inputs. `value_correlation` is that of the values.
    system: "series" or "parallel", for a score with a column for each margin: any, or all, meet the threshold.
    on_error: what a NaN or an exception at one input counts as: "raise", "event" or "miss".
    probe: False never calls the score far from the event, and so cannot find the parts that it leads away from.
    move: `move(states, rng)`, reversible for the inputs' law, or a `satsplit.scores.Move`.
    conditional: `conditional(levels, rng)`, one exact draw given that the score reaches each level.
    algorithm: "auto", "importance", "walks", "fixed-effort" or "branching" (these take `levels`, the last also
        `branching`), "subset" (`p0`, `pilot`), "ams" (`k`), "last-particle" or "monte-carlo".
    options: the keywords that all estimates share, such as `rel_error`, `max_calls` and `rng`.
    """
    require_choice("event", event, (">=", ">", "<=", "<"))
    sign = 1.0 if ">" in event else -1.0
    goal = _goal(threshold, sign, strict="=" not in event)
    read = partial(read_inputs, inputs, correlation, move, conditional, value_correlation)
    if isinstance(prepared := inputs_in_time(read, Settings(**options), algorithm), Result):
        return prepared
    law, settings = prepared
    request = read_request(score, law, sign, vectorized, on_error, probe, settings, system)
    settings = request.settings
    if system is not None and (levels is not None or math.isinf(goal)):
        raise InputError("a system's margins have units of their own, so it takes a finite threshold and no levels")
    chosen = read_algorithm(
        algorithm, settings, sign, float(threshold), levels=levels, branching=branching, p0=p0, k=k, pilot=pilot
    )
    study = Study(request, chosen, goal)
    result, outcome = study.run()
    if result.status == "not-reached" or outcome.pilots:
        return result
    if study.has_limit_law:
        result = formulas.with_limit_law(result, outcome.replicates[0], settings)
    if chosen.name in ("subset", "fixed-effort"):
        result = replace(result, details={**result.details, "formula_variance": formulas.chain_variance(result)})
    return study.choice.doubted(result)


def _goal(threshold: Any, sign: float, strict: bool) -> float:
    if getattr(threshold, "shape", None) == ():
        threshold = threshold.item()
    if not isinstance(threshold, Real) or math.isnan(threshold):
        raise InputError(f"the threshold must be a number, not {threshold!r}")
    goal = sign * float(threshold)
    if strict and goal == math.inf:
        raise InputError(f"no score lies strictly beyond the threshold {threshold}")
    return above(goal) if strict else goal
