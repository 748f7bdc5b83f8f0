"""Counts beyond a first-order transition, where rare particles that order early hold much of the weight."""

import io

import pytest

import satsplit
from benchmarks.spin_models import potts


# Without the round trip's test for a heavy tail, these seeds converge on 0.61 and 0.69 of the count.
@pytest.mark.parametrize("seed", [102, 110])
def test_a_potts_model_is_not_counted_too_low(seed):
    model = potts(44, 12, 6)
    result = satsplit.count(io.StringIO(model.dimacs()), rng=seed)
    assert result.status == "converged" and 10 ** (result.log10 - model.log10) == pytest.approx(1, abs=0.1)
