"""Transforms are accurate far into the tails or refuse the run, and moves keep the inputs' distribution."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from satsplit import InputError, probability, quantile
from satsplit.scores import CrankNicolson, Gibbs, Move, RandomWalk
from satsplit.scores.inputs.distributions.transforms import marginal
from satsplit.scores.inputs.format1 import misread_distributions
from satsplit.scores.inputs.specification import read_inputs
from satsplit.scores.moves.active_direction import ActiveDirectionMove
from tests.scores.laws import agrees, assert_right, exponentials, exponentials_above, first, has_mean, total

FEW = {"replicates": 20, "rng": 1}
NORMALS = np.array([0.3, 4.9, 5.1, 9, 20, 37])


@pytest.mark.parametrize(
    "distribution",
    [stats.expon(), stats.gumbel_r(), stats.lognorm(0.5), stats.gamma(3), stats.weibull_min(2), stats.t(5)],
    ids=lambda distribution: distribution.dist.name,
)
def test_continuous_marginals_are_accurate_far_into_both_tails(distribution):
    transform, logs = marginal(distribution, "input"), special.log_ndtr(-NORMALS)
    assert distribution.logsf(transform(NORMALS)) == pytest.approx(logs, abs=2e-3)
    assert distribution.logcdf(transform(-NORMALS)) == pytest.approx(logs, abs=2e-3)


@pytest.mark.parametrize(
    "distribution", [stats.foldnorm(2), stats.exponnorm(1.5), stats.vonmises(2)], ids=lambda d: d.dist.name
)
def test_quantiles_that_scipy_would_search_for_one_by_one_are_the_same(distribution):
    normals = np.array([-4.3, -2.2, -0.01, 0.7, 3.1])
    assert marginal(distribution, "input")(normals) == pytest.approx(distribution.ppf(special.ndtr(normals)), rel=1e-9)


def test_a_marginal_goes_on_below_the_smallest_float():
    assert marginal(stats.expon(), "input")(np.array([60.0])) == pytest.approx(-special.log_ndtr(-60), abs=2e-3)


@pytest.mark.parametrize(
    "distribution", [stats.poisson(3), stats.geom(0.3), stats.binom(2000, 0.5)], ids=lambda d: d.dist.name
)
def test_discrete_marginals_are_accurate_far_into_both_tails(distribution):
    transform, support = marginal(distribution, "input"), np.arange(4000)
    masses = distribution.logpmf(support)
    for normal, high, low in zip(NORMALS, transform(NORMALS), transform(-NORMALS), strict=True):
        log = special.log_ndtr(-normal)
        assert special.logsumexp(masses[support > high]) <= log <= special.logsumexp(masses[support >= high])
        assert np.logaddexp.reduce(masses[support < low]) <= log <= special.logsumexp(masses[support <= low])


def made(family, **parameters):
    return stats.make_distribution(family)(**parameters)


class TwoNormals:
    """An even mixture of N(0, 1) and N(3, 2)."""

    def logcdf(self, x):
        return np.logaddexp(special.log_ndtr(x), special.log_ndtr((x - 3) / 2)) - math.log(2)

    def logsf(self, x):
        return np.logaddexp(special.log_ndtr(-x), special.log_ndtr((3 - x) / 2)) - math.log(2)


# Each entry has a function that makes one of SciPy's newer random variables from a standard normal one, and the same
# distribution in the older interface.
RANDOM_VARIABLES = {
    "shifted": (lambda z: 3 - 2 * z, stats.norm(3, 2)),
    "exp": (lambda z: stats.exp(z), stats.lognorm(1)),
    "log": (lambda z: stats.log(made(stats.expon)), stats.gumbel_l()),
    "abs": (abs, stats.chi(1)),
    "square": (lambda z: z**2, stats.chi2(1)),
    "reciprocal": (lambda z: 1 / made(stats.gamma, a=3), stats.invgamma(3)),
    "uniform": (lambda z: -stats.log(stats.Uniform(a=0, b=1)), stats.expon()),
    "truncated": (lambda z: stats.truncate(z, lb=0), stats.chi(1)),
    "least": (lambda z: stats.order_statistic(made(stats.expon), r=1, n=4), stats.expon(scale=0.25)),
    "mixture": (lambda z: stats.Mixture([z, stats.Normal(mu=3, sigma=2)]), TwoNormals()),
}
needs_random_variables = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


@needs_random_variables
@pytest.mark.parametrize("name", RANDOM_VARIABLES)
def test_scipys_random_variables_are_accurate_far_into_both_tails(name):
    make, distribution = RANDOM_VARIABLES[name]
    transform, normals = marginal(make(stats.Normal()), "input"), NORMALS[:-1]
    assert distribution.logsf(transform(normals)) == pytest.approx(special.log_ndtr(-normals), abs=2e-3)
    assert distribution.logcdf(transform(-normals)) == pytest.approx(special.log_ndtr(-normals), abs=2e-3)


@needs_random_variables
@pytest.mark.parametrize(("sign", "cut"), [(1, 6), (1, 7), (1, 12), (-1, 12)])
def test_a_variable_truncated_far_out_in_a_tail(sign, cut):
    transform = marginal(stats.truncate(stats.Normal(), *sorted((sign * cut, sign * math.inf))), "input")
    normals = np.append(-NORMALS[:3], NORMALS)
    logs = special.log_ndtr(-sign * transform(sign * normals)) - special.log_ndtr(-cut)
    assert logs == pytest.approx(special.log_ndtr(-normals), rel=1e-4)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_discrete_random_variable_is_its_older_twin():
    normals = np.append(-NORMALS, NORMALS)
    new, old = marginal(stats.Binomial(n=2000, p=0.5), "input"), marginal(stats.binom(2000, 0.5), "input")
    assert new.discrete is not None
    assert (new(normals) == old(normals)).all()


@needs_random_variables
def test_a_transformed_variable_in_a_run():
    assert_right(probability(first, math.exp(6), stats.exp(stats.Normal()), **FEW), stats.norm.logsf(6))


class OnlyCdf(stats.rv_continuous):
    """A logistic distribution that has only a cdf and its inverse. Its subclasses add more functions."""

    def _cdf(self, x):
        return special.expit(x)

    def _ppf(self, q):
        return special.logit(q)


class NoDensity(OnlyCdf):
    def _sf(self, x):
        return special.expit(-x)

    def _isf(self, q):
        return -special.logit(q)


class WrongDensity(NoDensity):
    def _pdf(self, x):
        return special.expit(x) * special.expit(-x) * np.where(x > 20, 3, 1)


class NoMasses(stats.rv_discrete):
    def _cdf(self, k):
        return -np.expm1(-np.floor(k) - 1)

    def _sf(self, k):
        return np.exp(-np.floor(k) - 1)


class Fives(stats.rv_discrete):
    def _pmf(self, k):
        return np.where(k % 5 == 0, 0.5 ** (k / 5 + 1), 0)


class FarBump(stats.rv_discrete):
    def _pmf(self, k):
        return (1 - 1e-14) * stats.poisson.pmf(k, 3) + 1e-14 * stats.poisson.pmf(k, 3000)


def von_mises_tail(kappa, start):
    return integrate.quad(lambda x: np.exp(kappa * np.cos(x)), start, np.pi)[0] / (2 * np.pi * special.i0(kappa))


@pytest.mark.parametrize(
    ("distribution", "threshold", "log_truth"),
    [
        (NoDensity(), 22, special.log_expit(-22)),
        (NoDensity()(loc=1, scale=2), 101, special.log_expit(-50)),
        (OnlyCdf(), 16, special.log_expit(-16)),
        (WrongDensity(), 30, special.log_expit(-30)),
        (NoMasses(), 45, -45),
        (Fives(), 65, 13 * math.log(0.5)),
        (FarBump(), 40, math.log(1e-14)),
        (stats.rv_histogram(([1, 1e-3, 1e-8, 1e-10], range(5)), density=False), 3.5, math.log(5e-11 / 1.001)),
        (stats.vonmises(6), 3, math.log(von_mises_tail(6, 3))),
        (stats.vonmises(20), 2.9, math.log(von_mises_tail(20, 2.9))),
    ],
    ids=lambda value: type(getattr(value, "dist", value)).__name__,
)
def test_a_tail_comes_from_whichever_of_its_functions_is_exact(distribution, threshold, log_truth):
    assert_right(probability(first, threshold, [distribution], **FEW), log_truth)


def test_a_tail_that_no_function_gives_is_refused_by_name_and_only_where_it_is_needed():
    inputs = [stats.norm(), OnlyCdf()]
    for options in ({}, {"algorithm": "subset", "particles": 200, "replicates": 3}):
        with pytest.raises(InputError, match=r"inputs\[1\] \(OnlyCdf\) is needed beyond .* upper tail"):
            probability(lambda x: x[:, 1], 30, inputs, **FEW | options)
    with pytest.raises(InputError, match="OnlyCdf"):
        quantile(lambda x: x[:, 1], 1e-20, inputs, **FEW)
    assert_right(probability(first, 9, inputs, **FEW), stats.norm.logsf(9))
    assert_right(probability(lambda x: x[:, 1], -45, inputs, event="<=", **FEW), -45)


def test_only_tails_that_were_wrong_count_as_corrected():
    def misread(inputs, conditional=None):
        return misread_distributions(read_inputs(inputs, None, None, conditional).space)

    sound = [stats.pareto(2), stats.levy(), stats.poisson(3), stats.norm(), stats.uniform(2e9), stats.vonmises_line(6)]
    assert not any(misread(inputs) for inputs in (sound, 3, exponentials))
    for distribution in (NoDensity(), WrongDensity(), stats.vonmises(6), Fives(), NoMasses()):
        assert misread([distribution]).startswith("the tails of inputs[0] (")
    mixed = [stats.bernoulli(0.1), NoDensity()]
    assert misread(mixed) == misread(mixed, exponentials_above) == "the tails of inputs[1] (NoDensity)"


def test_masses_that_do_not_add_up_are_refused():
    class Doubled(stats.rv_discrete):
        def _pmf(self, k):
            return 0.5**k

    with pytest.raises(InputError, match=r"inputs\[0\] \(Doubled\) has masses that add up to 2"):
        probability(first, 9, [Doubled()])


def test_continuous_and_discrete_inputs_together():
    counts = np.arange(60)
    truth = stats.poisson.pmf(counts, 2) @ stats.expon.sf(12 - counts)
    assert_right(probability(total, 12, [stats.poisson(2), stats.expon()], **FEW), math.log(truth))


def test_correlation():
    result = probability(total, 7, 2, correlation=[[1, 0.5], [0.5, 1]], **FEW)
    assert_right(result, stats.norm.logsf(7 / math.sqrt(3)))
    assert not agrees(result, stats.norm.logsf(7 / math.sqrt(2)))


@pytest.mark.parametrize(
    ("event", "threshold", "log_truth"),
    [
        (">=", 18, stats.poisson.logsf(17, 9)),
        (">", 18, stats.poisson.logsf(18, 9)),
        ("<=", 2, stats.poisson.logcdf(2, 9)),
        ("<", 2, stats.poisson.logcdf(1, 9)),
    ],
)
def test_events(event, threshold, log_truth):
    assert_right(probability(first, threshold, [stats.poisson(9)], event=event, **FEW), log_truth)


def test_permutations_with_a_move_that_writes_to_its_argument():
    def shuffled(count, rng):
        return rng.permuted(np.tile(np.arange(7), (count, 1)), axis=1)

    def swap(states, rng):
        rows, (one, other) = np.arange(len(states)), rng.integers(7, size=(2, len(states)))
        states[rows, one], states[rows, other] = states[rows, other], states[rows, one]
        return states

    result = probability(lambda p: (p == np.arange(7)).sum(axis=1), 7, shuffled, move=swap, **FEW)
    assert_right(result, -math.log(math.factorial(7)))
    assert (result.samples.states == np.arange(7)).all()


def test_gibbs_moves_on_matrices():
    def coins(count, rng):
        return rng.random((count, 3, 4)) < 0.5

    result = probability(lambda x: x.sum(axis=(1, 2)), 11, coins, move=Gibbs(), **FEW)
    assert_right(result, math.log(13 / 4096))


def test_random_walk_for_a_log_density():
    def solve(rate):
        move = RandomWalk(lambda x: np.where(x[:, 0] > 0, -rate * x[:, 0], -np.inf))
        return probability(first, 7, exponentials, move=move, **FEW)

    assert_right(solve(1), -7)
    assert not agrees(solve(0.7), -7)


class Unadjusted(Move):
    def propose(self, states, step_size, rng):
        return states + step_size * rng.standard_normal(states.shape)


def keeps_the_normal_distribution(move):
    rng = np.random.default_rng(1)
    start = states = rng.standard_normal((40_000, 2))
    for _ in range(3):
        states = move.propose(states, 0.6, rng)
    assert (states != start).mean() > 0.5
    along = states @ [0.6, 0.8]
    tails = all(has_mean(along > edge, stats.norm.sf(edge)) for edge in (-2, 0, 1, 1.5, 2.5))
    return tails and has_mean(states[:, 0] ** 2, 1) and has_mean(states.prod(axis=1), 0)


@pytest.mark.parametrize(
    "move",
    [
        CrankNicolson(),
        Gibbs(),
        RandomWalk(lambda x: -(x**2).sum(axis=1) / 2),
        ActiveDirectionMove(np.array([0.6, 0.8]), 1.0, 1.0),
    ],
    ids=lambda move: type(move).__name__,
)
def test_moves_keep_the_normal_distribution(move):
    assert keeps_the_normal_distribution(move)


def test_stratified_draws_along_a_direction_are_each_right_and_together_even():
    rng, edge = np.random.default_rng(1), 3.0
    states = stats.truncnorm(edge, np.inf).rvs((2000, 50, 1), random_state=rng)
    share = stats.norm.sf(3.3) / stats.norm.sf(edge)

    def beyond(stratified):
        move = ActiveDirectionMove(np.ones(1), edge, 1.0, stratified)
        return np.array([move.propose(batch, 1e-9, rng)[:, 0] > 3.3 for batch in states])

    even, independent = beyond(True), beyond(False)
    assert all(has_mean(even[:, row], share) for row in (0, 1, 49))
    assert has_mean(even.mean(axis=1), share)
    binomial = share * (1 - share) / 50
    assert has_mean((independent.mean(axis=1) - share) ** 2, binomial)
    assert not has_mean((even.mean(axis=1) - share) ** 2, binomial)


def test_a_random_walk_without_the_metropolis_test_changes_the_normal_distribution():
    assert not keeps_the_normal_distribution(Unadjusted())


def test_the_compiled_normals_are_normal_in_the_tails_too():
    draws = CrankNicolson().propose(np.zeros((4_000_000, 1)), 1.0, np.random.default_rng(1))
    edges = np.concatenate(([-np.inf], np.linspace(-4.4, 4.4, 45), [np.inf]))
    counts = np.histogram(draws, edges)[0]
    assert stats.chisquare(counts, len(draws) * np.diff(stats.norm.cdf(edges))).pvalue > 1e-4
    assert stats.chisquare(counts, len(draws) * np.diff(stats.norm.cdf(edges / 1.005))).pvalue < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_the_pilot_picks_no_move_that_leaves_a_maximum_stuck(seed):
    # Gibbs moves change many coordinates here but seldom the largest, so their autocorrelation time is 10 or more.
    result = probability(lambda x: x.max(axis=1), 5.5, 10, algorithm="fixed-effort", replicates=3, rng=seed)
    assert all(row.autocorrelation < 6 for row in result.levels)
