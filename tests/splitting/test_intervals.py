"""Student's interval from replicates, and the conditions under which it is refused."""

import math

import numpy as np
import pytest
from scipy import stats

from satsplit.splitting.ancestry import lineage_spread
from satsplit.splitting.intervals import MIN_REPLICATES, pooled_spread, student_quantile, summarise
from satsplit.splitting.population import Population


@pytest.mark.parametrize("freedom", [1, 2, 5, 19, 100, 101, 5000])
@pytest.mark.parametrize("probability", [0.75, 0.975, 0.9995])
def test_student_quantile(freedom, probability):
    assert student_quantile(probability, freedom) == pytest.approx(stats.t.ppf(probability, freedom), rel=1e-3)


def test_estimates_are_averaged_and_not_their_logarithms():
    assert summarise([-5000 + math.log(3), -5000, -math.inf], 0.95).log_mean == pytest.approx(-5000 + math.log(4 / 3))


def test_one_dominant_replicate_is_not_trusted():
    assert not summarise(np.log([1.0] * 199 + [300.0]), 0.95).trusted


def test_a_few_agreeing_replicates_do_not_converge():
    assert not summarise([0.0] * (MIN_REPLICATES - 1), 0.95).meets(0.1)
    assert summarise([0.0] * MIN_REPLICATES, 0.95).meets(0.1)


@pytest.mark.parametrize("spread", [0.2, 0.5])
def test_coverage_under_sequential_stopping(spread):
    rng, runs, held = np.random.default_rng(0), 600, 0
    for _ in range(runs):
        logs = rng.normal(-(spread**2) / 2, spread, 2000)
        sizes = range(MIN_REPLICATES, 2000, 4)
        summary = next(s for s in (summarise(logs[:size], 0.95) for size in sizes) if s.meets(0.1))
        held += abs(summary.log_mean) <= summary.log_half_width
    assert held / runs >= 0.92


def replicates_of(masses):
    """Treat each row as the weights of one replicate's lineages, and return the log estimates and the spreads."""
    spreads = [lineage_spread(np.arange(len(row)), Population(row, row, row), len(row)) for row in masses]
    return np.log(masses.mean(axis=1)), spreads


@pytest.mark.parametrize("size", [3, 6, 20])
def test_replicates_that_agree_but_have_heavy_tailed_lineages_get_no_interval(size):
    rng, misses = np.random.default_rng(0), {"between": 0, "inside": 0}
    for _ in range(300):
        logs, spreads = replicates_of((1 + rng.pareto(1.15, (size, 500))) * 0.15 / 1.15)  # The true mean is 1.
        for name, summary in (("between", summarise(logs, 0.95)), ("inside", summarise(logs, 0.95, spreads=spreads))):
            misses[name] += summary.trusted and abs(summary.log_mean) > summary.log_half_width
    assert misses["inside"] <= 0.05 * 300 < 0.1 * 300 <= misses["between"]


def test_lineages_show_the_variance_and_light_tails_keep_their_interval():
    logs, spreads = replicates_of(np.random.default_rng(0).exponential(size=(3, 500)))
    assert pooled_spread(logs, spreads)[0] == pytest.approx(1 / 500, rel=0.3)  # That is 4 standard errors.
    assert summarise(logs, 0.95, spreads=spreads).trusted
    # The lineages keep the interval wide even if three replicates happen to agree exactly.
    assert summarise([0, 0, 0], 0.95, spreads=spreads).log_half_width > 0.1
