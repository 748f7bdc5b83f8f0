"""More reliability problems, chosen to be awkward for a fitted density. Their truths owe nothing to satsplit.

`TUNED_ON` steered the numbers in `scores/policy.py`. `HELD_OUT` was written afterwards, to judge them.
"""

import itertools

import numpy as np
from scipy import integrate, special, stats

from benchmarks.reliability_problems import Problem

sf, pdf = stats.norm.sf, stats.norm.pdf


def in_normal_space(problem):
    if isinstance(problem.inputs, int):
        return problem

    def margin(normals):
        columns = zip(problem.inputs, normals.T, special.ndtr(-np.abs(normals.T)), strict=True)
        return problem.margin(np.column_stack([np.where(u < 0, law.ppf(q), law.isf(q)) for law, u, q in columns]))

    return problem._replace(inputs=len(problem.inputs), margin=margin)


def turned(problem):
    """The same event, on standard normals whose axes are not the inputs'."""
    plain = in_normal_space(problem)
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((plain.inputs, plain.inputs)))[0]
    return plain._replace(margin=lambda x: plain.margin(x @ turn))


def _normal(dimension, margin, truth):
    return turned(Problem(dimension, margin, truth, "closed form or quadrature"))


def _other(laws, margin, truth):
    return Problem(laws, margin, truth, "closed form or quadrature")


def _quad(function, low, high, **keywords):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-7, limit=400, **keywords)[0]


def _paraboloid(dimension, bent, index, curvature):
    truth = _quad(lambda square: stats.chi2.pdf(square, bent) * sf(index + curvature * square), 0, 400 + 2 * bent)
    return _normal(dimension, lambda x: index - x[:, 0] + curvature * np.square(x[:, 1 : 1 + bent]).sum(axis=1), truth)


def _any(chances):
    return -np.expm1(np.log1p(-np.asarray(chances)).sum())


def _planes(indices):
    return _normal(len(indices), lambda x: (indices - x).min(axis=1), _any(sf(indices)))


def _sphere(dimension, involved, radius):
    truth = stats.chi.sf(radius, involved)
    return _normal(dimension, lambda x: radius - np.linalg.norm(x[:, :involved], axis=1), truth)


def _at_least(count, dimension, index):
    truth = stats.binom.sf(count - 1, dimension, sf(index))
    return _normal(dimension, lambda x: index - np.sort(x, axis=1)[:, -count], truth)


def _cliff(dimension, edge):
    return _normal(dimension, lambda x: np.where(x[:, 1] > edge, -1, 5 - x[:, 0]), _any(sf([5, edge])))


def _sum(law, count, threshold, truth=None):
    """Without a truth, the law must be positive: the masses of 6,000 cells are then convolved."""
    if truth is None:
        step = threshold / 6000.5
        masses = -np.diff(law.sf(np.append(0, (np.arange(6001) + 0.5) * step)))
        below, truth = np.ones(1), 0.0
        for _ in range(count):
            truth += below @ law.sf(threshold - step * np.arange(len(below)))
            below = np.convolve(below, masses)[:6001]
    return _other([law] * count, lambda x: threshold - x.sum(axis=1), truth)


def _grid_network(down):
    """The margin is the smallest cut between two corners of a 3 x 3 grid."""
    links = [(n, n + 1) for n in range(9) if n % 3 < 2] + [(n, n + 3) for n in range(6)]
    sides = np.array([[1, *inner, 0] for inner in itertools.product([0, 1], repeat=7)])
    cuts = np.array([sides[:, a] != sides[:, b] for a, b in links], float)
    states = np.array(list(itertools.product([0.0, 1.0], repeat=12)))
    chances = np.where(states, down, 1 - down).prod(axis=1)
    truth = chances[((1 - states) @ cuts).min(axis=1) == 0].sum()
    return _other([stats.bernoulli(down)] * 12, lambda x: ((1 - x) @ cuts).min(axis=1), truth)


