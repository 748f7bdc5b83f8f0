"""The algorithms by name: which keywords each takes, and the scheme that it runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings, require_between, require_choice, require_whole
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.splitting.adaptive import Steered, subset_size, walk_count
from satsplit.scores.splitting.adaptive_pilot import Rung
from satsplit.scores.splitting.budget import affordable
from satsplit.scores.splitting.ladder import branching_ladder, ladder, with_best_moves
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

KEYWORDS = {
    "auto": ("levels", "p0"),
    "importance": ("levels", "p0"),
    "walks": ("levels", "p0"),
    "fixed-effort": ("levels", "p0"),
    "branching": ("levels", "branching"),
    "subset": ("p0", "pilot"),
    "ams": ("k",),
    "last-particle": (),
    "monte-carlo": (),
}
LADDER_RULES = {"auto": None, "importance": None, "walks": "walks", "fixed-effort": "chains"}


@dataclass(frozen=True)
class Algorithm:
    name: str
    levels: tuple[float, ...] | None = None  # rising, as the engine sees them, and short of the goal
    branching: tuple[float, ...] | None = None
    p0: float = policy.SURVIVAL
    k: int | None = None
    pilot: bool = False

    @property
    def on_a_ladder(self) -> bool:
        """Whether the pilot fixes everything, the move at each level included."""
        return "levels" in KEYWORDS[self.name]

    def may_fit_density(self, model: ScoreModel, settings: Settings) -> bool:
        """Under "auto", a move or a number that only splitting has is a wish for splitting."""
        return self.name == "importance" or (self.is_automatic(settings) and model.inputs.default_move)

    def is_automatic(self, settings: Settings) -> bool:
        for_splitting = self.levels is not None or self.p0 != policy.SURVIVAL or settings.particles or settings.sweeps
        return self.name == "auto" and not for_splitting

    def needs_adaptive_pilot(self, settings: Settings) -> bool:
        if self.name in ("subset", "ams", "last-particle"):
            return self.pilot or settings.particles is None
        return self.name != "monte-carlo"

    def plan(self, model: ScoreModel, goal: float, rungs: Sequence[Rung], run: Run) -> tuple[ScoreModel, Scheme]:
        if self.on_a_ladder:
            model, rungs = with_best_moves(model, rungs)
            if self.name == "branching":
                return model, branching_ladder(model, rungs, self.branching, run)
            return model, ladder(model, rungs, LADDER_RULES[self.name], run)
        if self.name == "subset":
            return model, self._subset(model, goal, rungs, run)
        if self.name == "monte-carlo":
            draws = min(policy.MONTE_CARLO_DRAWS, model.inputs.capacity)
            draws = run.settings.particles or max(int(draws * affordable(draws, 0, run)), 1)
            return model, Ladder((Stage(-math.inf, goal, draws),))
        return model, self._walk_by_walk(model, goal, rungs, run)

    def _subset(self, model: ScoreModel, goal: float, rungs: Sequence[Rung], run: Run) -> Scheme:
        size = run.settings.particles or subset_size(rungs, model.inputs.capacity, run)
        length = run.settings.sweeps or round(1 / self.p0)
        stage = Stage(-math.inf, goal, max(size // length, 1), "quantile", length, model.first_step, self.p0)
        if not self.pilot:
            return Steered(stage, largest_step=model.largest_step)
        stage = replace(stage, rule="chains")
        return Ladder(tuple(replace(stage, floor=r.floor, goal=r.goal, step_size=r.step_size) for r in rungs))

    def _walk_by_walk(self, model: ScoreModel, goal: float, rungs: Sequence[Rung], run: Run) -> Scheme:
        sweeps = (
            1 if model.exact else run.settings.sweeps or max((r.sweeps for r in rungs), default=policy.CHAIN_LENGTH)
        )
        size = run.settings.particles or max(walk_count(rungs, sweeps, model.inputs.capacity, run), 2 * (self.k or 1))
        if self.name == "ams":
            rule, survival = "replacement", 1 - (self.k or max(size // 10, 1)) / size
        else:
            rule, survival = "last-particle", policy.LAST_PARTICLE_SURVIVAL
        stage = Stage(-math.inf, goal, size, rule, sweeps, model.first_step, survival)
        return Steered(stage, largest_step=model.largest_step)


def read_algorithm(name: str, settings: Settings, sign: float, threshold: float, **keywords: Any) -> Algorithm:
    """`threshold` is in the user's units. Keywords that are None were not given."""
    require_choice("algorithm", name, tuple(KEYWORDS))
    given = {key: value for key, value in keywords.items() if value is not None}
    if name == "auto" and "branching" in given:
        name = "branching"
    for key in given:
        if key not in KEYWORDS[name]:
            takers = " or ".join(repr(other) for other, keys in KEYWORDS.items() if key in keys)
            raise InputError(f"{key} belongs to algorithm={takers}, not to {name!r}")
    if settings.estimator != "non-strict":
        if name not in ("auto", "walks"):
            raise InputError(f"estimator={settings.estimator!r} belongs to algorithm='walks', not to {name!r}")
        name = "walks"
    if "p0" in given:
        require_between("p0", given["p0"], 0, 1)
    if "k" in given:
        require_whole("k", given["k"], 1)
        if given["k"] >= (settings.particles or math.inf):
            raise InputError(f"k must be less than particles ({settings.particles}), not {given['k']}")
    if "levels" in given:
        given["levels"] = _read_levels(given["levels"], sign, threshold)
    if "branching" in given:
        given["branching"] = _read_branching(given["branching"], given.get("levels"))
    return Algorithm(name, **given)


def _read_levels(levels: Any, sign: float, threshold: float) -> tuple[float, ...]:
    try:
        rising = sign * np.asarray(levels, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"levels must be a list of numbers: {error}") from error
    if rising.ndim != 1 or not np.isfinite(rising).all() or (np.diff(rising) <= 0).any():
        raise InputError(f"levels must be finite numbers that {'rise' if sign > 0 else 'fall'}, not {levels!r}")
    if (rising > sign * threshold).any():
        raise InputError(f"the level {sign * rising[-1]} lies beyond the threshold {threshold}")
    return tuple(rising[rising < sign * threshold].tolist())


def _read_branching(branching: Any, levels: tuple[float, ...] | None) -> tuple[float, ...]:
    if levels is None:
        raise InputError("branching factors need the levels at which to branch: give levels")
    factors: Any = [branching] * len(levels) if isinstance(branching, Real) else branching
    if np.shape(factors) != (len(levels),):
        raise InputError(
            f"branching must be a number, or one for each of the {len(levels)} levels before the threshold"
        )
    for factor in factors:
        require_between("a branching factor", factor, 0, math.inf)
    return tuple(float(factor) for factor in factors)
