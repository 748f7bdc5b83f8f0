"""Every algorithm is unbiased with only 20 paths and many ties, and two plausible rules for ties are not."""

import math
from dataclasses import replace

import numpy as np
import pytest

from satsplit import hitting_probability
from satsplit.paths.models import TrajectoryModel
from satsplit.splitting.population import join
from satsplit.splitting.rules import RULES
from satsplit.splitting.stage import Crossing, above, for_all_estimators, log_ratio
from tests.paths.ruin import Ruin, unbiased

TARGET = 6
SMALL = {"particles": 20, "replicates": 100, "rng": 1}
LAST_PARTICLE = {"algorithm": "last-particle"}
ALGORITHMS = {
    "fixed effort": {"levels": [2, 3, 4, 5]},
    "fixed effort, levels from a pilot": {},
    "walks": {"algorithm": "walks", "levels": [2, 4]},
    "strict estimator": {"estimator": "strict", "levels": [2, 4]},
    "pure Poisson estimator": {"estimator": "pure-poisson", "levels": [2, 4]},
    "branching": {"levels": [2, 4], "branching": [3, 4.5]},
    "ams, one replacement": LAST_PARTICLE,
    "ams, 12 replacements": {"algorithm": "ams", "k": 12},
}


@pytest.mark.parametrize("grain", [1, 2], ids=["fine score", "coarse score"])
@pytest.mark.parametrize("keywords", ALGORITHMS.values(), ids=ALGORITHMS)
def test_unbiased(keywords, grain):
    ruin = Ruin(grain=grain)
    result = hitting_probability(ruin, TARGET, **keywords, **SMALL)
    assert unbiased(result, ruin.probability(TARGET))
    assert not unbiased(result, 3 * ruin.probability(TARGET))


def test_replacing_one_of_the_tied_paths_is_biased(monkeypatch):
    def replace_one(model, pool, stage, context):
        full = model.sample(stage.particles, stage, context) if pool is None else pool
        level, log_pass = full.scores.min(), 0.0
        while full.scores.min() == level < min(stage.goal, full.scores.max()):
            parent = context.rng.choice(np.flatnonzero(full.scores > level), 1)
            child = model.move(full.take(parent), replace(stage, floor=above(level)), context)
            full = join([full.take(np.arange(len(full)) != full.scores.argmin()), child])
            log_pass += log_ratio(len(full) - 1, len(full))
        goal = min(above(level), stage.goal)
        return Crossing(goal, for_all_estimators(log_pass), full.take(full.scores >= goal), stage.particles)

    monkeypatch.setitem(RULES, "replacement", replace_one)
    result = hitting_probability(Ruin(), TARGET, **LAST_PARTICLE, **{**SMALL, "replicates": 30})
    assert not unbiased(result, Ruin().probability(TARGET))
    assert result.value > Ruin().probability(TARGET)


def test_branching_at_the_level_itself_is_biased(monkeypatch):
    move = TrajectoryModel.move

    def move_from_the_level(model, parents, stage, context):
        return move(model, parents, replace(stage, floor=math.nextafter(stage.floor, -math.inf)), context)

    monkeypatch.setattr(TrajectoryModel, "move", move_from_the_level)
    result = hitting_probability(Ruin(), TARGET, **LAST_PARTICLE, **{**SMALL, "replicates": 30})
    assert not unbiased(result, Ruin().probability(TARGET))
    assert result.value < Ruin().probability(TARGET)


def test_extinction_counts_as_zero():
    result = hitting_probability(Ruin(), TARGET, levels=[2, 3, 4, 5], particles=3, replicates=400, rng=2)
    estimates = np.array(result.log10_replicates)
    assert np.isinf(estimates).mean() > 0.4
    assert unbiased(result, Ruin().probability(TARGET))
    assert not unbiased(replace(result, log10_replicates=estimates[np.isfinite(estimates)]), Ruin().probability(TARGET))


def test_walks_give_three_estimators_from_one_run():
    result = hitting_probability(Ruin(), TARGET, estimator="strict", replicates=3, rng=3)
    assert result.details["algorithm"] == "walks"
    assert len(set(result.estimators.values())) == 3
    assert result.log10 == pytest.approx(result.estimators["strict"])
