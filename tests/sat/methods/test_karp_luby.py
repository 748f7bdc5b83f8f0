"""Karp and Luby's estimator over cut sets, tempering, and the restriction of either to a region."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from satsplit.sat.cubes import Cubes
from satsplit.sat.methods.karp_luby.method import KarpLuby
from satsplit.sat.methods.karp_luby.model import CutSetModel
from satsplit.sat.methods.tempering.method import Tempering
from satsplit.sat.methods.tempering.model import Capped, Straight
from satsplit.sat.plan.restricted import Difference, Restricted
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.solver.chains import ModelChains, true_log_odds
from tests.sat.formulas import brute_force, nothing
from tests.sat.jobs import job_for
from tests.sat.solver.test_searches import weighted_circuit
from tests.splitting.exact_laws import mean_agrees, run

SETS = Cubes.of([(1,), (2,), (1, -3), (2, -4, -5)])


def estimates(experiment, replicates=150):
    """Return the replicates' estimates of the count, by a pickled copy of the experiment, as a worker would have."""
    experiment = pickle.loads(pickle.dumps(experiment))
    return np.exp(
        [experiment.log_scale + replicate.log_estimates.non_strict for replicate in run(experiment, replicates)]
    )


@pytest.mark.parametrize("existential", [0, 3, 5])
def test_the_models_that_hold_a_set_are_counted_once(monkeypatch, existential):
    formula = weighted_circuit(1, existential)
    truth, model = brute_force(replace(formula, terms=SETS)), CutSetModel(ModelChains(formula, nothing), SETS)
    with job_for(formula) as job:
        experiment = KarpLuby(job, model).finish().experiment
    assert experiment.bounded and 0 < truth < math.exp(model.log_upper_bound)
    assert mean_agrees(estimates(experiment), truth)
    monkeypatch.setattr(Cubes, "counts", lambda self, rows: np.ones(len(rows), int))
    assert not mean_agrees(estimates(experiment), truth)


@pytest.mark.parametrize("existential", [0, 5])
@pytest.mark.parametrize("path", ["even", "capped", "fitted"])
def test_tempering_counts_the_whole_and_any_region(path, existential):
    formula = weighted_circuit(1, existential).with_clauses([[1, 2, 3], [4, 5, 6], [1, 5]])
    log_odds = true_log_odds(formula)
    paths = {"even": None, "capped": Capped(log_odds), "fitted": Straight(-log_odds / 3, log_odds)}
    with job_for(formula) as job:
        method = Tempering(job, paths[path])
        leaf = Estimated(method.finish(), method)
    assert mean_agrees(estimates(leaf.experiment, 40), brute_force(formula))

    region = Difference([], [Cubes.of([(1,)])])
    part = Restricted.of(leaf, region, np.zeros((1, formula.variables), bool)).experiment
    values = estimates(part, 40)
    assert not part.bounded and not mean_agrees(values, brute_force(formula))
    assert mean_agrees(values, brute_force(formula.with_clauses([[-1]])))
