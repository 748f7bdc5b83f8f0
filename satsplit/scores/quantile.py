"""`satsplit.quantile`: the level that a score of random inputs reaches with a given probability.

The planner estimates the probability of a level, the goal, that lies somewhat past the quantile (`splitting/goals.py`).
The replicates give the whole tail curve, which is P(score >= level) at every level up to the goal, and the quantile is
read from that curve (`splitting/quantiles.py`). This module checks the arguments, decides when there are enough
replicates, and converts the planner's result for the goal's probability into a result for the quantile.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from satsplit.results.notation import LN10
from satsplit.results.result import Result, Samples
from satsplit.results.result_fields import replicate_table
from satsplit.runs.keywords import known_keywords
from satsplit.runs.outcome import Outcome
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.scores import policy
from satsplit.scores.inputs.specification import Conditional, read_inputs
from satsplit.scores.planner import ScorePlanner
from satsplit.scores.request import inputs_in_time, read_request
from satsplit.scores.splitting.algorithms import read_algorithm
from satsplit.scores.splitting.quantiles import QuantileEstimate, read_quantile
from satsplit.splitting import curves
from satsplit.splitting.intervals import Summary, summarise
from satsplit.splitting.record import Replicate


@known_keywords()
def quantile(
    score: Any,
    p: float,
    inputs: Any,
    *,
    event: str = ">=",
    correlation: ArrayLike | None = None,
    move: Any = None,
    conditional: Conditional | None = None,
    vectorized: bool = True,
    algorithm: str = "auto",
    p0: float | None = None,
    k: int | None = None,
    pilot: bool | None = None,
    value_correlation: ArrayLike | None = None,
    on_error: str = "raise",
    probe: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Estimate the q for which P(score(X) >= q) = p, however small p is, with a confidence interval.

    If the score is discrete, no q may give exactly p. The result is then the most extreme value that the score reaches
    with probability p or more. In the parameters below, "the event" means that the score reaches q.

    Parameters
    ----------
    score : callable or scipy.LowLevelCallable
        A function from an ``(n, d)`` array of inputs to n values, or from one point to one value with
        ``vectorized=False``. A compiled score has the signature ``double (int, double *)``, with or without a last
        ``void *``, and must be thread-safe. A score must give the same value whenever it gets the same input.
    p : float
        The probability, between 0 and 1.
    inputs : int, list, dict, Faults, Subset, Permutation or callable
        The distribution of X. A number d stands for d independent standard normals. A list holds `scipy.stats`
        distributions and constants. With a dictionary of those, the score gets a dictionary of arrays. `Faults`,
        `Subset` and `Permutation` are in `satsplit.scores`. A function ``sample(n, rng)`` is your own sampler, which
        needs `move` or `conditional`.
    event : {">=", "<="}, default ">="
        With ``"<="``, estimate the q for which P(score(X) <= q) = p.
    correlation : array_like or pandas.DataFrame, optional
        The correlation matrix of a Gaussian copula that joins the inputs.
    move : callable or satsplit.scores.Move, optional
        A function ``move(states, rng)`` that proposes new states, by a kernel that is reversible for the inputs'
        distribution. By default a pilot run chooses the move.
    conditional : callable, optional
        A function ``conditional(levels, rng)`` that returns one exact draw for each level, given that the score reaches
        that level. It takes the place of `move`.
    vectorized : bool, default True
        False calls the score with one point at a time.
    algorithm : str, default "auto"
        One of ``"auto"``, ``"importance"``, ``"walks"``, ``"fixed-effort"``, ``"branching"``, ``"subset"``, ``"ams"``,
        ``"last-particle"`` and ``"monte-carlo"``, which `probability` describes. A pilot run always comes first, to
        find how far the replicates must go.
    p0 : float, default 0.1
        The share of the states that should pass each level. It is for ``"auto"``, ``"importance"``, ``"walks"``,
        ``"fixed-effort"`` and ``"subset"``.
    k : int, optional
        The number of particles that each round of ``"ams"`` replaces. The default is a tenth of them.
    pilot : bool, default False
        Have ``"subset"`` take its levels from a pilot run, which removes its bias.
    value_correlation : array_like or pandas.DataFrame, optional
        The correlation matrix of the inputs' values themselves (Nataf's model), in place of `correlation`.
    on_error : {"raise", "event", "miss"}, default "raise"
        What to do about a NaN or an exception at one input: end the run, count the input as part of the event, or
        count it as outside the event.
    probe : bool, default True
        Search in all directions for parts of the event that the score leads away from. The search calls the score at
        inputs far less likely than the event. With False it never does, and may miss such parts without warning.

    Other Parameters
    ----------------
    rel_error : float, default 0.1
        Stop when the interval's half-width is at most this share of the quantile. A quantile near 0 cannot meet
        that, and ends with the status ``budget``.
    confidence : float, default 0.95
        The confidence level of the interval.
    time_limit : float or None, default 600
        Stop after this many seconds, and return what is known by then.
    max_calls : int, optional
        Evaluate the score at no more than this many points, the pilot runs included. The interval widens to suit.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed. By default a fresh one is drawn, and ``result.seed`` repeats the run.
    workers : int, optional
        The number of threads, by default one for each usable core if the score is compiled, and otherwise 1. With an
        `executor`, it is the number of tasks that can run at once. It does not change the result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Run the replicates on its workers. With ``vectorized=False`` they share the calls of the score instead.
    checkpoint : path, optional
        Save the run to this file as it goes, and resume from the file if it exists.
    progress : bool or callable, optional
        True draws a progress bar. A function is called with a `Progress` about ten times a second.
    estimator : {"non-strict", "strict", "pure-poisson"}, default "non-strict"
        Any but the default needs ``"walks"``, or selects it. The quantile itself is read from the tail curve.
    particles, sweeps : int, optional
        The particles at each level, and the Markov moves for each draw. By default a pilot run chooses them. Under
        ``"importance"``, `particles` is the number of draws in a replicate.
    replicates : int, optional
        Run exactly this many independent replicates, whatever `rel_error` is.

    Returns
    -------
    Result
        Read its ``status`` first. ``value`` and ``interval`` hold the quantile, and ``log10`` is NaN. ``samples`` are
        draws at or beyond the quantile, so ``mean`` gives the expected shortfall. They lie on the side that has less
        than half of the probability, unless there is a conditional sampler.

    Raises
    ------
    InputError
        If an argument or the checkpoint cannot be used, or the score gives NaN or a wrong shape. The message names the
        cause.

    See Also
    --------
    probability : The probability that a given threshold is reached.

    Examples
    --------
    A standard normal loss exceeds 5.2 with a probability of 1e-7. This is its value at risk:

    >>> import satsplit
    >>> def loss(x):
    ...     return x[:, 0]
    >>> result = satsplit.quantile(loss, 1e-7, inputs=1, rng=1)
    >>> result.status, round(result.value, 1)
    ('converged', 5.2)

    The same run gives the expected shortfall, which is the mean loss beyond the quantile:

    >>> round(float(result.mean(loss)), 1)
    5.4
    """
    require_between("p", p, 0, 1)
    require_choice("event", event, (">=", "<="))
    sign = 1.0 if event == ">=" else -1.0
    counted_as = on_error
    if p > 0.5 and conditional is None and not hasattr(inputs, "conditional"):
        # Estimate the quantile from the opposite tail, with probability 1 - p, since splitting is most precise for
        # small probabilities. The event and its complement then change places, so `on_error` is swapped too. This is
        # not done with a conditional sampler, which can draw only in the tail that it was written for.
        sign, p = -sign, 1 - p
        counted_as = {"event": "miss", "miss": "event"}.get(on_error, on_error)
    read = partial(read_inputs, inputs, correlation, move, conditional, value_correlation)
    if isinstance(prepared := inputs_in_time(read, Settings(**options), algorithm), Result):
        return replace(prepared, kind="quantile", estimators={})
    checked_inputs, settings = prepared
    request = read_request(score, checked_inputs, sign, vectorized, counted_as, probe, settings)
    chosen = read_algorithm(algorithm, request.settings, sign, sign * math.inf, p0=p0, k=k, pilot=pilot)
    log_p = math.log(p)
    planner = ScorePlanner(request, chosen, math.inf, log_p)
    at_goal, outcome = planner.run(partial(_has_enough, planner))
    return _with_quantile(_without_estimate(at_goal, log_p, on_error), at_goal.samples, outcome, planner)


