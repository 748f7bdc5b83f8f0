"""The proved interval for bounded draws."""

import math

import numpy as np
import pytest

from satsplit.splitting.betting import bounds
from satsplit.splitting.intervals import summarise, summary_of

RUNS, REPLICATES, DRAWS = 100, 20, 64


def replicates(draws):
    """Treat each row of draws as a replicate, and return their log estimates, sizes and spreads."""
    totals = draws.sum(axis=1)
    variances = np.square(draws).sum(axis=1) / totals**2 - 1 / DRAWS
    return np.log(totals / DRAWS), np.full(len(draws), DRAWS), np.column_stack((variances, 0 * variances))


def test_the_proved_interval_holds_where_rare_large_draws_fool_the_usual_interval():
    rng, misses = np.random.default_rng(0), np.zeros(2)
    truth = math.log(0.0003 + 0.9997 * 0.002)
    for _ in range(RUNS):
        logs, sizes, spreads = replicates(np.where(rng.random((REPLICATES, DRAWS)) < 0.0003, 1, 0.002))
        both = summary_of(logs, 0.95, sizes, spreads, 0.0), summarise(logs, 0.95, sizes.sum(), spreads)
        misses += [summary.trusted and abs(summary.log_mean - truth) > summary.log_half_width for summary in both]
    assert misses[0] <= 0.05 * RUNS and misses[1] > RUNS / 2


@pytest.mark.parametrize("mean", [0.02, 0.5, 0.99])
def test_the_proved_interval_holds_at_all_times_at_once_and_is_not_much_too_wide(mean):
    rng, misses, looks = np.random.default_rng(1), 0, [50, 200, 1000, 5000, 20_000]
    for _ in range(RUNS // 2):
        hits = np.cumsum(rng.random(looks[-1]) < mean)
        ends = [bounds(n, hits[n - 1] / n, hits[n - 1] * (1 - hits[n - 1] / n), 0.95) for n in looks if hits[n - 1]]
        misses += any(not low <= mean <= high for low, high in ends)
    low, high = ends[-1]
    assert misses <= 0.05 * RUNS / 2 and high - low < 2 * 4.5 * math.sqrt(mean * (1 - mean) / looks[-1])


def test_equal_draws_leave_room_for_unseen_values():
    low, high = bounds(1280, 1.0, 0.0, 0.95)
    # At the mean that `low` is compared with, 1,280 ones in a row have probability 0.025.
    assert 0.99 < low < 0.025 ** (1 / 1280) and high == 1
