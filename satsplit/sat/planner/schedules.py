"""The order in which the planner tries its steps on the components of a formula.

A schedule is a list of rounds, and a round is a list of steps. Every component that is still undecided goes through the
steps of a round in order, until one of them decides it. No component starts a round before all have ended the last, so
cheap steps come first: one component without a model makes the whole count zero. When a step reduces a component to
smaller ones, those go on from the next step. A step that does not suit a component passes it on at once.
"""

import numpy as np

from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner import cases, counting, dnf, plain, proved, reducing
from satsplit.sat.planner.planner import Round, Schedule

# For method="auto", "exact" and "hashing". The last two admit fewer methods to the portfolio.
DEFAULT = Schedule(
    rounds=(
        # Most easy formulas end in this round, within milliseconds.
        Round((reducing.decompose, counting.count_exactly)),
        # Simplification can cost more than it saves, so one estimator gets a short try before it.
        Round((counting.estimate_unsimplified, reducing.simplify, counting.count_exactly_again)),
        # The hard components are left. The small ones go first, so that a time limit finds more of them done.
        Round(
            (
                counting.count_by_cut_sets,  # rare literals, which would mislead a score
                counting.count_projection,
                cases.split_case_further,
                counting.run_portfolio_until_stalled,
                cases.split_on_high_degree_variable,  # a likely cause of the stall
                counting.audit_low_estimator,  # another
                counting.run_portfolio_to_the_end,
            ),
            smallest_first=True,
        ),
    )
)

# For method="split": Gibbs splitting on the formula as it was read.
PLAIN = Schedule(rounds=(Round((plain.drop_free_variables, plain.tune_gibbs)),), for_parts=DEFAULT, as_read=True)

# For method="hashing" with epsilon and delta. `proved.count_with_guarantee` hashes what is left undecided.
PROVED = Schedule(
    rounds=(
        Round((reducing.decompose, proved.unless_largest(counting.count_exactly))),
        Round((reducing.simplify, proved.unless_largest(counting.count_exactly_again))),
    )
)

# For method="auto" on a formula in disjunctive normal form.
DNF = Schedule(rounds=(Round((dnf.count_exactly_if_small, dnf.propagate, dnf.tune_karp_luby)),), for_parts=DEFAULT)


def schedule_for(job: Job) -> Schedule:
    """Return the schedule for a job without epsilon and delta."""
    formula = job.formula
    if job.method == "split":
        return PLAIN
    # Beside XORs or clauses other than units, terms are encoded as clauses and take the default schedule.
    is_dnf = formula.terms is not None and not formula.xors and (np.diff(formula.starts) <= 1).all()
    return DNF if is_dnf and job.method == "auto" else DEFAULT
