"""Whole counts of formulas whose score leads away from most of the models, whether by design or by nature."""

import csv
from pathlib import Path

import pytest

from benchmarks.public import NATURAL, is_near, true_log10s
from deceptive import FAMILIES, trap
from satsplit import count
from tests.sat.audit.test_audit import counted, is_right

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")


@pytest.mark.parametrize("family", ["code word", "key by gates", "relayed bit", "hidden bit, overlapping modes"])
def test_generated_traps(family):
    made = trap(FAMILIES.index(family))
    assert is_right(counted(made.text), 10**made.log10)


def test_the_stored_traps_are_counted():
    folder = Path(__file__).with_name("traps")
    with open(folder / "expected.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            assert is_right(count(folder / row["file"], rng=0, workers=1), 10 ** float(row["log10"])), row["file"]


@pytest.mark.parametrize(
    "name", ["rare-syndrome", "unequal-sides", "three-common-causes", "cut-sets", "network-5x5", "voting-gate"]
)
def test_ordinary_weighted_models_are_counted(name):
    result = count(NATURAL / f"{name}.cnf.xz", rng=0, workers=1)
    assert result.status in ("exact", "converged") and is_near(result.log10, true_log10s(NATURAL)[f"{name}.cnf.xz"])


def test_a_mode_that_neither_propagation_nor_the_solver_can_enter_is_not_dismissed():
    # Only resolution, not propagation, shows that the variables which select the mode agree, and the mode is a system
    # of XORs.
    made = trap(10036)
    assert is_right(counted(made.text, rng=10036), 10**made.log10)


@pytest.mark.parametrize("seed", [20043, 20062, 20084, 21029, 23045])
def test_split_gives_no_interval_when_it_missed_a_mode(seed):
    # With the first two seeds, many literals select the mode together, and none has many clauses at stake alone. With
    # the third, the solver finds no model in the mode. With the last two, only some literals of the selecting word have
    # many clauses at stake, and many survivors contain those.
    made = trap(seed)
    result = counted(made.text, "split", rng=seed)
    assert result.status == "unreliable" and result.log10_lower_bound < made.log10
