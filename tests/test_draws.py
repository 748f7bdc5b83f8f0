"""The inverse-transform generator keeps every distribution, reaches the tails, and keeps the rows' draws apart."""

import numpy as np
import pytest
from scipy import stats

from satsplit.draws import inverses
from satsplit.draws.generator import InverseTransformGenerator
from satsplit.draws.layout import find_layout

ROWS = 4000
PARAMETERS = {
    "uniform": (-1, 3),
    "normal": (1, 2),
    "lognormal": (0.5, 0.3),
    "exponential": (2,),
    "pareto": (3,),
    "weibull": (1.5,),
    "rayleigh": (2,),
    "power": (3,),
    "gumbel": (1, 2),
    "logistic": (1, 2),
    "laplace": (1, 2),
    "standard_t": (4,),
    "triangular": (0, 1, 4),
    "standard_gamma": (0.7,),
    "gamma": (2, 3),
    "chisquare": (3,),
    "beta": (2, 5),
    "f": (4, 7),
    "geometric": (0.3,),
    "poisson": (60,),
    "binomial": (12, 0.2),
    "negative_binomial": (3, 0.4),
    "zipf": (2.5,),
}
OTHERS = {
    "random": lambda rng: rng.random(ROWS),
    "integers": lambda rng: rng.integers(-2, 5, ROWS, endpoint=True),
    "choice": lambda rng: rng.choice([5, 7, 9], ROWS, p=[0.5, 0.2, 0.3]),
    "permuted": lambda rng: rng.permuted(np.tile(np.arange(4), (ROWS, 1)), axis=1) @ [64, 16, 4, 1],
    "multinomial": lambda rng: rng.multinomial(5, [0.2, 0.3, 0.5], ROWS) @ [36, 6, 1],
    "dirichlet": lambda rng: rng.dirichlet([1, 2, 3], ROWS)[:, 1],
    "multivariate_normal": lambda rng: rng.multivariate_normal([0, 1], [[1, 0.8], [0.8, 1]], ROWS).prod(axis=1),
    "scipy": lambda rng: stats.expon(1, 2).rvs(ROWS, random_state=rng),
}


def from_normals(normals, seed=0):
    return InverseTransformGenerator(np.random.PCG64(seed), np.asarray(normals, float))


@pytest.mark.parametrize("name", [*inverses.INVERSES, *OTHERS])
def test_each_distribution_matches_numpys_and_comes_from_the_normals_alone(name):
    draw = OTHERS.get(name) or (lambda rng: getattr(rng, name)(*PARAMETERS.get(name, ()), size=ROWS))
    normals = np.random.default_rng(1).standard_normal((ROWS, 4))
    ours, theirs = draw(from_normals(normals)), draw(np.random.default_rng(2))
    assert ours.dtype == theirs.dtype and np.array_equal(ours, draw(from_normals(normals, seed=5)))
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4
    shifted = draw(from_normals(normals + np.array([0.3, -0.3, 0.3, 0])))
    assert stats.ks_2samp(shifted, theirs, method="asymp").pvalue < 1e-4


@pytest.mark.parametrize(
    ("name", "distribution"),
    [("standard_t", stats.t(4)), ("gamma", stats.gamma(2, scale=3)), ("pareto", stats.lomax(3))],
)
def test_a_tail_too_small_for_a_uniform_to_resolve_is_exact(name, distribution):
    (value,) = getattr(from_normals([[12.0]]), name)(*PARAMETERS[name], size=1)
    assert distribution.logsf(value) == pytest.approx(stats.norm.logsf(12), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "distribution"),
    [("poisson", stats.poisson(60)), ("binomial", stats.binom(12, 0.2)), ("negative_binomial", stats.nbinom(3, 0.4))],
)
def test_counts_are_exact_quantiles_in_both_tails(name, distribution):
    normals = np.linspace(-12, 12, 201)
    counts = getattr(from_normals(normals[:, np.newaxis]), name)(*PARAMETERS[name], size=len(normals))
    low, high = counts[normals <= 0], counts[normals > 0]
    below, above = stats.norm.cdf(normals[normals <= 0]), stats.norm.sf(normals[normals > 0])
    assert ((distribution.cdf(low - 1) < below) & (below <= distribution.cdf(low))).all()
    assert ((distribution.sf(high) <= above) & (above < distribution.sf(high - 1))).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_uniform_stays_below_1(dtype):
    low, high = from_normals([[-30.0], [30.0]]).random(2, dtype)
    assert 0 <= low < 1e-30 and 0.999 < high < 1


def masked(rows, rng):
    values = rng.standard_normal(len(rows))
    values[values > 0] += rng.exponential(size=np.count_nonzero(values > 0))
    return values


def looped(rows, rng):
    return np.array([rng.normal() + rng.normal() for _ in rows])


def transposed(rows, rng):
    return rng.standard_normal((3, len(rows))).sum(axis=0)


def flattened(rows, rng):
    return rng.standard_normal(2 * len(rows)).reshape(2, -1).sum(axis=0)


def reversed_rows(rows, rng):
    return rng.standard_normal(len(rows))[::-1]


@pytest.mark.parametrize(
    ("draw", "by_rows"), [(transposed, False), (masked, True), (looped, True), (flattened, True), (reversed_rows, True)]
)
def test_a_row_depends_on_its_own_normals_alone(draw, by_rows):
    layout = find_layout(draw)
    assert layout.by_rows == by_rows
    # With three rows, both axes of the transposed draw have the same length, so the layout must pad the batch.
    normals = np.random.default_rng(1).standard_normal((3, layout.width))
    together = layout.run(draw, normals, lambda _: np.random.PCG64(0))[0]
    alone = [layout.run(draw, row[np.newaxis], lambda _: np.random.PCG64(0))[0][0] for row in normals]
    assert together == pytest.approx(alone)


def test_code_that_seeds_a_generator_of_its_own_is_detected():
    assert find_layout(lambda rows, rng: np.random.default_rng(rng.integers(2**63)).random(len(rows))).ignores_normals
    assert not find_layout(lambda rows, rng: np.zeros(len(rows))).ignores_normals
