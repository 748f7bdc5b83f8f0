"""The order in which the planner tries its steps on the components of a formula.

A schedule is a list of rounds, and a round is a list of steps. Each component goes through the steps of a round in
order, until one of them *decides* it, that is, settles how to count it. A step that does not suit a component passes it
on at once. When a step reduces a component to smaller ones, the smaller ones continue from the next step.

All the components finish one round before any starts the next. The cheap steps are in the early rounds, because a
single component without a model makes the whole count zero and all further work unnecessary.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner import cases, counting, dnf, eliminating, linear, plain, proved, reducing
from satsplit.sat.planner.planner import Round, Schedule

# Most easy formulas end in this round, within milliseconds.
FIRST_ROUND = Round((reducing.decompose, eliminating.eliminate_if_large, counting.count_exactly))

# The schedule for method="auto", "exact" and "hashing". The steps are the same for all three, but under "exact" and
# "hashing" the portfolio runs fewer methods. The schedules below it are the exceptions.
DEFAULT = Schedule(
    rounds=(
        FIRST_ROUND,
        Round(
            (
                eliminating.eliminate,  # while the tables that the clauses encode are still whole
                counting.count_by_diagram,
                eliminating.count_graphical_model,
                counting.estimate_unsimplified,  # because simplification can cost more than it saves
                reducing.simplify,
                counting.count_exactly_again,
                eliminating.eliminate,
            )
        ),
        # Only hard components reach this round. The smallest go first, so that more are decided by the time limit.
        Round(
            (
                counting.count_by_cut_sets,  # for rare literals, which mislead the estimators that follow a score
                counting.count_projection,
                cases.split_case_further,
                counting.run_portfolio_until_stalled,
                cases.split_on_high_degree_variable,  # in case such a variable made the portfolio stall
                counting.audit_low_estimator,  # in case it stalled because its cheapest estimator misses models
                counting.run_portfolio_to_the_end,
            ),
            smallest_first=True,
        ),
    )
)

# The round that counts small components with linear constraints exactly, without encoding the constraints.
EXACT_LINEAR = Round((reducing.decompose_keeping_linear, linear.count_by_frontier))

# The schedule for a formula with linear constraints. Any component that its first rounds leave is encoded as clauses.
LINEAR = Schedule(
    rounds=(
        EXACT_LINEAR,
        Round((linear.count_encoding_exactly,)),
        Round(
            (
                linear.split_on_dominant_variable,
                linear.estimate_if_quick,
                partial(linear.count_encoding, DEFAULT),
                linear.estimate_at_length,
            ),
            smallest_first=True,
        ),
        *DEFAULT.rounds,
    )
)

# The schedule for method="split" and "annealing", which run one estimator on the formula as it was read.
PLAIN = Schedule(
    rounds=(Round((plain.drop_free_variables, plain.tune_estimator)),), for_subproblems=DEFAULT, as_read=True
)
PLAIN_LINEAR = replace(PLAIN, for_subproblems=LINEAR)

# The schedule for method="hashing" with epsilon and delta. It only simplifies and counts exactly, and
# `proved.count_with_guarantee` then hashes the components that remain.
PROVED = Schedule(
    rounds=(
        Round((reducing.decompose, proved.unless_largest(counting.count_exactly))),
        Round((reducing.simplify, proved.unless_largest(counting.count_exactly_again))),
    )
)

# The schedule for method="auto" on a formula in disjunctive normal form.
DNF = Schedule(
    rounds=(Round((dnf.count_exactly_if_small, dnf.propagate, dnf.tune_karp_luby)),), for_subproblems=DEFAULT
)

# The schedule for a network under method="auto" and "exact". Its tables are encoded as clauses only if it is too wide.
NETWORK = Schedule(
    rounds=(Round((eliminating.eliminate, eliminating.count_graphical_model)), *DEFAULT.rounds), for_subproblems=DEFAULT
)

# The schedule for negative or complex weights, which only the exact methods can count. It divides no component into
# cases, since their counts may be rounded, and might then cancel.
SIGNED = Schedule(
    rounds=(
        FIRST_ROUND,
        Round((eliminating.eliminate, counting.count_by_diagram)),
        Round((reducing.simplify, counting.count_exactly_again, eliminating.eliminate)),
        Round((counting.count_projection, counting.run_portfolio_to_the_end), smallest_first=True),
    )
)
SIGNED_LINEAR = Schedule(rounds=(EXACT_LINEAR, *SIGNED.rounds))


def schedule_for(job: Job) -> Schedule:
    """Return the schedule for a job.

    This never returns `PROVED`. A count with epsilon and delta uses that schedule without calling this function.
    """
    formula = job.formula
    if job.method in plain.ESTIMATOR_OF:
        return PLAIN_LINEAR if formula.linear else PLAIN
    if formula.is_signed:
        return SIGNED_LINEAR if formula.linear else SIGNED
    if formula.linear:
        return LINEAR
    if formula.network is not None and not formula.xors:
        return NETWORK
    # Use the DNF schedule only if the formula has nothing but terms and unit clauses. If it also has XORs or longer
    # clauses, the default schedule encodes its terms as clauses.
    is_dnf = formula.terms is not None and not formula.xors and (np.diff(formula.starts) <= 1).all()
    return DNF if is_dnf and job.method == "auto" else DEFAULT