def _estimate(planner: ScorePlanner, replicates: Sequence[Replicate]) -> QuantileEstimate:
    """Return the quantile that these replicates give. For a lower tail, it is a quantile of the negated score."""
    assert planner.log_p is not None
    confidence = planner.request.settings.confidence
    return read_quantile(replicates, planner.log_p, planner.goal, confidence, planner.has_limit_law)


def _summary(replicates: Sequence[Replicate], confidence: float) -> Summary:
    """Return the summary of the replicates' estimates of the probability of the goal."""
    return summarise([replicate.log_estimates.non_strict for replicate in replicates], confidence)


def _has_enough(planner: ScorePlanner, replicates: Sequence[Replicate]) -> bool:
    """Return whether the run may stop, because the quantile either meets `rel_error` or is unlikely ever to meet it.

    The quantile is taken to be unlikely to meet it once the confidence interval of the log tail probability at the
    quantile has a half-width of at most `rel_error / GIVE_UP_FACTOR`. In both cases the replicates' estimates of the
    goal's probability must first be reliable enough to give an interval (`Summary.trusted`).
    """
    settings = planner.request.settings
    if not _summary(replicates, settings.confidence).trusted:
        return False
    estimate = _estimate(planner, replicates)
    is_worth_narrowing = estimate.log_half_width > settings.rel_error / policy.GIVE_UP_FACTOR
    return estimate.meets(settings.rel_error) or not is_worth_narrowing


