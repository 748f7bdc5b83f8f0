"""Converts the engine's records to the plain data that a checkpoint stores, and back.

Plain data is numbers, text, None, lists, tuples, dictionaries and NumPy arrays. The dictionary keys and column names
here are part of the file format, which docs/internals/checkpoints.md describes, so they stay as they are when the
engine's classes change. Each `load` function also makes the checks that need no model, and raises `ValueError` for data
that no run could have written.

To save space in a long run, `runs/pooling.py` merges the tail curves and samples of each block of consecutive
replicates into the block's last replicate, which is then a `Pooled` one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.runs.batch import State
from satsplit.runs.checkpoint.value_checks import (
    LARGEST_COUNT,
    LARGEST_LOG,
    checked_count,
    checked_log,
    checked_points,
    checked_vector,
)
from satsplit.runs.pooling import Pooled
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.population import Population
from satsplit.splitting.record import NO_FAILURES, NO_SPREAD, Failures, Level, Replicate, Spread
from satsplit.splitting.stage import Curve, PerEstimator, Stage

Plain = dict[str, Any]

# The columns of the table that stores a replicate's `Level` records, with one row for each stage. "log_pass" and
# "counts" each hold three numbers: those of the strict, the non-strict and the pure-Poisson estimator.
LEVEL = np.dtype(
    [
        # These columns hold the level's `Stage`, which is what was planned. The stage's goal is stored as "aim".
        ("floor", "<f8"),
        ("aim", "<f8"),
        ("particles", "<i8"),
        ("rule", "S16"),
        ("sweeps", "<i8"),
        ("step_size", "<f8"),  # This is NaN for a move that has no step size.
        ("survival", "<f8"),
        ("branching", "<f8"),
        ("max_draws", "<f8"),
        # These columns hold the other fields of the `Level`, which are what the stage found.
        ("goal", "<f8"),
        ("log_pass", "<f8", (3,)),
        ("draws", "<i8"),
        ("counts", "<i8", (3,)),
        ("work", "<i8"),
        ("acceptance", "<f8"),
        ("autocorrelation", "<f8"),
        ("variance", "<f8"),
        ("failures", "<i8"),
        ("log_failing", "<f8"),
    ]
)
# The factor in a sanity check on a stored genealogy. The first stage is assumed to have at most
# `MOST_SURVIVORS_FACTOR * particles * sweeps` survivors. A parent index beyond that is treated as damage, so that a
# wrong index cannot make the engine allocate a huge array.
MOST_SURVIVORS_FACTOR = 1024
# The bound on stored particle weights. The largest weight in a population must lie between `1 / WEIGHT_RANGE` and
# `WEIGHT_RANGE`, so that a sum of squared weights neither overflows nor underflows.
WEIGHT_RANGE = 1e100


def dump_state(state: State) -> Plain:
    """Return a finished or unfinished replicate as plain data."""
    if isinstance(state, Replicate):
        return {"finished": _dump_replicate(state)}
    return {
        "unfinished": {
            "pool": state.pool and _dump_particles(state.pool),
            "levels": _dump_levels(state.levels),
            "curves": list(map(_dump_curve, state.curves)),
            "parents": list(state.parents),
            "founders": state.eve_indices,
            "below": state.below and _dump_particles(state.below),
            "factors": list(map(_dump_replicate, state.finished)),
        }
    }


def load_state(plain: Plain) -> State:
    """Check and rebuild the replicate that `dump_state` turned into this plain data."""
    return _load_replicate(plain["finished"]) if "finished" in plain else _load_unfinished(plain["unfinished"])


def _load_unfinished(plain: Plain) -> PartialReplicate:
    """Check and rebuild a replicate that was saved between two stages."""
    levels = _load_levels(plain["levels"])
    curves = tuple(map(_load_curve, plain["curves"]))
    pool = None if plain["pool"] is None else _load_particles(plain["pool"])
    require(len(curves) == len(levels) and (pool is None) == (not levels), "an unfinished replicate lacks a part")
    all_passed = all(level.log_pass.non_strict > -math.inf for level in levels)
    require(all_passed, "a replicate goes on after a level that none passed")
    require(pool is None or pool.scores.min() >= levels[-1].goal, "particles lie below their level")
    parents = tuple(plain["parents"])
    _check_parents(parents, levels, len(pool or ()))
    if (eve_indices := plain.get("founders")) is not None:
        fits = isinstance(eve_indices, np.ndarray) and eve_indices.dtype == np.int64
        require(fits and eve_indices.shape == (len(pool or ()),), "particles and their Eve indices differ in number")
    below = None if plain.get("below") is None else _load_particles(plain["below"])
    require(below is None or below.weights is not None, "a sample of the levels passed has no weights")
    finished = tuple(map(_load_replicate, plain["factors"]))
    return PartialReplicate(pool, levels, curves, parents, finished, eve_indices, below)


def _check_parents(parents: Sequence[Any], levels: Sequence[Level], survivors: int) -> None:
    """Check a stored genealogy, from the last level, which has `survivors` particles, back to the first.

    `parents[i][j]` is the index, among the survivors of level i - 1, of the parent of survivor j of level i. The first
    level's particles were drawn afresh, so its entry is None.
    """
    require(len(parents) in (0, len(levels)) and all(links is None for links in parents[:1]), "ancestry is incomplete")
    for links in reversed(parents[1:]):
        fits = isinstance(links, np.ndarray) and links.dtype == np.int64 and links.ndim == 1
        require(fits and len(links) >= survivors and links.min() >= 0, "ancestry points outside a level")
        # The previous level must have had at least this many survivors, for these parent indices to be valid.
        survivors = int(links.max()) + 1
    if len(parents) > 1:
        first = levels[0]
        most = min(first.draws, MOST_SURVIVORS_FACTOR * first.stage.particles * first.stage.sweeps)
        require(survivors <= most, "ancestry points outside a level")


def _dump_replicate(replicate: Replicate) -> Plain:
    """Return a finished replicate as plain data. For a `Pooled` replicate, include the sums over its block."""
    block = None
    if isinstance(replicate, Pooled):
        block = {"members": replicate.members, "log_total": replicate.log_total, "log_squares": replicate.log_squares}
    return {
        "log_estimates": tuple(map(float, replicate.log_estimates)),
        "work": int(replicate.work),
        "spread": tuple(map(float, replicate.spread)),
        "failures": (int(replicate.failures.calls), float(replicate.failures.log_probability)),
        "levels": _dump_levels(replicate.levels),
        "curve": _dump_curve(replicate.curve),
        "samples": replicate.survivors and _dump_particles(replicate.survivors),
        "block": block,
    }


def _load_replicate(plain: Plain) -> Replicate:
    """Check and rebuild a finished replicate. The result is `Pooled` if the data has the sums over a block."""
    log_estimates = PerEstimator(*map(checked_log, plain["log_estimates"]))
    levels = _load_levels(plain["levels"])
    require(len(levels) > 0, "a finished replicate has no level")
    samples = None if plain["samples"] is None else _load_particles(plain["samples"])
    fields = log_estimates, levels, _load_curve(plain["curve"]), samples, checked_count(plain["work"])
    spread = Spread(*plain.get("spread", NO_SPREAD))
    require(all(type(moment) is float and 0 <= moment < LARGEST_LOG for moment in spread), "a spread is impossible")
    failures = _load_failures(*plain.get("failures", NO_FAILURES))
    if (block := plain["block"]) is None:
        require(samples is None or log_estimates.non_strict > -math.inf, "a replicate that failed has samples")
        return Replicate(*fields, spread=spread, failures=failures)
    log_total = checked_log(block["log_total"])
    require(samples is None or log_total > -math.inf, "a block of replicates that failed has samples")
    log_squares = _load_curve({**plain["curve"], "log_tail": block["log_squares"]}).log_tail
    members = checked_count(block["members"], 1)
    return Pooled(*fields, members, log_total, log_squares, spread=spread, failures=failures)


def _load_failures(calls: Any, log_probability: Any) -> Failures:
    return Failures(checked_count(calls), checked_log(log_probability))


def _dump_levels(levels: Sequence[Level]) -> np.ndarray:
    """Return the levels as a table with the columns of `LEVEL`."""

    def row(level: Level) -> tuple[Any, ...]:
        stage = level.stage
        step_size = math.nan if stage.step_size is None else stage.step_size
        return (
            *(stage.floor, stage.goal, stage.particles, stage.rule, stage.sweeps, step_size),
            *(stage.survival, stage.branching, stage.max_draws),
            *(level.goal, level.log_pass, level.draws, level.counts, level.work),
            *(level.acceptance, level.autocorrelation, level.variance, *level.failures),
        )

    return np.array(list(map(row, levels)), LEVEL)


def _load_levels(table: Any) -> tuple[Level, ...]:
    require(isinstance(table, np.ndarray) and table.dtype == LEVEL and table.ndim == 1, "levels are not a table")
    return tuple(map(_load_level, table.tolist()))


def _load_level(row: tuple[Any, ...]) -> Level:
    """Check and rebuild one level from a row with the columns of `LEVEL`."""
    floor, aim, particles, rule, sweeps, step_size, survival, branching, max_draws, *found = row
    goal, log_pass, draws, counts, work, acceptance, autocorrelation, variance, *failures = found
    require(floor <= goal <= aim, "a level lies outside its stage")
    require(0 < survival <= 1 and 0 < branching < math.inf, "a stage has impossible shares")
    # Acceptance, variance and autocorrelation may validly be NaN, so their tests are negated to let NaN pass.
    require(not (acceptance < 0 or acceptance > 1 or variance < 0 or variance > 1), "a level has impossible rates")
    require(not abs(autocorrelation) > LARGEST_COUNT, "an autocorrelation time is impossible")
    step_size = None if math.isnan(step_size) else step_size
    particles, sweeps = checked_count(particles, 1), checked_count(sweeps, 1)
    stage = Stage(floor, aim, particles, rule.decode(), sweeps, step_size, survival, branching, int(max_draws))
    strict, non_strict, pure_poisson = map(checked_count, counts.tolist())
    return Level(
        stage,
        goal,
        PerEstimator(*map(checked_log, log_pass.tolist())),
        checked_count(draws),
        (strict, non_strict, pure_poisson),
        checked_count(work),
        acceptance,
        autocorrelation,
        variance,
        _load_failures(*failures),
    )


def _dump_curve(curve: Curve) -> Plain:
    return {"levels": np.asarray(curve.levels, float), "log_tail": np.asarray(curve.log_tail, float)}


def _load_curve(plain: Plain) -> Curve:
    """Check and rebuild a tail curve, whose levels must be in rising order."""
    levels = checked_vector(plain["levels"], "a curve's levels")
    log_tail = checked_vector(plain["log_tail"], "a curve's heights", len(levels))
    if len(levels):
        require((levels[1:] >= levels[:-1]).all(), "a curve's levels do not rise")
        require(np.abs(log_tail[log_tail > -math.inf]).max(initial=0) < LARGEST_LOG, "a curve's heights are impossible")
    return Curve(levels, log_tail)


def _dump_particles(population: Population) -> Plain:
    weights = None if population.weights is None else np.asarray(population.weights, float)
    return {"states": population.states, "scores": np.asarray(population.scores, float), "weights": weights}


def _load_particles(plain: Plain) -> Population:
    """Check and rebuild a population. Only the number of its states is checked, since their form is up to the model."""
    states, weights = plain["states"], plain["weights"]
    scores = checked_vector(plain["scores"], "scores")
    fits = isinstance(states, np.ndarray) and states.shape[:1] == scores.shape
    require(fits and len(scores) > 0, "particles and their scores differ in number")
    if weights is not None:
        weights = checked_vector(weights, "weights", len(scores))
        in_range = 1 / WEIGHT_RANGE < weights.max() < WEIGHT_RANGE
        require(weights.min() > 0 and in_range, "weights are not positive and finite")
    return Population(states, scores, weights)


@dataclass(frozen=True)
class _Conversion:
    """The functions that convert values of one type to plain data and back."""

    kind: type
    dump: Callable[[Any], Any]
    load: Callable[[Any], Any]


# The types that a checkpoint can store in the result of a tuning step (an expensive computation of the planner), keyed
# by their names in the file. Such a result is a tuple, and its items are called parts.
PARTS = {
    "log": _Conversion(float, float, checked_log),
    "points": _Conversion(np.ndarray, np.asarray, checked_points),
    "level": _Conversion(Level, lambda level: _dump_levels([level]), lambda table: _load_levels(table)[0]),
    "curve": _Conversion(Curve, _dump_curve, _load_curve),
    "particles": _Conversion(Population, _dump_particles, _load_particles),
}


def dump_parts(parts: Sequence[Any]) -> list[Plain]:
    """Return the tuple from a tuning step as plain data.

    Each item becomes a dictionary with one entry, whose key is the name of the item's type in `PARTS`.
    """
    return [{name: how.dump(part) for name, how in PARTS.items() if isinstance(part, how.kind)} for part in parts]


def load_parts(plain: Sequence[Plain]) -> tuple[Any, ...]:
    """Check and rebuild the value that `dump_parts` turned into this plain data."""
    return tuple(PARTS[name].load(value) for part in plain for name, value in part.items())
