"""`satsplit.hitting_probability`: the probability that a Markov process reaches a rare set before it stops.

This module checks the arguments, presents the process to the splitting engine as a model whose particles are paths, and
tells a checkpoint how to recognise the problem. `plan.py` then chooses the estimator that the replicates repeat.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

from satsplit.paths import process as calls
from satsplit.paths.choices import Choices, read_choices
from satsplit.paths.fingerprint import fingerprint
from satsplit.paths.models import EntranceModel, PathModel, TrajectoryModel
from satsplit.paths.plan import PathPlanner
from satsplit.paths.process import Process, require_process
from satsplit.paths.segments import Limits
from satsplit.results.result import Result
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.fingerprints import differ
from satsplit.runs.identity import Identity, Stored
from satsplit.runs.keywords import known_keywords
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_whole

# The number of stored replicates that are checked when a run resumes from a checkpoint. The check scores their sampled
# states again, and a few replicates are enough to reveal that the score function has been edited.
RECHECKED_REPLICATES = 8
# The advice that ends the message of a run that found no estimate, or no interval.
ADVICE = "try more particles, or a score that follows the way to the threshold more closely"


@known_keywords()
def hitting_probability(
    process: Process,
    threshold: float,
    *,
    algorithm: str = "auto",
    levels: Sequence[float] | None = None,
    branching: float | Sequence[float] | None = None,
    p0: float | None = None,
    k: int | None = None,
    horizon: int | None = None,
    paths: bool = False,
    max_steps: int = 10**6,
    probe: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Estimate the probability that the score of a Markov process reaches a threshold before the path stops.

    Paths are split at rising levels of the score, so that a very small probability becomes a product of larger ones.
    A probe first searches for what levels would miss: a rare jump that is made in one step, or a detour that scores
    low at first. If it finds one, a weighted ensemble usually makes the estimate instead. Both estimators are unbiased.

    Parameters
    ----------
    process : satsplit.paths.Process
        Any object with the methods ``start(n, rng)``, ``step(states, rng)``, ``score(states)`` and
        ``stopped(states)``, each of which works on a batch of paths. `satsplit.paths` has some ready-made ones.
    threshold : float
        The event is that the score is at least this in some state of the path. A state that both reaches the threshold
        and stops has reached it.
    algorithm : {"auto", "fixed-effort", "walks", "branching", "ams", "last-particle", "ensemble"}, default "auto"
        ``"fixed-effort"`` runs a set number of paths from each level to the next. ``"walks"`` runs paths until a set
        number have passed each level. ``"branching"`` gives each path that reaches a level a set mean number of
        children. ``"ams"``, adaptive multilevel splitting, replaces the `k` lowest paths in each round, and
        ``"last-particle"`` is the same with ``k=1``. ``"ensemble"`` is the weighted ensemble. ``"auto"`` uses fixed
        effort, and changes to the ensemble if the probe shows that splitting may miss part of the probability or would
        be much slower. With ``"auto"``, giving `branching` selects ``"branching"``, giving `k` selects ``"ams"``, and
        an `estimator` other than the default selects ``"walks"``. Giving `levels`, `p0` or `particles` rules out the
        change to the ensemble.
    levels : sequence of float, optional
        Rising scores at which to split, up to the threshold. By default a pilot run chooses them.
    branching : float or sequence of float, optional
        For ``"branching"``, the mean number of children of a path that reaches a level. Give one number, or one for
        each of the `levels` below the threshold. By default pilot runs choose them.
    p0 : float, optional
        The share of paths that should pass each level that the pilot chooses. The default is 0.15.
    k : int, optional
        For ``"ams"``, the number of paths that each round replaces, along with all that tie with them. The default is
        half of the paths.
    horizon : int, optional
        A path also stops once it has made this many steps.
    paths : bool, default False
        Keep whole paths in ``result.samples``, in place of the states in which they reached the threshold.
    max_steps : int, default 1000000
        It is an error if a path makes this many steps without stopping or reaching its next level.
    probe : bool, default True
        False skips the search for jumps and detours. If the process has one, the interval may then be far too low.

    Other Parameters
    ----------------
    rel_error : float, default 0.1
        Stop when the interval's half-width is at most this share of the estimate.
    confidence : float, default 0.95
        The confidence level of the interval.
    time_limit : float or None, default 600
        Stop after this many seconds, and return what is known by then.
    max_calls : int, optional
        A cap on the steps of all paths together, including those of the pilots and the probe.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed. By default a fresh one is drawn, and ``result.seed`` repeats the run.
    workers : int, optional
        The number of threads, by default 1. With an `executor`, it is the number of tasks that can run at once. It
        does not change the result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Run the replicates on its workers.
    checkpoint : path, optional
        Save the run to this file as it goes, and resume from the file if it exists.
    progress : bool or callable, optional
        True draws a progress bar. A function is called with a `Progress` about ten times a second.
    estimator : {"non-strict", "strict", "pure-poisson"}, default "non-strict"
        Which of Walter's three estimators gives the value. The last two need the algorithm ``"walks"``.
    particles : int, optional
        The number of paths in each stage of a replicate. For ``"walks"`` it is the number that must pass each level,
        and for ``"branching"`` and ``"ensemble"`` the number that start. By default pilot runs choose it. If it is
        given with ``"ams"``, or with `levels` (and with `branching`, for that algorithm), no pilot is needed, and then
        no probe runs either.
    sweeps : int, optional
        Accepted for consistency with the other functions. There is no need to set it, since continuing a path from a
        level is an exact draw, with no Markov chain that has to mix.
    replicates : int, optional
        Run exactly this many independent replicates, whatever `rel_error` is.

    Returns
    -------
    Result
        Read its ``status`` first. ``value`` and ``interval`` hold the probability, and ``samples`` holds states or
        paths given the event. ``details["algorithm"]`` names the estimator, and ``details["probe"]`` is ``"ran"`` or
        says why the probe did not. If the probe shows that the estimate is too low, the status is ``"unreliable"`` and
        ``log10_lower_bound`` is the probe's bound.

    Raises
    ------
    InputError
        If the process, a keyword or the checkpoint cannot be used, as when a method returns NaN or the wrong shape.
        The message names the cause.

    See Also
    --------
    probability : The probability that a score of random inputs reaches a threshold.
    satsplit.paths.Process : How to write a process.

    Notes
    -----
    To see what the pilot and the probe found, and why the estimator was chosen, set the logger ``satsplit`` to the
    level ``INFO``.

    Examples
    --------
    A queue whose server is twice as fast as the arrivals holds 12 customers before it empties with probability 1/4095:

    >>> import satsplit
    >>> from satsplit.paths import BirthDeathQueue
    >>> result = satsplit.hitting_probability(BirthDeathQueue(1, 2), 12, rng=1)
    >>> result.status, round(result.value * 4095)
    ('converged', 1)

    With ``paths=True``, the samples are whole paths that reached the threshold:

    >>> result = satsplit.hitting_probability(BirthDeathQueue(1, 2), 6, paths=True, rng=1)
    >>> result.samples.states[0][[0, -1]].tolist()
    [1, 6]
    """
    require_process(process)
    settings = Settings(**options)
    if settings.workers is None and settings.executor is None:
        # Default to one thread. A step that is written in Python holds the GIL, so more threads would gain little, and
        # the user's process may not be thread-safe.
        settings = replace(settings, workers=1)
    choices = read_choices(threshold, settings, algorithm, levels, branching, p0, k, probe)
    limits = _read_limits(horizon, max_steps, choices.threshold)
    # Store the states along each path if the user wants whole paths, or for adaptive multilevel splitting (AMS). AMS
    # chooses each level after the paths have run, so it needs every state from which a child might later branch.
    # Otherwise it is enough to store the state in which a path reaches its next level.
    keeps_trajectories = paths or choices.algorithm == "ams"
    model = TrajectoryModel(process, limits, bool(paths)) if keeps_trajectories else EntranceModel(process, limits)

    run = Run(settings, partial(_identity, model, choices, bool(paths)))
    planner = PathPlanner(run, choices, model)
    result, _ = estimate(Problem("probability", lambda _: planner.plan(), planner.findings, ADVICE), run)
    if result.samples is not None:
        result = replace(result, samples=replace(result.samples, states=model.unpack(result.samples.states)))
    return result


