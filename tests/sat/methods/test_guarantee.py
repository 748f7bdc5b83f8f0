"""Hashing with a guarantee: the paper's constants derived afresh, single rounds, and whole counts."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import binom

import satsplit
from satsplit.runs import seeds
from satsplit.sat.formula import Formula
from satsplit.sat.methods.hashing.guarantee import Guarantee, RoundModel
from satsplit.splitting.context import Context
from tests.sat.formulas import brute_force, nothing, pigeons, projections, random_cnf

pytestmark = pytest.mark.filterwarnings("error")


def cantelli(mean, bound):
    """Bound the probability that a count whose variance is at most its mean lies at `bound` or beyond it."""
    return mean / (mean + (bound - mean) ** 2)


def derived_risks(guarantee, fraction):
    """Bound the probabilities that one round is too low and too high, using only pairwise independence.

    The count is taken to be the threshold times 2^fraction times a power of two.
    """
    threshold, factor = guarantee.threshold, 1 + guarantee.epsilon
    sizes = np.arange(threshold)
    values = np.array([guarantee.rounded(size) for size in sizes])
    # These are the mean sizes of the cells, as one XOR after another is added.
    means = threshold * 2.0 ** (fraction + np.arange(12, -12, -1))

    def at_most(mean, size):
        return 0 if size < 0 else cantelli(mean, size) if size < mean else 1

    def at_least(mean, size):
        return cantelli(mean, size) if size > mean else 1

    lows = [at_most(mean, sizes[values < mean / factor].max(initial=-1)) for mean in means]
    least_high = [sizes[values > mean * factor].min(initial=threshold) for mean in means]
    highs = [at_least(mean, size) * (size < threshold) for mean, size in zip(means, least_high, strict=True)]
    # Take any number of XORs. A round that is too low either ends by that number, or is too low at a later one. A round
    # that is too high is so at an earlier number, or else its cell at that number is too large.
    low = min(at_most(mean, threshold - 1) + sum(lows[xor_count + 1 :]) for xor_count, mean in enumerate(means))
    high = min(sum(highs[:xor_count]) + at_least(mean, least_high[xor_count]) for xor_count, mean in enumerate(means))
    return low, high


def keeps_its_risks(guarantee):
    """Return whether the derived bounds are within those that the guarantee states, whatever the count."""
    derived = np.max([derived_risks(guarantee, fraction) for fraction in np.linspace(0, 1, 41)], axis=0)
    return (derived <= guarantee.risks).all()


@pytest.mark.parametrize("epsilon", [0.1, 0.25, 0.414, 0.415, 0.8, 0.999, 1, 2, 2.999, 3, 4.65, 4.66, 13, 1000])
def test_the_constants_give_the_risks_that_the_paper_states(epsilon):
    assert keeps_its_risks(Guarantee(epsilon))


def test_the_risks_are_exceeded_without_rounding():
    @dataclass(frozen=True)
    class Unrounded(Guarantee):
        def rounded(self, size):
            return size

    assert not keeps_its_risks(Unrounded(0.8))


@pytest.mark.parametrize("delta", [0.5, 0.2, 0.05, 0.001, 1e-100])
def test_the_rounds_are_the_fewest_whose_median_fails_seldom_enough(delta):
    def risk(rounds):
        return binom.sf(rounds // 2, rounds, [0.157, 0.169]).sum()

    guarantee = Guarantee(0.8, delta)
    assert guarantee.threshold == 72 and guarantee.rounds % 2
    assert risk(guarantee.rounds) <= delta and (guarantee.rounds == 1 or risk(guarantee.rounds - 2) > delta)


def one_round(formula, guarantee, log_guess, seed):
    """Return one round's estimate of the count."""
    experiment = RoundModel(formula, [], log_guess, guarantee=guarantee).experiment(guarantee.threshold)
    crossing = experiment.model.explore(None, experiment.scheme.stages[0], Context(seeds.stream(seed, ""), nothing))
    return math.exp(crossing.log_pass.non_strict + experiment.log_scale)


