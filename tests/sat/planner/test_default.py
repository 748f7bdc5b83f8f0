import csv
import json
import math
import random
from fractions import Fraction

import pytest
from hypothesis import given

from generate import random_clauses
from satsplit.errors import Stopped
from satsplit.runs.run import Run
from satsplit.sat.count import count
from satsplit.sat.formula import Formula
from satsplit.sat.planner import policy as planner_policy
from satsplit.sat.portfolio import methods
from tests.sat.formulas import brute_force, dimacs, formulas, multiplier, pigeons
from tests.sat.jobs import simplify_first

pytestmark = pytest.mark.filterwarnings("ignore::satsplit.errors.InputWarning")


@pytest.fixture(scope="module")
def count_formula(tmp_path_factory):
    path = tmp_path_factory.mktemp("auto") / "formula.cnf"

    def run(formula, **options):
        path.write_text(dimacs(formula))
        return count(path, **{"rng": 0, "workers": 1, **options})

    return run


@pytest.mark.parametrize("shortcuts", [True, False])
@given(formula=formulas)
def test_the_whole_pipeline_agrees_with_brute_force(count_formula, shortcuts, formula):
    with pytest.MonkeyPatch.context() as patch:
        if not shortcuts:
            simplify_first(patch)
            patch.setattr(methods, "METHODS", [entry for entry in methods.METHODS if entry.name != "truth table"])
        result = count_formula(formula)
    truth = Fraction(brute_force(formula))
    assert result.status == "exact"
    assert result.exact == (str(truth) if truth.denominator == 1 else None)
    assert result.value == pytest.approx(float(truth), rel=1e-12, abs=0)


def test_a_large_parity_system_is_solved_by_elimination(count_formula):
    rng = random.Random(0)
    # Each equation has a variable of its own, so they are independent.
    xors = tuple((v, *rng.sample(range(v + 1, 121), 25)) for v in range(1, 81))
    result = count_formula(Formula.from_clauses(120, [], xors=xors))
    assert result.exact == str(2**40)
    assert result.details["simplification"]["variables set by XORs"] >= 80


def test_estimated_exact_and_free_parts_multiply():
    clauses = [*pigeons(7, 16), *pigeons(7, 16, first=113), [225, 226], [227], [228, -228]]
    result = count(clauses, rng=0, workers=1)
    truth = math.perm(16, 7) ** 2 * 3 * 2
    assert result.status == "converged"
    assert result.value == pytest.approx(truth, rel=0.2)  # 4 standard errors
    assert [row["variables"] for row in result.details["components"]] == [112, 112, 2]
    assert result.details["simplification"] == {"units": 1, "free variables": 1}
    json.dumps(dict(result.details))


def test_a_projection_too_large_for_search_is_estimated_and_repeats(count_formula):
    # Which holes nine pigeons take, whatever the tenth does.
    formula = Formula.from_clauses(200, pigeons(10, 20), projection=frozenset(range(1, 181)))
    result = count_formula(formula)
    assert result.status == "converged"
    assert result.value == pytest.approx(math.perm(20, 9), rel=0.2)
    assert count_formula(formula, workers=2).log10 == result.log10


def test_a_circuit_is_counted_on_its_inputs_and_repeats(count_formula):
    # Unless 2^13 divides the first number, the product's bits from place 12 on are uniform.
    formula = multiplier(20, range(12, 20))
    result = count_formula(formula)
    assert (result.status, result.details["components"][0]["method"]) == ("converged", "gates")
    assert result.value == pytest.approx((2**40 - 2**27) / 2**8, rel=0.2)
    assert count_formula(formula, replicates=50).gibbs_updates == result.gibbs_updates
    assert count_formula(formula, workers=2).log10 == result.log10


def test_the_models_behind_a_switch_are_not_lost():
    # With variable 151 false, 3000 clauses force 40 variables and leave 110 free. Gibbs moves see only the other half.
    light = [[-151, *clause] for clause in random_clauses(150, 450, 1)]
    heavy = [[151, *clause] for clause in random_clauses(40, 3000, 2) if max(clause) > 0]
    assert count(light + heavy, rng=0, workers=1).value == pytest.approx(2**110, rel=0.2)
    fooled = count(light + heavy, "split", rng=0, workers=1)
    assert fooled.value < 2**100 and fooled.status == "unreliable"


def test_a_run_stopped_at_any_pilot_reports_the_count_on_its_own_scale(monkeypatch):
    # Simplification changes the scale by the 60 copies, between the pilots before it and after it.
    copies = [clause for v in range(1, 61) for clause in ([v, -v - 112], [-v, v + 112])]
    monkeypatch.setattr(planner_policy, "SMALL_BUDGET", 1)
    monkeypatch.setattr(planner_policy, "SMALL_COST_LIMIT", 0)
    batch, statuses = Run.batch, []
    for allowed in range(12):
        started = []

        def limited(run, *arguments, started=started, allowed=allowed):
            if len(started) == allowed:
                raise Stopped("time_limit")
            started.append(1)
            return batch(run, *arguments)

        monkeypatch.setattr(Run, "batch", limited)
        result = count([*pigeons(7, 16), *copies, [173], [174, 175]], rng=0, workers=1, replicates=3)
        statuses.append(result.status)
        assert math.isnan(result.log10) or abs(result.log10 - math.log10(3 * math.perm(16, 7))) < 3
        if len(started) < allowed:
            break
    assert statuses[:2] == ["not-reached", "unreliable"] and statuses[-1] == "budget"


def test_a_part_with_no_model_settles_the_rest():
    assert count([*pigeons(10, 20), *pigeons(7, 6, first=201)], rng=0, workers=1).exact == "0"


def test_an_unproved_zero_is_not_reached():
    result = count(pigeons(16, 15), rng=0, workers=1, time_limit=0.5)
    assert (result.status, result.exact) == ("not-reached", None)


@pytest.mark.parametrize(
    "name",
    [
        *("bmc-ibm-2.cnf", "axTLS.cnf", "hanoi4.cnf", "tire-1.cnf", "ssa7552-158.cnf", "dubois100.cnf"),
        *("s953a_3_2.cnf", "blasted_case110.cnf", "50-10-1-q.cnf", "mc2024_track4_039.cnf", "cms_xor_longer.cnf"),
    ],
)
def test_public_formulas_get_their_listed_counts(shared_cnf, name):
    with open(shared_cnf / "counts.tsv") as table:
        truth = next(row["count"] for row in csv.DictReader(table, delimiter="\t") if row["file"] == name)
    result = count(shared_cnf / name, rng=0, workers=1)
    assert result.status == "exact"
    assert result.exact == truth if truth.isdigit() else result.value == pytest.approx(float(truth))


def test_a_cachet_grid_gets_the_probability_that_ganak_finds(shared_cnf):
    # By Ganak 2.9.0 on this file's own weights. The listed count is that of a copy with 14 of them rounded.
    with pytest.warns(UserWarning, match="cut short"):
        result = count(shared_cnf / "50-10-1-q.cnf.gz", allow_short=True)
    assert result.value == pytest.approx(0.5301579126862213, rel=1e-12)
