"""The work queue, on made-up steps."""

import math
from dataclasses import replace

from satsplit.sat.formula import Formula
from satsplit.sat.planner import counting, reducing
from satsplit.sat.planner.findings import findings_of
from satsplit.sat.planner.outcomes import GaveUp, Split
from satsplit.sat.planner.planner import Planner, Round, Schedule
from tests.sat.jobs import job_for

# Three components, with 3, 2 and 4 variables, which have 7, 3 and 15 models.
THREE = Formula.from_clauses(9, [[1, 2, 3], [4, 5], [6, 7, 8, 9]])


def noting(visits, name):
    def step(planner, component):
        visits.append((name, component.formula.variables))

    return step


def plan_by(formula, *rounds):
    with job_for(formula) as job:
        planner = Planner(job, Schedule(rounds))
        return planner.plan(), planner


def test_each_component_ends_a_round_before_any_begins_the_next():
    visits = []
    first = Round((reducing.decompose, noting(visits, "a"), noting(visits, "b")))
    plan, _ = plan_by(THREE, first, Round((noting(visits, "c"), counting.count_exactly), smallest_first=True))
    assert visits == [("a", 3), ("b", 3), ("a", 2), ("b", 2), ("a", 4), ("b", 4), ("c", 2), ("c", 3), ("c", 4)]
    assert plan.known == 7 * 3 * 15


def test_a_decided_component_meets_no_later_step():
    visits = []
    plan, _ = plan_by(THREE, Round((reducing.decompose, counting.count_exactly, noting(visits, "late"))))
    assert plan.known == 7 * 3 * 15 and not visits


def test_a_component_without_a_model_ends_the_planning():
    visits, contradiction = [], [[1, 2], [1, -2], [-1, 2], [-1, -2]]
    steps = reducing.decompose, noting(visits, "a"), counting.count_exactly
    plan, _ = plan_by(Formula.from_clauses(5, [*contradiction, [3, 4, 5]]), Round(steps))
    assert plan.known == 0 and visits == [("a", 2)]


def test_the_cases_of_a_split_are_planned_by_the_same_schedule():
    def split_the_largest(planner, component):
        formula = component.formula
        return Split([formula.with_clauses([[x]]) for x in (1, -1)]) if formula.variables == 4 else None

    plan, planner = plan_by(THREE, Round((reducing.decompose, split_the_largest, counting.count_exactly)))
    assert plan.known == 7 * 3 * 15 and planner.counters.cases == 2


def test_a_planner_that_gives_up_has_no_plan_and_still_reports_what_it_proved():
    def give_up_on_the_largest(planner, component):
        if component.formula.variables < 4:
            return None
        component.log_known_lower = math.log(5)
        return GaveUp("this is a test")

    plan, planner = plan_by(THREE, Round((reducing.decompose, give_up_on_the_largest, counting.count_exactly)))
    findings = findings_of(planner)
    assert plan is None and math.isclose(findings.log_lower_bound, math.log(7 * 3 * 5))
    assert [row["method"] == "undecided" for row in findings.details["components"]] == [True, False, False]


def test_the_methods_on_a_component_share_its_structure():
    jobs = []

    def keep_jobs(planner, component):
        jobs.extend([component.job, planner.job_for(component), replace(component.job, name="other")])

    plan_by(Formula.from_clauses(2, [[1, 2], [-1, -2]]), Round((reducing.decompose, keep_jobs)))
    assert len({id(job.structure) for job in jobs}) == 1
    assert jobs[0].structure.has_gates