@pytest.mark.parametrize("guess", [1, 3000, 10**7])
def test_a_round_ends_at_the_first_small_cell_whatever_its_guess(guess):
    formula, guarantee = random_cnf(16, 20, 2, projection=frozenset(range(1, 15))), Guarantee()
    for seed in range(10):
        rng, cell, xor_count = seeds.stream(seed, ""), np.array(sorted(projections(formula))), 0
        while len(cell) >= guarantee.threshold:
            chosen, odd = rng.random(14) < 0.5, rng.random() < 0.5
            cell, xor_count = cell[cell[:, chosen].sum(axis=1) % 2 == odd], xor_count + 1
        expected = guarantee.rounded(len(cell)) * 2**xor_count
        assert one_round(formula, guarantee, math.log(guess), seed) == pytest.approx(expected)


FORMULAS = {
    "random": (formula := random_cnf(16, 30, 1), brute_force(formula)),
    "projected": (formula := random_cnf(16, 20, 2, projection=frozenset(range(1, 13))), brute_force(formula)),
    "nearly a cube": (Formula.from_clauses(40, [range(1, 41), range(-40, 0)]), 2**40 - 2),
    "three components": (
        Formula.from_clauses(70, [*pigeons(4, 8), *pigeons(3, 9, first=33), [60, 61]]),
        1680 * 504 * 3 * 2**9,
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(("epsilon", "delta", "runs"), [(0.8, 0.2, 40), (0.2, 0.05, 5), (4, 0.2, 20)])
def test_it_fails_less_often_than_delta(name, epsilon, delta, runs):
    formula, truth = FORMULAS[name]
    results = [satsplit.count(formula, "hashing", epsilon=epsilon, delta=delta, rng=seed) for seed in range(runs)]
    assert {(result.status, result.confidence) for result in results} == {("converged", 1 - delta)}
    assert results[0].interval == pytest.approx([results[0].value / (1 + epsilon), results[0].value * (1 + epsilon)])
    assert sum(not low <= truth <= high for low, high in (result.interval for result in results)) <= delta * runs


def test_few_models_are_counted_exactly():
    assert satsplit.count(pigeons(3, 4), "hashing", epsilon=0.8).exact == "24"
    assert satsplit.count(pigeons(4, 3), "hashing", delta=0.1).exact == "0"


def test_a_seed_repeats_on_any_workers_and_from_a_checkpoint(tmp_path):
    def rounds(**options):
        return satsplit.count(pigeons(4, 8), "hashing", delta=0.01, rng=3, **options).log10_replicates

    assert rounds(workers=1) == rounds(workers=2, checkpoint=tmp_path / "run") == rounds(checkpoint=tmp_path / "run")
    with pytest.raises(satsplit.InputError, match="epsilon"):
        rounds(epsilon=0.5, checkpoint=tmp_path / "run")


def test_a_run_that_is_cut_short_claims_no_guarantee():
    result = satsplit.count(pigeons(5, 9), "hashing", epsilon=0.1, delta=1e-200, time_limit=0.3)
    assert result.status in ("unreliable", "not-reached") and math.isnan(result.interval[0])
    assert "guarantee" not in str(result)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"epsilon": 0.8}, "for method hashing"),
        ({"method": "hashing", "epsilon": 0}, "epsilon must be"),
        ({"method": "hashing", "epsilon": 1e-9}, "use method exact"),
        ({"method": "hashing", "delta": 1}, "delta must be"),
        ({"method": "hashing", "weights": {1: 0.25, -1: 0.75}}, "takes no weights"),
    ],
)
def test_what_cannot_be_guaranteed_is_refused(keywords, cause):
    with pytest.raises(satsplit.InputError, match=cause):
        satsplit.count([[1, 2]], **keywords)


def test_an_error_that_the_guarantee_overrules_gets_a_warning():
    with pytest.warns(satsplit.InputWarning, match="rel_error has no effect"):
        satsplit.count([[1, 2]], "hashing", epsilon=0.8, rel_error=0.01)