def _read_limits(horizon: int | None, max_steps: int, threshold: float) -> Limits:
    """Check the keywords that limit a path, and return the limits. A horizon takes the place of `max_steps`."""
    require_whole("max_steps", max_steps, 1)
    if horizon is None:
        return Limits(None, int(max_steps), threshold)
    require_whole("horizon, a number of steps,", horizon, 0)
    return Limits(int(horizon), int(horizon), threshold)


def _identity(model: PathModel, choices: Choices, whole_paths: bool) -> Identity:
    """Return the description of the problem that a checkpoint must match."""
    facts = {name: getattr(choices, name) for name in ("threshold", "algorithm", "goals", "branching", "p0", "k")}
    digest, rare_behaviour = fingerprint(model.process, choices.threshold)
    # Record the default, probe=True, as None. A checkpoint that has no "probe" entry is read as having None there, so
    # it matches a run with the default.
    facts["probe"] = None if choices.probe else False
    facts |= {"process": digest, "horizon": model.limits.horizon, "paths": whole_paths}
    marks = {"the process's step": rare_behaviour}
    return Identity(facts, model.check_particles, marks=marks, recheck=partial(_recheck, model))


def _recheck(model: PathModel, stored: Stored) -> str:
    """Return a message if the process now scores a checkpoint's samples differently, and otherwise "".

    The states checked are those in which stored paths reached the threshold. A checkpoint also recognises the process
    by a short simulation with a fixed seed (`fingerprint.py`). But that simulation seldom gets near the threshold, so
    it would miss an edit that changes the score only there.
    """
    for samples in stored.samples[:RECHECKED_REPLICATES]:
        scores = calls.score(model.process, model.last_states(samples.states))
        if (changed := differ(samples.scores, scores)).any():
            return f"a stored state scored {samples.scores[changed][0]:.15g}, and now scores {scores[changed][0]:.15g}"
    return ""
