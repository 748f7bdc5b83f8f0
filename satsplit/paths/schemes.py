"""Builds the splitting scheme for each value of `algorithm`, from the user's keywords and the pilots' stages.

The pilots always tune fixed-effort splitting, which runs a set number of paths from each level to the next. If the user
has asked for another algorithm, its sizes are derived from the tuned stages, so as to give about the same variance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.choices import Choices
from satsplit.pilots.policy import DRAWS_MARGIN
from satsplit.splitting.population import Floats
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage


def fixed_effort(goals: tuple[float, ...], paths: int) -> Ladder:
    """Return the ladder that runs `paths` paths from the start to the first goal, and from each goal to the next."""
    return Ladder(tuple(Stage(floor, goal, paths) for floor, goal in zip((-math.inf, *goals), goals, strict=False)))


def given_scheme(choices: Choices, particles: int) -> Scheme | None:
    """Return the scheme that the user's keywords describe, or None if they leave something for a pilot to choose."""
    if choices.algorithm == "ams":
        return _ams(choices, particles)
    if choices.goals and (choices.algorithm != "branching" or choices.branching):
        stages = fixed_effort(choices.goals, particles).stages
        return tuned_scheme(choices, stages, np.ones(len(stages)), particles, particles)
    return None


def tuned_scheme(
    choices: Choices, stages: Sequence[Stage], pass_rates: Floats, particles: int | None, most_particles: int
) -> Scheme:
    """Return the scheme for `choices.algorithm`, with sizes derived from these stages of fixed-effort splitting.

    `pass_rates` has the share of paths that pass each stage. `particles` is the user's keyword of that name, or None if
    it was not given. `most_particles` is the number of paths that fit in memory.
    """
    paths = np.array([stage.particles for stage in stages])
    if choices.algorithm == "ams":
        # Adaptive multilevel splitting (AMS) uses the same number of paths at all levels. A stage with n paths and the
        # pass rate p has a relative variance of about `1 / (p * n)`. Averaging the stages' n with those weights gives
        # the single size that has the same total variance. Raise that size until the stage with the lowest pass rate
        # has `FEWEST_SURVIVORS` survivors, and cap it at `most_particles`. Finally make it at least `2 * k`, where the
        # user's `k` is the number of paths that each iteration replaces, or 1 if it was not given.
        size = max(np.average(paths, weights=1 / (pass_rates * paths)), policy.FEWEST_SURVIVORS / pass_rates.min())
        return _ams(choices, max(min(math.ceil(size), most_particles), 2 * (choices.k or 1)))
    if choices.algorithm == "walks":
        return _walks(stages, pass_rates, particles)
    if choices.algorithm == "branching":
        # Unless the user gave `branching`, choose each mean number of children so that the expected survivors of one
        # stage produce as many paths as the next stage was tuned for. The first stage has no parents, and gets the
        # number 1.
        given = choices.branching
        children = paths[1:] / (paths * pass_rates)[:-1] if given is None else np.resize(given, len(stages) - 1)
        pairs = zip(stages, (1.0, *children.tolist()), strict=True)
        return Ladder(tuple(replace(stage, rule="branching", branching=number) for stage, number in pairs))
    return Ladder(tuple(stages))


def _ams(choices: Choices, particles: int) -> Adaptive:
    """Return the scheme of adaptive multilevel splitting, with a population of `particles` paths."""
    survival = 1 - choices.k / particles if choices.k else policy.AMS_SURVIVAL
    return Adaptive(Stage(-math.inf, choices.threshold, particles, "replacement", survival=survival))


def _walks(stages: Sequence[Stage], pass_rates: Floats, particles: int | None) -> Ladder:
    """Convert fixed-effort stages to the "walks" algorithm, which runs paths until a set number have passed each level.

    That number is `particles` if the user gave it. Otherwise it is the expected number of survivors of the fixed-effort
    stage, and at least 2. A stage gives up after starting `max_draws` paths. That limit is `DRAWS_MARGIN` times the
    number of paths that it is expected to need, and at least `policy.DRAWS_PER_WALK * particles` if the user gave
    `particles`.
    """
    converted = []
    for stage, rate in zip(stages, pass_rates, strict=True):
        walks = particles or max(round(stage.particles * rate), 2)
        max_draws = int(max(policy.DRAWS_PER_WALK if particles else 0, DRAWS_MARGIN / rate) * walks)
        converted.append(replace(stage, rule="walks", particles=walks, max_draws=max_draws))
    return Ladder(tuple(converted))
