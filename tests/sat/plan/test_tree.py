"""Plans of nested sums and products, read as counts and as samples."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Sum
from satsplit.sat.queries.models import PlanSampler
from satsplit.sat.queries.sources import PooledSource
from tests.sat.formulas import brute_force, formulas, law, random_cnf
from tests.sat.jobs import job_for, leave_only, planned, skip_simplification
from tests.sat.test_sample import LEVEL, p_value
from tests.splitting.exact_laws import mean_agrees

WEIGHTS = {1: Fraction(1, 5), -1: Fraction(3), 2: Fraction(2), -2: Fraction(1, 2)}
HALF = random_cnf(9, 20, 1).clauses()
# This formula has two components, so that the plan of each case is a product.
PAIR = Formula.from_clauses(18, HALF + [[x + 9 * np.sign(x) for x in clause] for clause in HALF], weights=WEIGHTS)


def case(job, *literals):
    """Return the plan for the models of the job's formula that contain these literals."""
    formula = job.formula.with_clauses([x] for x in literals)
    return planned(job.on(formula, name=f"case {literals}", log_rest=None))


def draw(plan, size, rng, run):
    return PlanSampler(PooledSource(run, size), rng, run.check).draw(plan, np.array([size]), existential=True).T


def nested_sum(job, first):
    """Return the sum of `first`, the plan for variable 1 true, and an inner sum that splits the rest on variable 2."""
    return Sum(job.formula, (first, Sum(job.formula, (case(job, -1, 2), case(job, -1, -2)))))


def mixed_sum(job):
    """Return a plan that adds one exact case to a sum of two estimated cases."""
    exact = case(job, 1)
    with pytest.MonkeyPatch.context() as patch:
        leave_only("gibbs", patch)
        skip_simplification(patch)
        return nested_sum(job, exact)


@given(formulas)
def test_exact_cases_add_up_to_the_count(formula):
    variable = min(formula.projection or [1])
    formula = replace(
        formula, projection=formula.projection if formula.projection is None else formula.projection | {variable}
    )
    with job_for(formula) as job:
        plan = Sum(formula, (case(job, variable), case(job, -variable)))
    assert (plan.known, plan.experiment) == (brute_force(formula), None)


def test_a_sum_of_exact_and_estimated_cases_is_unbiased_and_resumes_on_any_workers(tmp_path):
    def solve(**options):
        problem = Problem("count", lambda run: mixed_sum(Job.of(PAIR, run=run, name="test")).experiment)
        return estimate(problem, Run(Settings(**{"rng": 0, "workers": 1, "replicates": 100, **options})))[0]

    result, truth = solve(), float(brute_force(PAIR))
    assert mean_agrees(10 ** np.array(result.log10_replicates), truth)
    with job_for(PAIR) as job:
        assert not mean_agrees(10 ** np.array(result.log10_replicates), truth - float(case(job, 1).known))
    solve(replicates=7, checkpoint=tmp_path / "run")
    with ThreadPoolExecutor(2) as pool:
        assert solve(checkpoint=tmp_path / "run", executor=pool).log10_replicates == result.log10_replicates


def test_samples_come_from_each_case_in_proportion():
    formula = random_cnf(16, 48, 2, weights=WEIGHTS)
    with job_for(formula, sampling=True) as job:
        plan, rng = nested_sum(job, case(job, 1)), np.random.default_rng(0)
        assert plan.log_count == pytest.approx(math.log(brute_force(formula)))
        assert p_value(draw(plan, 3000, rng, job.run) > 0, law(formula)) > LEVEL
        evenly = np.concatenate([draw(term, 1500, rng, job.run) for term in plan.terms])
        assert p_value(evenly > 0, law(formula)) < LEVEL
