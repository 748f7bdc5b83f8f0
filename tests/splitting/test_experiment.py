"""The loop over stages: unbiased estimates, tail curves, the variance from the genealogy, and resampling."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satsplit.splitting import curves
from satsplit.splitting.compound import ExperimentProduct
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import Population
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage, above

from .exact_laws import Sticky, Terraces, mean_agrees, run, variance_agrees


def ladder(rule, particles=40, **extras):
    return Ladder((Stage(-math.inf, 1.0, particles, rule, **extras), Stage(1.0, 3.0, particles, rule, **extras)))


def estimates(replicates):
    return np.exp([r.log_estimates.non_strict for r in replicates])


@pytest.mark.parametrize(
    "scheme", [ladder("chains", sweeps=3), ladder("branching", branching=2.5), ladder("reweighting")]
)
def test_fixed_levels_are_unbiased_with_ties_and_poor_mixing(scheme):
    done = run(Experiment(Sticky((1.0, 2.0)), scheme), 1500)
    assert mean_agrees(estimates(done), math.exp(-3))
    assert not mean_agrees(estimates(done)[estimates(done) > np.median(estimates(done))], math.exp(-3))


def test_a_product_multiplies_its_factors():
    factor = Experiment(Terraces(), ladder("chains"))
    assert mean_agrees(estimates(run(ExperimentProduct((factor, factor), 0.0), 600)), math.exp(-6))


@pytest.mark.parametrize("rule", ["chains", "walks"])
def test_the_curve_falls_at_a_tie_and_not_before(rule):
    done = run(Experiment(Terraces((1.0, 2.0)), ladder(rule, 400)), 200)
    levels = np.array([-1, 0.5, 1.0, above(1.0), 1.9, 2.5, 3.0, 3.1])
    heights = np.exp([curves.read(r.curve, levels) for r in done]).mean(axis=0)
    assert heights == pytest.approx(np.exp([0, -0.5, -1, -2, -2, -2.5, -3, -np.inf]), rel=0.05)


def test_ancestry_gives_the_variance():
    done = run(Experiment(Sticky(), ladder("chains", 2000), trace=True), 400)
    traced = np.mean([sum(level.variance for level in r.levels) for r in done])
    assert variance_agrees(estimates(done) * math.exp(3), traced)


@given(st.lists(st.floats(0.01, 100), min_size=1, max_size=30), st.integers(1, 200), st.integers(0, 99))
def test_systematic_resampling_rounds_each_expected_count(weights, count, seed):
    weights = np.array(weights)
    chosen = Population(weights, weights, weights).systematic(count, np.random.default_rng(seed))
    assert len(chosen) == count
    assert np.abs(np.bincount(chosen, minlength=len(weights)) - count * weights / weights.sum()).max() < 1 + 1e-9
