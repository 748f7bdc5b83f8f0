"""Splitting a formula into cases, and sharing the work among them."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies

from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.plan import cases
from satsplit.sat.plan.allocation import balanced
from satsplit.sat.plan.tree import Sum
from tests.sat.formulas import KINDS, brute_force, mixed, pigeons, random_cnf
from tests.sat.jobs import job_for, leave_only, planned
from tests.splitting.exact_laws import mean_agrees


@given(strategies.integers(0, 10**6), strategies.sampled_from(KINDS))
def test_cubes_and_the_rest_add_up_to_the_count(seed, kind):
    formula, rng = mixed(seed, kind), np.random.default_rng(seed)
    if projection := np.flatnonzero(formula.projection_mask()).tolist():
        drawn = [(rng.choice(projection, size) * rng.choice((1, -1), size)).tolist() for size in (1, 3, 2)]
        regions = [Cubes.of(drawn[:1]), Cubes.of(drawn[1:]), Cubes.of([()])]
        parts = [cases.within(formula, cubes, regions[:index]) for index, cubes in enumerate(regions)]
        assert sum(map(brute_force, parts)) == brute_force(formula)


def test_a_projection_that_fits_both_values_of_an_existential_variable_is_counted_once():
    overlaps = 0
    for seed in range(40):
        weights = {2: Fraction(1, 3), -2: Fraction(2)}
        formula = random_cnf(8, 12, seed, projection=frozenset(range(2, 9 - seed % 2)), weights=weights)
        if halves := cases.by_variable(formula, 1):
            assert sum(map(brute_force, halves)) == brute_force(formula)
            overlaps += sum(brute_force(formula.with_clauses([[x]])) for x in (1, -1)) > brute_force(formula)
    assert overlaps > 20


def test_the_work_goes_to_the_case_that_holds_the_variance(monkeypatch):
    leave_only("gibbs", monkeypatch)
    formula = Formula.from_clauses(60, pigeons(6, 10))
    with job_for(formula) as job:
        job = replace(job, variance_goal=0.002)
        small = job.on(replace(formula, factor=Fraction(1, 50)), name="small")
        plan = Sum(formula, (planned(job), planned(small)))
        before, after = (
            [sum(stage.particles for stage in leaf.scheme.stages) for leaf in tree.experiment.leaves]
            for tree in (plan, balanced(plan, marginals=False))
        )
        assert after[0] == pytest.approx(before[0], rel=0.1) and after[1] < before[1] / 20
        experiment = balanced(plan, marginals=False).experiment
        logs = [replicate.log_estimates.non_strict for replicate in job.run.batch("check", experiment, 60)]
    values = np.exp(experiment.log_scale + np.array(logs))
    assert mean_agrees(values, 1.02 * math.perm(10, 6))
    assert values.var() / values.mean() ** 2 < 3 * job.variance_goal