def _first_passage(steps, barrier):
    """A normal random walk, whose law below the barrier is carried forward on a grid."""
    places = barrier - (np.arange(3000) + 0.5) * 0.02
    masses, truth = 0.02 * pdf(places), sf(barrier)
    for _ in range(steps - 1):
        truth += masses @ sf(barrier - places)
        masses = np.convolve(masses, 0.02 * pdf(np.arange(-500, 501) * 0.02), "same")
    return _normal(steps, lambda x: barrier - x.cumsum(axis=1).max(axis=1), truth)


def _both_beyond(index, cosine):
    return _quad(lambda a: pdf(a) * sf((index - cosine * a) / np.sqrt(1 - cosine**2)), index, index + 9)


def _ellipsoid(x):
    return 35 - np.square(x) @ np.repeat([1, 0.8, 0.5], 2)


def _ellipsoid_truth():
    """Each pair of squares is exponential."""
    means = 2 * np.array([1, 0.8, 0.5])
    return sum(np.exp(-35 / m) * np.prod([m / (m - other) for other in means if other != m]) for m in means)


def _ball_or_plane(dimension, distance, radius, index, unit=1.0):
    centre = distance * np.eye(dimension)[:2].T @ [-0.6, 0.8]
    truth = sf(index) + stats.ncx2.cdf(radius**2, dimension, distance**2)

    def margin(x):
        return np.minimum(index - x[:, 0], unit * (np.square(x - centre).sum(axis=1) - radius**2))

    return _normal(dimension, margin, truth)


def _band_or_plane(x):
    """A resonance: the second mode needs one input in a narrow band, and another large."""
    return np.minimum(4.6 - x[:, 0], np.maximum(5 * (abs(x[:, 1] - 2) - 0.1), 3.4 - x[:, 2]))


def _boxes(x):
    return np.minimum(abs(x[:, :3] - 2.8).max(axis=1), 2 * abs(x[:, 2:5] + 2.8).max(axis=1) - 0.5) - 0.5


def _shells(x):
    return np.minimum(5.5 - np.linalg.norm(x[:, :2], axis=1), 36 - np.square(x[:, 2:5]).sum(axis=1))


def _saturating(x):
    return np.minimum(4.5 - x[:, 0], 3 * np.tanh(2 * (4.4 - x[:, 1])))


def _corners(x):
    return np.min(
        [3 - x[:, :2].min(axis=1), 2 * (2.2 - x[:, 2:5].min(axis=1)), 5 * (1.8 - x[:, 5:].min(axis=1))], axis=0
    )


def _student_pair(threshold):
    one_large = _quad(lambda a: STUDENT.pdf(a) * STUDENT.sf(threshold - a), -3000, threshold / 2, points=[-30, 0, 30])
    return _sum(STUDENT, 2, threshold, 2 * one_large + STUDENT.sf(threshold / 2) ** 2)


