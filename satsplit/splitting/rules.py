"""The table of rules. A rule is an algorithm that crosses one stage.

Each rule is a function that takes a model, the pool (the survivors of the previous stage, or None in the first), the
stage and a context, and returns a `Crossing`. A `Stage` refers to its rule by name, so that it stays plain data that
can be saved or sent to a worker. The two classical rules, fixed effort and fixed splitting, are short enough to be
defined here.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from satsplit.splitting.adaptive import cross_by_replacement, cross_to_quantile
from satsplit.splitting.context import Context
from satsplit.splitting.last_particle import cross_by_last_particle
from satsplit.splitting.model import Model, cut
from satsplit.splitting.population import Population
from satsplit.splitting.reweighting import cross_by_reweighting
from satsplit.splitting.stage import Crossing, Curve, Stage, for_all_estimators, log_ratio
from satsplit.splitting.walks import cross_by_walks

Rule = Callable[[Model, Population | None, Stage, Context], Crossing]


def cross_by_chains(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Cross a stage with fixed effort: run a set number of Markov chains, and count every state that they visit."""
    return model.explore(pool, stage, context)


def cross_by_branching(model: Model, pool: Population | None, stage: Stage, context: Context) -> Crossing:
    """Cross a stage by fixed splitting, in which each particle has `stage.branching` children on average.

    The size of the population is not controlled, so it may grow or shrink from stage to stage. The first stage has no
    pool, and makes `stage.particles` independent draws instead.
    """
    if pool is None:
        return cut(model.sample(stage.particles, stage, context), stage.goal)
    expected = len(pool) * stage.branching
    parents = np.repeat(np.arange(len(pool)), (stage.branching + context.rng.random(len(pool))).astype(int))
    crossing = cut(model.move(pool.take(parents), stage, context), stage.goal)
    # `cut` has computed the pass rate and the tail curve as shares of the actual number of children, which is random.
    # Make them shares of the expected number instead, which keeps the estimate unbiased.
    curve = Curve(crossing.curve.levels, crossing.curve.log_tail + log_ratio(len(parents), expected))
    return replace(crossing, log_pass=for_all_estimators(log_ratio(len(crossing.survivors), expected)), curve=curve)


RULES: dict[str, Rule] = {
    "walks": cross_by_walks,
    "chains": cross_by_chains,
    "reweighting": cross_by_reweighting,
    "branching": cross_by_branching,
    "quantile": cross_to_quantile,
    "replacement": cross_by_replacement,
    "last-particle": cross_by_last_particle,
}
