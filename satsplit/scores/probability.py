"""`satsplit.probability`: the probability that a score of random inputs reaches a threshold.

This module checks the arguments and hands them to the planner, in `planner.py`. The engine knows only events of the
form `score >= goal`, so a lower tail is negated, and a strict inequality gets the next float as its goal.
"""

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
from satsplit.scores.inputs.specification import Conditional, read_inputs
from satsplit.scores.planner import ScorePlanner
from satsplit.scores.request import inputs_in_time, read_request
from satsplit.scores.splitting.algorithms import read_algorithm
from satsplit.scores.splitting.limit_laws import chain_variance, with_limit_law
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
    """Estimate P(score(X) >= threshold) for random inputs X, however small it is, with a confidence interval.

    A pilot run finds a way to the event by multilevel splitting. Independent replicates then make the estimate, by
    importance sampling where that is cheaper and passes its checks, and otherwise by splitting. The score's values may
    be continuous, discrete or mixed.

    Parameters
    ----------
    score : callable or scipy.LowLevelCallable
        A function from an ``(n, d)`` array of inputs to n values, or from one point to one value with
        ``vectorized=False``. A compiled score has the signature ``double (int, double *)``, with or without a last
        ``void *``, and must be thread-safe. A score must give the same value whenever it gets the same input.
    threshold : float
        The value that the score must reach.
    inputs : int, list, dict, Faults, Subset, Permutation or callable
        The distribution of X. A number d stands for d independent standard normals. A list holds `scipy.stats`
        distributions and constants. With a dictionary of those, the score gets a dictionary of arrays. `Faults`,
        `Subset` and `Permutation` are in `satsplit.scores`. A function ``sample(n, rng)`` is your own sampler, which
        needs `move` or `conditional`.
    event : {">=", ">", "<=", "<"}, default ">="
        How the score is compared with the threshold. Write a limit state as ``threshold=0, event="<="``.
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
        One of the following. The three that place their levels as they go have a bias of order ``1 / particles``
        under Markov moves.

        - ``"auto"`` chooses between importance sampling and splitting at fixed levels. Giving `move`, `levels`, `p0`,
          `particles` or `sweeps` asks for splitting.
        - ``"importance"`` is importance sampling from a density that is fitted to the event.
        - ``"walks"`` is Walter's increasing random walks, at fixed levels.
        - ``"fixed-effort"`` runs a set number of Markov chains at each fixed level.
        - ``"branching"`` gives each survivor of a fixed level a set mean number of children.
        - ``"subset"`` is subset simulation, which places its levels as it goes.
        - ``"ams"`` is adaptive multilevel splitting, which does so too.
        - ``"last-particle"`` is ``"ams"`` with ``k=1``.
        - ``"monte-carlo"`` makes plain draws.
    levels : sequence of float, optional
        The fixed levels, in the score's units and running towards the threshold. By default a pilot run places them.
    branching : float or sequence of float, optional
        The mean number of children of a survivor under ``"branching"``: one number, or one for each of `levels` before
        the threshold. It needs `levels`. The default keeps the size of the population steady.
    p0 : float, default 0.1
        The share of the states that should pass each level. It is for ``"auto"``, ``"importance"``, ``"walks"``,
        ``"fixed-effort"`` and ``"subset"``.
    k : int, optional
        The number of particles that each round of ``"ams"`` replaces. The default is a tenth of them.
    pilot : bool, default False
        Have ``"subset"`` take its levels from a pilot run, which removes its bias.
    value_correlation : array_like or pandas.DataFrame, optional
        The correlation matrix of the inputs' values themselves (Nataf's model), in place of `correlation`.
    system : {"series", "parallel"}, optional
        Say that the score returns a column for each of several margins, in any units. The event is then that any
        margin (``"series"``) or every margin (``"parallel"``) meets the threshold.
    on_error : {"raise", "event", "miss"}, default "raise"
        What to do about a NaN or an exception at one input: end the run, count the input as part of the event, or
        count it as outside the event.
    probe : bool, default True
        Search in all directions for parts of the event that the score leads away from. The search calls the score at
        inputs far less likely than the event. With False it never does, and may miss such parts without warning.

    Other Parameters
    ----------------
    rel_error : float, default 0.1
        Stop when the interval's half-width is at most this share of the estimate.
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
        Which of Walter's three estimators gives the value. Any but the default needs ``"walks"``, or selects it.
    particles, sweeps : int, optional
        The particles at each level, and the Markov moves for each draw. By default a pilot run chooses them. Under
        ``"importance"``, `particles` is the number of draws in a replicate.
    replicates : int, optional
        Run exactly this many independent replicates, whatever `rel_error` is.

    Returns
    -------
    Result
        Read its ``status`` first. ``value`` and ``interval`` hold the estimate, and ``log10`` holds it even below the
        smallest float. ``tail`` gives the probability of each lower level, and ``samples`` are draws given the event.

    Raises
    ------
    InputError
        If an argument or the checkpoint cannot be used, or the score gives NaN or a wrong shape. The message names the
        cause.

    See Also
    --------
    quantile : The threshold that is reached with a given probability.
    hitting_probability : The probability that a Markov process reaches a threshold before it stops.

    Notes
    -----
    To see what each pilot run costs and finds, and why an estimator is chosen, set the logger ``satsplit`` to the level
    ``INFO``.

    Examples
    --------
    The sum of four standard normals reaches 12 with a probability of 9.9e-10:

    >>> import satsplit
    >>> result = satsplit.probability(lambda x: x.sum(axis=1), 12, inputs=4, rng=1)
    >>> result.status, round(result.log10)
    ('converged', -9)

    A beam fails if its strength is below its load. The score gets named inputs as a dictionary:

    >>> from scipy import stats
    >>> inputs = {"strength": stats.norm(10, 0.6), "load": stats.norm(6, 0.8)}
    >>> beam = satsplit.probability(lambda v: v["strength"] - v["load"], 0, inputs, event="<=", rng=1)
    >>> round(beam.reliability_index, 1)
    4.0
    >>> {name: round(factor, 2) for name, factor in beam.details["importance_factors"].items()}
    {'strength': 0.36, 'load': 0.64}
    """
    require_choice("event", event, (">=", ">", "<=", "<"))
    sign = 1.0 if ">" in event else -1.0
    goal = _goal(threshold, sign, strict="=" not in event)
    read = partial(read_inputs, inputs, correlation, move, conditional, value_correlation)
    if isinstance(prepared := inputs_in_time(read, Settings(**options), algorithm), Result):
        return prepared
    checked_inputs, settings = prepared
    request = read_request(score, checked_inputs, sign, vectorized, on_error, probe, settings, system)
    if system is not None and (levels is not None or math.isinf(goal)):
        raise InputError("a system's margins have units of their own, so it takes a finite threshold and no levels")
    chosen = read_algorithm(
        algorithm, request.settings, sign, float(threshold), levels=levels, branching=branching, p0=p0, k=k, pilot=pilot
    )
    planner = ScorePlanner(request, chosen, goal)
    result, outcome = planner.run()
    # The formulas below hold only for replicates of the chosen algorithm. So skip them if the event was not reached, or
    # if the estimate comes from a pilot.
    if result.status == "not-reached" or outcome.pilots:
        return result
    if planner.has_limit_law:
        return with_limit_law(result, outcome.replicates[0], request.settings)
    if chosen.name in ("subset", "fixed-effort"):
        return replace(result, details={**result.details, "formula_variance": chain_variance(result)})
    return result


def _goal(threshold: Any, sign: float, strict: bool) -> float:
    """Check the threshold, and return the goal for which the event is `sign * score >= goal`."""
    if getattr(threshold, "shape", None) == ():
        threshold = threshold.item()
    if not isinstance(threshold, Real) or math.isnan(threshold):
        raise InputError(f"the threshold must be a number, not {threshold!r}")
    goal = sign * float(threshold)
    if strict and goal == math.inf:
        raise InputError(f"no score lies strictly beyond the threshold {threshold}")
    return above(goal) if strict else goal
