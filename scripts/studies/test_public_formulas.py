"""`method="split"` on public formulas."""

import math

import pytest

from tests.sat.planner.test_plain import known_counts, lands_on, split


@pytest.mark.parametrize(
    "name", ["wff.3.100.150", "wff.3.150.525", "uf150-01", "uf250-01", "2bitmax_6", "ls8-normalized", "fphp-010-020"]
)
def test_published_counts(shared_cnf, name):
    assert lands_on(split(shared_cnf / f"{name}.cnf"), math.log10(known_counts(shared_cnf)[f"{name}.cnf"]))


def test_a_plan_that_single_flips_cannot_find(shared_cnf):
    assert split(shared_cnf / "hanoi4.cnf").status == "not-reached"
