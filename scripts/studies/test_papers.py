"""Small versions of the experiments in `scripts/reproduce.py`."""

import math

import numpy as np
import pytest

from papers import brehier, cerou, subset, walter
from papers.section import ratios, standard_error
from satsplit.sat.dimacs import load


def centred_on(values, truth):
    return abs(np.mean(values) - truth) < 4.5 * standard_error(values)


def test_only_the_corrected_estimators_find_the_diffusion():
    walks = walter.diffusion_walks(30)
    assert all(centred_on(column, walter.DIFFUSION_P) for column in walks.estimates.T)
    assert not any(centred_on(column, walter.DIFFUSION_P) for column in walter.uncorrected(walks.counts).T)
    laws = walter.count_laws(math.log(walter.DIFFUSION_P), np.array([walter.DIFFUSION_JUMP]), walter.DIFFUSION_WALKS)
    assert all(centred_on(column, walter.law_mean(law)) for column, law in zip(walks.counts.T, laws, strict=True))


def test_all_three_estimators_find_uf75(shared_cnf):
    walks = walter.formula_walks(load(shared_cnf / "uf75-01.cnf"), 1000, 30)
    assert all(centred_on(column, walter.UF75_P) for column in walks.estimates.T)
    assert not centred_on(walks.estimates[:, 1], 1.5 * walter.UF75_P)


def test_brownian_motion():
    found = cerou.brownian_ratios(300, 30)
    assert centred_on(found, 1)
    assert not centred_on(found, 3)


@pytest.mark.parametrize("length", cerou.WALK_COUNTS)
def test_self_avoiding_walks(length):
    found = ratios(cerou.avoiding(length, particles=1000, replicates=30), cerou.WALK_COUNTS[length] / 4**length)
    assert centred_on(found, 1)
    assert not centred_on(found, 2.638)  # one step too few


def test_the_variance_of_ams_at_a_finite_size():
    errors = brehier.normalised_errors(80, 10, 200)
    assert centred_on(errors, 0)
    assert centred_on(errors**2, brehier.exact_variance(80, 10))
    assert not centred_on(errors**2, brehier.THRESHOLD)  # the limit without its factor -log p


def test_subset_simulation_beats_crude_monte_carlo_on_a_rare_event():
    found = subset.errors(4, 40)
    assert found.subset < subset.crude_error(4, found.calls) / 2