def _without_estimate(at_goal: Result, log_p: float, on_error: str) -> Result:
    """Convert the result for the goal's probability to a result for a quantile, with no value, interval or samples."""
    details = {**at_goal.details, "log10_tail": log_p / LN10}
    if failures := details.get("failures"):
        # Rebuild the details of the failed calls without the entry "share". That is a share of the goal's probability,
        # which says nothing about the quantile. Also report the user's own `on_error`, since "event" and "miss" may
        # have been swapped to estimate the opposite tail.
        counted_as = "event" if on_error == "event" else "miss"
        details["failures"] = {key: failures[key] for key in ("calls", "probability")} | {"counted_as": counted_as}
    no_interval = (math.nan, math.nan)
    return replace(
        at_goal,
        kind="quantile",
        value=math.nan,
        interval=no_interval,
        log10=math.nan,
        log10_interval=no_interval,
        log10_lower_bound=math.nan,
        estimators={},
        log10_replicates=(),
        replicates=replicate_table(),
        samples=None,
        details=details,
    )


def _with_quantile(result: Result, samples: Samples | None, outcome: Outcome, planner: ScorePlanner) -> Result:
    """Return the result with the quantile, its interval, its status, and the samples that lie at or beyond it.

    The result gets no quantile if the goal was not reached, or if the replicates' tail curve ends before it falls to
    the wanted probability. It gets no interval if the replicates are unreliable, unless an asymptotic formula gives
    one.
    """
    if result.status == "not-reached":
        return result
    settings, sign = planner.request.settings, planner.model.sign
    estimate = _estimate(planner, outcome.replicates)
    if estimate.value == math.inf and planner.goal.level < math.inf:
        return replace(result, status="not-reached", message="The levels ended short of p; try another seed.")
    beyond = None
    # The replicates keep samples only from the states that score at least `keeps_from`. Report the samples only if that
    # level is at or below the quantile. Otherwise the samples would cover only a part of the tail beyond the quantile.
    if samples is not None and estimate.value >= planner.goal.keeps_from:
        beyond = _samples_beyond(estimate.value, samples, outcome.replicates, sign)
    # Adding 0 turns -0.0 into 0.0.
    result = replace(result, value=sign * estimate.value + 0.0, samples=beyond)
    # An unreliable result gets no interval. The exception is a run of one replicate whose interval comes from an
    # asymptotic formula (`splitting/limit_laws.py`), since that run was marked unreliable only for having one
    # replicate. The formula does not apply if the estimate comes from a pilot (`outcome.pilots`).
    if result.status == "unreliable" and not (planner.has_limit_law and not outcome.pilots):
        return result
    low, high = (estimate.low, estimate.high) if sign > 0 else (-estimate.high, -estimate.low)
    result = replace(result, interval=(low + 0.0, high + 0.0))
    # The run may be called converged only if its interval comes from an asymptotic formula, or its replicates are
    # numerous and consistent enough. `meets(math.inf)` tests the second condition, since an infinite `rel_error` puts
    # no limit on the interval's width.
    may_converge = planner.has_limit_law or _summary(outcome.replicates, result.confidence).meets(math.inf)
    if may_converge and estimate.meets(settings.rel_error):
        return replace(result, status="converged", message="")
    if outcome.stopped_by or settings.replicates:
        message = "The error asked for needs a longer run."
    else:
        message = "The quantile is too near 0, or the edge of a tie, for a relative error."
    return replace(result, status="budget", message=message)


def _samples_beyond(level: float, samples: Samples, replicates: Sequence[Replicate], sign: float) -> Samples | None:
    """Return the samples for which `sign * score >= level`, or None if there are no usable ones.

    The weights are rescaled so that each replicate's samples have a total weight in proportion to that replicate's
    estimate of P(score >= level).
    """
    # Return no samples if any replicate has unweighted ones, as in a checkpoint from an older release. Those were drawn
    # only at or above the goal, so they would be a biased sample of the tail beyond `level`.
    are_weighted = all(r.survivors is None or r.survivors.weights is not None for r in replicates)
    rows = np.flatnonzero(sign * samples.scores >= level)
    if samples.replicates is None or not are_weighted or not len(rows):
        return None
    numbers, groups = np.unique(samples.replicates[rows], return_inverse=True)
    logs = np.array([curves.read(replicates[number].curve, np.array([level]))[0] for number in numbers])
    factors = np.exp(logs - logs.max()) / np.bincount(groups, samples.weights[rows])
    weights = samples.weights[rows] * factors[groups]
    return Samples(samples.states[rows], samples.scores[rows], weights / weights.sum(), samples.replicates[rows])
