"""The algorithms that `probability` and `quantile` offer: the keywords that each takes, and the scheme that it runs.

Most of the algorithms run on a ladder, whose levels the adaptive pilot fixes beforehand (`ladder.py`). Subset
simulation, adaptive multilevel splitting (AMS) and the last particle algorithm place their own levels (`adaptive.py`).
Plain Monte Carlo is a ladder of one stage. `docs/scores.md` compares the algorithms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from satsplit.errors import InputError
from satsplit.runs.algorithms import AlgorithmTable, read_algorithm_keywords
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.scores import policy
from satsplit.scores.model import ScoreModel
from satsplit.scores.splitting.adaptive import AdaptiveStepSize, ams_size, subset_size
from satsplit.scores.splitting.adaptive_pilot import TunedStage
from satsplit.scores.splitting.budget import affordable_share
from satsplit.scores.splitting.ladder import branching_ladder, ladder, with_best_moves
from satsplit.splitting.schemes import Ladder, Scheme
from satsplit.splitting.stage import Stage

# The table of the algorithms for scores. `keywords` lists the optional keywords that each algorithm accepts.
# `selected_by` says that passing the keyword `branching` with `algorithm="auto"` selects the algorithm "branching".
# Passing `k` with "auto" is an error, and deliberately does not select "ams": AMS is biased under Markov moves, and a
# user who leaves the choice to "auto" must get an unbiased estimate.
ALGORITHMS = AlgorithmTable(
    keywords={
        "auto": ("levels", "p0"),
        "importance": ("levels", "p0"),
        "walks": ("levels", "p0"),
        "fixed-effort": ("levels", "p0"),
        "branching": ("levels", "branching"),
        "subset": ("p0", "pilot"),
        "ams": ("k",),
        "last-particle": (),
        "monte-carlo": (),
    },
    selected_by={"branching": "branching"},
)
# For each algorithm that runs on a ladder, the engine's rule for crossing the stages: "chains" runs a set number of
# Markov chains, and "walks" draws until a set number of states pass. None means that one of the two is chosen for each
# stage. The algorithm "branching" is not listed, since `branching_ladder` builds its ladder.
LADDER_RULES = {"auto": None, "importance": None, "walks": "walks", "fixed-effort": "chains"}


@dataclass(frozen=True)
class Algorithm:
    """The algorithm that the user asked for, with its checked keywords."""

    name: str
    # The user's levels short of the threshold. They rise, because those of a lower tail have been negated.
    levels: tuple[float, ...] | None = None
    # The mean number of children of a survivor, for each of `levels`.
    branching: tuple[float, ...] | None = None
    # The share of the states that should pass each level.
    p0: float = policy.SURVIVAL
    # The number of particles that a round of AMS replaces. None stands for a tenth of all the particles.
    k: int | None = None
    # Whether subset simulation takes the adaptive pilot's levels as fixed, which removes its bias.
    pilot: bool = False

    @property
    def on_a_ladder(self) -> bool:
        """Whether the algorithm runs on a ladder, whose levels, draws and moves are fixed from the adaptive pilot."""
        return "levels" in ALGORITHMS.keywords[self.name]

    def is_automatic(self, settings: Settings) -> bool:
        """Return whether the algorithm is "auto", with none of the keywords that would tune splitting."""
        tuned = self.levels is not None or self.p0 != policy.SURVIVAL or settings.particles or settings.sweeps
        return self.name == "auto" and not tuned

    def may_fit_density(self, model: ScoreModel, settings: Settings) -> bool:
        """Return whether the keywords allow importance sampling.

        They do under "importance". They do under "auto" too, unless the user tuned splitting, or gave a move, a sampler
        or a conditional sampler.
        """
        return self.name == "importance" or (self.is_automatic(settings) and model.inputs.default_move)

    def needs_adaptive_pilot(self, settings: Settings) -> bool:
        """Return whether the adaptive pilot must run, to place the levels or to choose the number of particles."""
        if self.name in ("subset", "ams", "last-particle"):
            return self.pilot or settings.particles is None
        return self.name != "monte-carlo"

    def plan(self, model: ScoreModel, goal: float, tuned: Sequence[TunedStage], run: Run) -> tuple[ScoreModel, Scheme]:
        """Return the model and the scheme of the replicates. `tuned` holds the adaptive pilot's stages, if it ran."""
        if self.on_a_ladder:
            model, tuned = with_best_moves(model, tuned)
            if self.name == "branching":
                return model, branching_ladder(model, tuned, self.branching, run)
            return model, ladder(model, tuned, LADDER_RULES[self.name], run)
        if self.name == "subset":
            return model, self._subset_scheme(model, goal, tuned, run)
        if self.name == "monte-carlo":
            draws = min(policy.MONTE_CARLO_DRAWS, model.inputs.capacity)
            draws = run.settings.particles or max(int(draws * affordable_share(draws, 0, run)), 1)
            return model, Ladder((Stage(-math.inf, goal, draws),))
        return model, self._ams_scheme(model, goal, tuned, run)

    def _subset_scheme(self, model: ScoreModel, goal: float, tuned: Sequence[TunedStage], run: Run) -> Scheme:
        """Return the scheme of subset simulation. By default each survivor starts one chain, of length 1 / p0.

        With `pilot=True` the scheme is a ladder with the adaptive pilot's levels. Otherwise each replicate places its
        own.
        """
        size = run.settings.particles or subset_size(tuned, model.inputs.capacity, run)
        length = run.settings.sweeps or round(1 / self.p0)
        stage = Stage(-math.inf, goal, max(size // length, 1), "quantile", length, model.first_step, self.p0)
        if not self.pilot:
            return AdaptiveStepSize(stage, largest_step=model.largest_step)
        stage = replace(stage, rule="chains")
        return Ladder(tuple(replace(stage, floor=t.floor, goal=t.goal, step_size=t.step_size) for t in tuned))

    def _ams_scheme(self, model: ScoreModel, goal: float, tuned: Sequence[TunedStage], run: Run) -> Scheme:
        """Return the scheme of AMS or of the last particle algorithm."""
        longest_chain = max((stage.sweeps for stage in tuned), default=policy.CHAIN_LENGTH)
        sweeps = 1 if model.exact else run.settings.sweeps or longest_chain
        size = run.settings.particles or max(ams_size(tuned, sweeps, model.inputs.capacity, run), 2 * (self.k or 1))
        if self.name == "ams":
            rule, survival = "replacement", 1 - (self.k or max(size // 10, 1)) / size
        else:
            rule, survival = "last-particle", policy.LAST_PARTICLE_SURVIVAL
        stage = Stage(-math.inf, goal, size, rule, sweeps, model.first_step, survival)
        return AdaptiveStepSize(stage, largest_step=model.largest_step)


def read_algorithm(name: str, settings: Settings, sign: float, threshold: float, **keywords: Any) -> Algorithm:
    """Check the algorithm's name and keywords, and return them as an `Algorithm`. Raise `InputError` for a mistake.

    `threshold` is in the user's units, and `sign` is -1 for a lower tail. A keyword that is None was not given.
    """
    checked = read_algorithm_keywords(ALGORITHMS, name, keywords, settings, threshold, sign)
    if (branching := checked.branching) is not None:
        if checked.levels is None:
            raise InputError("a branching factor needs the levels at which to branch: give levels")
        if len(branching) == 1:
            branching *= len(checked.levels)
    p0 = policy.SURVIVAL if checked.p0 is None else checked.p0
    return Algorithm(checked.name, checked.levels, branching, p0, checked.k, bool(keywords.get("pilot")))
