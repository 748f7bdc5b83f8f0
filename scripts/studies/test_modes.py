"""The audit of a formula whose other modes are reached only by Markov chains that are annealed slowly."""

from fractions import Fraction

import numpy as np

from satsplit import count
from satsplit.sat.audit import policy as audit_policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.tempering.method import Tempering
from satsplit.sat.methods.tempering.model import Straight
from satsplit.sat.portfolio import methods
from satsplit.sat.solver.chains import true_log_odds
from tests.sat.audit.test_rare_literals import is_right


def test_annealed_chains_find_the_modes_of_a_lattice_gas_with_metastable_states(monkeypatch):
    """Hard hexagons on a torus have three modes that are shifts of each other. The estimator is held in one."""
    side, fugacity = 9, 200
    sites = np.arange(1, side**2 + 1).reshape(side, side)
    shifted = (np.roll(sites, shift, (0, 1)) for shift in ((0, 1), (1, 0), (1, 1)))
    clauses = [
        [-a, -b] for other in shifted for a, b in zip(sites.ravel().tolist(), other.ravel().tolist(), strict=True)
    ]
    weights = {x: Fraction(fugacity if x > 0 else 1) for v in range(1, side**2 + 1) for x in (v, -v)}
    first = np.where(np.add.outer(range(side), range(side)).ravel() % 3, -12.0, 5.0)

    class OneMode(Tempering):
        def __init__(self, job):
            super().__init__(job, Straight(np.concatenate(([0], first)), true_log_odds(job.formula)))

    monkeypatch.setattr(
        methods, "METHODS", [methods.MethodEntry("one mode", OneMode, {"rare": 1.0, "structured": 1.0})]
    )
    monkeypatch.setattr(audit_policy, "MOST_SETS", audit_policy.FIRST_SETS)
    # Each mode fills one sublattice. Occupying a site of another empties three, which adds under 1% at this fugacity.
    truth = 3 * (1 + fugacity) ** (side**2 // 3)
    result = count(Formula.from_clauses(side**2, clauses, weights=weights), rng=0, workers=1)
    assert is_right(result, truth) and result.details["audit"]["refuted"]
