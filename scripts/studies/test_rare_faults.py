"""Rare faults that take too many calls for the main suite."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import fault_problems
from satsplit import hitting_probability, probability
from satsplit.scores import Faults
from tests.paths.ruin import unbiased
from tests.scores.laws import assert_right


@pytest.mark.parametrize("maker", [fault_problems.redundant_members, fault_problems.bulk_and_one_heavy_tail])
def test_a_second_way_to_fail(maker):
    *arguments, truth = maker()
    assert_right(probability(*arguments, rng=1), math.log(truth))


@pytest.mark.parametrize("name", fault_problems.PATHS)
def test_jumps_and_detours(name):
    process, threshold, truth = fault_problems.PATHS[name]()
    result = hitting_probability(process, threshold, rng=1)
    assert result.status == "converged" and unbiased(result, truth) and not unbiased(result, 1.5 * truth)


def test_falling_rates_count_cut_sets_that_are_too_many_to_list():
    """Some group of 12 units, out of 30 groups, loses 6. The score says only whether one did."""
    groups, size, least, chance = 30, 12, 6, 1e-4

    def fails(down):
        return (down.reshape(len(down), groups, size).sum(axis=2) >= least).any(axis=1)

    result = probability(fails, 1, Faults(np.full(groups * size, chance)), rel_error=0.2, rng=1)
    assert result.details["algorithm"] == "annealing"
    assert_right(result, math.log(groups) + stats.binom.logsf(least - 1, size, chance))
