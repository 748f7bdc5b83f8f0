"""The chance that a Markov process reaches a rare set before it stops."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

from satsplit.paths import process as calls
from satsplit.paths.choices import read_choices
from satsplit.paths.fingerprint import fingerprint
from satsplit.paths.jumps import JumpProcess
from satsplit.paths.legs import Limits
from satsplit.paths.models import EntranceModel, PathModel, TrailModel
from satsplit.paths.plan import PathPlanner
from satsplit.paths.process import Process, require_process
from satsplit.results.result import Result
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.findings import Findings
from satsplit.runs.fingerprints import differ
from satsplit.runs.identity import Identity, Stored
from satsplit.runs.keywords import known_keywords
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_whole

# A resumed run scores the samples of so many stored replicates again.
RECHECKED_REPLICATES = 8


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
    """Estimate P(the score reaches `threshold` before the path stops). A state that does both has reached it.

    process: has `start(n, rng)`, `step(states, rng)`, `score(states)` and `stopped(states)`, each on a batch.
    algorithm: "fixed-effort", "walks", "branching", "ams", "last-particle" or "ensemble". "auto" is the first, unless
        `estimator`, `branching` or `k` needs another, or the probe shows that levels of the score would mislead.
    levels: rising scores at which to split. By default a pilot run chooses them.
    branching: the children of each path that reaches a level, as one number or one for each of `levels`.
    p0: the share of paths that each level chosen by the pilot lets through.
    k: the paths that a round of "ams" replaces, with all that tie with them. By default, half.
    horizon: a path also stops after this many steps.
    paths: make `Result.samples` hold whole paths, in place of the states in which they reached the threshold.
    max_steps: a path that makes this many steps without stopping or reaching its next level is an error.
    probe: False skips the search for jumps and for ways to the threshold that score low at first.
    options: the keywords shared with `count`. `workers` is 1 unless given, and `sweeps` has no effect.
    """
    require_process(process)
    settings = _settings(options)
    choices = read_choices(threshold, settings, algorithm, levels, branching, p0, k, probe)
    if isinstance(process, JumpProcess):
        process = process.until(choices.threshold)
    require_whole("max_steps", max_steps, 1)
    if horizon is not None:
        require_whole("horizon, a number of steps,", horizon, 0)
    limits = Limits(None, int(max_steps)) if horizon is None else Limits(int(horizon), int(horizon))
    trails = paths or choices.algorithm == "ams"
    model: PathModel = TrailModel(process, limits, bool(paths)) if trails else EntranceModel(process, limits)

    planner = PathPlanner(choices, model)

    def identity() -> Identity:
        facts = {name: getattr(choices, name) for name in ("threshold", "algorithm", "goals", "branching", "p0", "k")}
        digest, steps = fingerprint(process, choices.threshold)
        facts["probe"] = None if choices.probe else False
        facts |= {"process": digest, "horizon": limits.horizon, "paths": bool(paths)}
        return Identity(
            facts, model.check_particles, marks={"the process's step": steps}, recheck=partial(_recheck, model)
        )

    advice = "try more particles, or a score that follows the way to the threshold more closely"
    problem = Problem("probability", planner.plan, lambda: Findings(planner.details), advice)
    result, outcome = estimate(problem, Run(settings, identity))
    if result.samples is not None:
        result = replace(result, samples=replace(result.samples, states=model.unpack(result.samples.states)))
    if outcome.stopped_by and not outcome.replicates:
        result = replace(result, message=f"{result.message} If paths may never stop, give a horizon.")
    return planner.doubted(result)


def _recheck(model: PathModel, stored: Stored) -> str:
    """Scores the states in which stored paths reached the threshold, which the short run seldom gets to."""
    for samples in stored.samples[:RECHECKED_REPLICATES]:
        scores = calls.score(model.process, model.last_states(samples.states))
        if (changed := differ(samples.scores, scores)).any():
            return f"a stored state scored {samples.scores[changed][0]:.15g}, and now scores {scores[changed][0]:.15g}"
    return ""


def _settings(options: Options) -> Settings:
    unknown = sorted(options.keys() - Options.__annotations__.keys())
    if unknown:
        raise TypeError(f"hitting_probability() got an unexpected keyword argument {unknown[0]!r}")
    settings = Settings(**options)
    # Threads that step in Python only wait for each other, and a user's process may not expect them.
    return replace(settings, workers=1) if settings.workers is None and settings.executor is None else settings