GUMBEL, STUDENT = stats.gumbel_r(3, 0.4), stats.t(3)
# fmt: off
TUNED_ON = {
    "2 opposite planes, 200 inputs": _normal(200, lambda x: 5 - abs(x[:, 0]), 2 * sf(5)),
    "2 planes in other units, 50": _normal(
        50, lambda x: np.minimum(5 - x[:, 0], 3 * (5.4 - x[:, 1])), _any(sf([5, 5.4]))),
    "2 planes 37 degrees apart, 30": _normal(
        30, lambda x: 4.5 - np.maximum(x[:, 0], x[:, :2] @ [0.8, 0.6]), 2 * sf(4.5) - _both_beyond(4.5, 0.8)),
    "10 near planes": _planes(np.full(10, 3.2)),
    "12 unequal planes": _planes(np.linspace(4.5, 5.6, 12)),
    "50 planes": _planes(np.full(50, 5.0)),
    "concave, 10": _paraboloid(10, 9, 5, -0.08),
    "concave in 2 of 30": _paraboloid(30, 2, 5, -0.13),
    "concave, 100": _paraboloid(100, 99, 7, -0.02),
    "convex, 10": _paraboloid(10, 9, 3, 0.5),
    "corner of 5 in 20": _normal(20, lambda x: (1.8 - x[:, :5]).max(axis=1), sf(1.8) ** 5),
    "sphere, 3": _sphere(3, 3, 6),
    "sphere, 50": _sphere(50, 50, 10.5),
    "sphere of 4 in 40": _sphere(40, 4, 6),
    "cliff, 10": _cliff(10, 5.2),
    "cliff with a tenth, 30": _cliff(30, 5.4),
    "ball beside a plane, 4": _ball_or_plane(4, 5, 1, 4.8),
    "ball beside a plane, 8": _ball_or_plane(8, 5, 2, 4.4, unit=0.5),
    "2 boxes, 7": _normal(7, _boxes, 2 * (sf(2.3) - sf(3.3)) ** 3),
    "2 of 10": _at_least(2, 10, 3.3),
    "3 of 6": _at_least(3, 6, 2.5),
    "network of 12 links": _grid_network(0.01),
    "10 exponentials": _sum(stats.expon(), 10, 35, stats.gamma.sf(35, 10)),
    "5 Levy variables": _sum(stats.levy(), 5, 1e11, stats.levy.sf(1e11 / 25)),
}
HELD_OUT = {
    "3 absolute values": _sum(stats.halfnorm(), 3, 8),
    "8 octants, 6 inputs": _normal(6, lambda x: 8 - abs(x[:, :3]).sum(axis=1), _sum(stats.halfnorm(), 3, 8).truth),
    "8 Weibull variables": _sum(stats.weibull_min(0.7), 8, 75),
    "6 uniforms": _sum(stats.uniform(), 6, 5.8, 0.2**6 / 720),
    "5 Poisson counts": _sum(stats.poisson(2), 5, 30, stats.poisson.sf(29, 10)),
    "7 of 30 components": _sum(stats.bernoulli(0.02), 30, 7, stats.binom.sf(6, 30, 0.02)),
    "2 Student variables": _student_pair(300),
    "15 yearly loads": _other(
        [stats.norm(10, 0.6)] + [GUMBEL] * 15, lambda x: x[:, 0] - x[:, 1:].max(axis=1),
        _quad(lambda r: pdf(r, 10, 0.6) * -np.expm1(15 * GUMBEL.logcdf(r)), 3, 15)),
    "ratio of gammas": _other(
        [stats.gamma(20), stats.gamma(3)], lambda x: x[:, 0] / x[:, 1] - 0.7, stats.betaprime.cdf(0.7, 20, 3)),
    "first passage, 30 steps": _first_passage(30, 24),
    "range of 5": _normal(
        5, lambda x: 7 - np.ptp(x, axis=1),
        _quad(lambda a: 5 * pdf(a) * sf(a) ** 4 * -np.expm1(4 * np.log1p(-sf(a + 7) / sf(a))), -10, 3)),
    "ellipsoid, 6": _normal(6, _ellipsoid, _ellipsoid_truth()),
    "off-centre sphere, 8": _normal(
        8, lambda x: 7.5 - np.linalg.norm(x - np.eye(8)[0], axis=1), stats.ncx2.sf(7.5**2, 8, 1)),
    "wedge, 12": _normal(
        12, lambda x: 2.3 - np.minimum(x[:, 0], x[:, :2] @ [-0.6, 0.8]), _both_beyond(2.3, -0.6)),
    "4 redundant pairs": _normal(
        8, lambda x: 3 - x.reshape(-1, 4, 2).min(axis=2).max(axis=1), _any([sf(3) ** 2] * 4)),
    "sine, 5": _normal(
        5, lambda x: 4.5 + np.sin(3 * x[:, 1]) - x[:, 0], _quad(lambda b: pdf(b) * sf(4.5 + np.sin(3 * b)), -9, 9)),
    "resonance beside a plane, 6": _normal(6, _band_or_plane, _any([sf(4.6), (sf(1.9) - sf(2.1)) * sf(3.4)])),
    "2 shells in other units, 9": _normal(9, _shells, _any([stats.chi.sf(5.5, 2), stats.chi.sf(6, 3)])),
    "saturating mode beside a plane, 10": _normal(10, _saturating, _any([sf(4.5), sf(4.4)])),
    "3 corners, 9": _normal(9, _corners, _any([sf(3) ** 2, sf(2.2) ** 3, sf(1.8) ** 4])),
    "plane, 500": _normal(500, lambda x: 4 - x[:, 0], sf(4)),
}
# fmt: on
