"""What a checkpoint's records hold, as plain data, and the checks that need no model. docs/clusters.md has the layout.

The names here are part of the format. They stay when the engine's records change, and only the conversions follow.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.runs.batch import State
from satsplit.runs.pooling import Pooled
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.population import Floats, Population
from satsplit.splitting.record import NO_FAILURES, NO_SPREAD, Failures, Level, Replicate, Spread
from satsplit.splitting.stage import Curve, PerEstimator, Stage

Plain = dict[str, Any]

LEVEL = np.dtype(
    [
        # What was asked...
        ("floor", "<f8"),
        ("aim", "<f8"),
        ("particles", "<i8"),
        ("rule", "S16"),
        ("sweeps", "<i8"),
        ("step_size", "<f8"),  # NaN for a move without one
        ("survival", "<f8"),
        ("branching", "<f8"),
        ("max_draws", "<f8"),
        # ...and what came of it.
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
# No logarithm in a record is further from 0, and no count is larger.
LARGEST_LOG = 1e15
LARGEST_COUNT = 1 << 60


def dump_state(state: State) -> Plain:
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
    if "finished" in plain:
        return _load_replicate(plain["finished"])
    plain = plain["unfinished"]
    levels, curves = _load_levels(plain["levels"]), tuple(map(_load_curve, plain["curves"]))
    pool = None if plain["pool"] is None else _load_particles(plain["pool"])
    require(len(curves) == len(levels) and (pool is None) == (not levels), "an unfinished replicate lacks a part")
    require(
        all(level.log_pass.non_strict > -math.inf for level in levels),
        "a replicate goes on after a level that none passed",
    )
    require(pool is None or pool.scores.min() >= levels[-1].goal, "particles lie below their level")
    parents = tuple(plain["parents"])
    _check_parents(parents, levels, len(pool or ()))
    if (eve_indices := plain.get("founders")) is not None:
        fits = isinstance(eve_indices, np.ndarray) and eve_indices.dtype == np.int64
        require(fits and eve_indices.shape == (len(pool or ()),), "particles and their families differ in number")
    below = None if plain.get("below") is None else _load_particles(plain["below"])
    require(below is None or below.weights is not None, "a sample of the levels passed has no weights")
    return PartialReplicate(
        pool, levels, curves, parents, tuple(map(_load_replicate, plain["factors"])), eve_indices, below
    )


def _dump_replicate(replicate: Replicate) -> Plain:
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
    log_estimates = PerEstimator._make(map(_log, plain["log_estimates"]))
    levels, curve = _load_levels(plain["levels"]), _load_curve(plain["curve"])
    require(len(levels) > 0, "a finished replicate has no level")
    samples = None if plain["samples"] is None else _load_particles(plain["samples"])
    parts = log_estimates, levels, curve, samples, count(plain["work"])
    spread = Spread(*plain.get("spread", NO_SPREAD))
    require(all(type(moment) is float and 0 <= moment < LARGEST_LOG for moment in spread), "a spread is impossible")
    failures = _load_failures(*plain.get("failures", NO_FAILURES))
    if (block := plain["block"]) is None:
        require(samples is None or log_estimates.non_strict > -math.inf, "a replicate that failed has samples")
        return Replicate(*parts, spread=spread, failures=failures)
    log_total, squares = _log(block["log_total"]), _load_curve({**plain["curve"], "log_tail": block["log_squares"]})
    require(samples is None or log_total > -math.inf, "a block of replicates that failed has samples")
    return Pooled(*parts, count(block["members"], 1), log_total, squares.log_tail, spread=spread, failures=failures)


def _load_failures(calls: Any, log_probability: Any) -> Failures:
    return Failures(count(calls), _log(log_probability))


def _dump_levels(levels: Sequence[Level]) -> np.ndarray:
    def row(level: Level) -> tuple[Any, ...]:
        stage = level.stage
        step_size = math.nan if stage.step_size is None else stage.step_size
        asked = stage.floor, stage.goal, stage.particles, stage.rule, stage.sweeps, step_size, stage.survival
        found = level.goal, level.log_pass, level.draws, level.counts, level.work, level.acceptance
        return *asked, stage.branching, stage.max_draws, *found, level.autocorrelation, level.variance, *level.failures

    return np.array(list(map(row, levels)), LEVEL)


def _load_levels(table: Any) -> tuple[Level, ...]:
    require(isinstance(table, np.ndarray) and table.dtype == LEVEL and table.ndim == 1, "levels are not a table")
    return tuple(map(_load_level, table.tolist()))


def _load_level(row: tuple[Any, ...]) -> Level:
    floor, aim, particles, rule, sweeps, step_size, survival, branching, max_draws, *found = row
    goal, log_pass, draws, counts, work, acceptance, autocorrelation, variance, *failures = found
    require(floor <= goal <= aim, "a level lies outside its stage")
    require(0 < survival <= 1 and 0 < branching < math.inf, "a stage has impossible shares")
    require(not (acceptance < 0 or acceptance > 1 or variance < 0 or variance > 1), "a level has impossible rates")
    require(not abs(autocorrelation) > LARGEST_COUNT, "an autocorrelation time is impossible")
    step_size = None if math.isnan(step_size) else step_size
    sizes = count(particles, 1), rule.decode(), count(sweeps, 1)
    stage = Stage(floor, aim, *sizes, step_size, survival, branching, int(max_draws))
    log_pass = PerEstimator(*map(_log, log_pass.tolist()))
    stays, states, records = map(count, counts.tolist())
    tallies = count(draws), (stays, states, records), count(work)
    rates = acceptance, autocorrelation, variance
    return Level(stage, goal, log_pass, *tallies, *rates, _load_failures(*failures))


def _dump_curve(curve: Curve) -> Plain:
    return {"levels": np.asarray(curve.levels, float), "log_tail": np.asarray(curve.log_tail, float)}


def _load_curve(plain: Plain) -> Curve:
    levels = _vector(plain["levels"], "a curve's levels")
    log_tail = _vector(plain["log_tail"], "a curve's heights", len(levels))
    if len(levels):
        require((levels[1:] >= levels[:-1]).all(), "a curve's levels do not rise")
        require(np.abs(log_tail[log_tail > -math.inf]).max(initial=0) < LARGEST_LOG, "a curve's heights are impossible")
    return Curve(levels, log_tail)


def _dump_particles(population: Population) -> Plain:
    weights = None if population.weights is None else np.asarray(population.weights, float)
    return {"states": population.states, "scores": np.asarray(population.scores, float), "weights": weights}


def _load_particles(plain: Plain) -> Population:
    states, scores, weights = plain["states"], _vector(plain["scores"], "scores"), plain["weights"]
    fits = isinstance(states, np.ndarray) and states.shape[:1] == scores.shape
    require(fits and len(scores) > 0, "particles and their scores differ in number")
    if weights is not None:
        weights = _vector(weights, "weights", len(scores))
        require(weights.min() > 0 and 1e-100 < weights.max() < 1e100, "weights are not positive and finite")
    return Population(states, scores, weights)


def _check_parents(parents: Sequence[Any], levels: Sequence[Level], survivors: int) -> None:
    """Each level's survivors point into those of the level before. The first level's come from the law."""
    require(len(parents) in (0, len(levels)) and all(links is None for links in parents[:1]), "ancestry is incomplete")
    for links in reversed(parents[1:]):
        fits = isinstance(links, np.ndarray) and links.dtype == np.int64 and links.ndim == 1
        require(fits and len(links) >= survivors and links.min() >= 0, "ancestry points outside a level")
        survivors = int(links.max()) + 1
    if len(parents) > 1:
        first = levels[0].stage
        require(survivors <= min(levels[0].draws, 1024 * first.particles * first.sweeps), "ancestry points outside")


def _vector(values: Any, what: str, length: int | None = None) -> Floats:
    fits = isinstance(values, np.ndarray) and values.dtype == float and values.ndim == 1
    require(fits and length in (None, len(values)), f"{what} have the wrong shape")
    require(not len(values) or not np.isnan(values).any(), f"{what} hold NaN")
    return values


def _log(value: Any) -> float:
    require(type(value) is float and (abs(value) < LARGEST_LOG or value == -math.inf), "a logarithm is impossible")
    return value


def count(value: Any, least: int = 0) -> int:
    require(type(value) is int and least <= value <= LARGEST_COUNT, "a count is impossible")
    return value


def _load_points(points: Any) -> Floats:
    require(isinstance(points, np.ndarray) and points.dtype == float and points.ndim == 2, "points are not a table")
    require((np.abs(points) < LARGEST_LOG).all(), "points are impossible")
    return points


# The parts of a tuning step's value, by the name under which each is stored.
PARTS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "log": (float, float, _log),
    "points": (np.ndarray, np.asarray, _load_points),
    "level": (Level, lambda level: _dump_levels([level]), lambda table: _load_levels(table)[0]),
    "curve": (Curve, _dump_curve, _load_curve),
    "particles": (Population, _dump_particles, _load_particles),
}


def dump_parts(parts: Sequence[Any]) -> list[Plain]:
    return [{name: dump(part) for name, (kind, dump, _) in PARTS.items() if isinstance(part, kind)} for part in parts]


def load_parts(plain: Sequence[Plain]) -> tuple[Any, ...]:
    return tuple(PARTS[name][2](value) for part in plain for name, value in part.items())
