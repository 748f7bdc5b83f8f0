import math

import numpy as np
import pytest
from scipy import stats

from satsplit.splitting.intervals import MIN_REPLICATES, student_quantile, summarise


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
        held += abs(summary.log_mean) <= summary.log_spread
    assert held / runs >= 0.92
