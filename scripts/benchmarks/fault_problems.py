"""Events made of rare discrete faults, or with a second way to fail. The methods for those were tuned on them.

Each maker returns (score, threshold, inputs, truth), for the event `score >= threshold`. The processes at the end
return (process, threshold, truth).
"""

from functools import partial

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

NORMAL = stats.norm()


def k_of_n(n=100, p=1e-3, k=6):
    return (lambda x: x.sum(axis=1)), k, [stats.bernoulli(p)] * n, stats.binom(n, p).sf(k - 1)


def k_of_n_or_hidden_set(n=100, p=1e-3, k=6, hidden=(17, 52, 88)):
    """Any k faults are enough, and so is one smaller set. The score gives no sign of that set."""
    size = len(hidden)
    truth = stats.binom(n, p).sf(k - 1) + p**size * stats.binom(n - size, p).cdf(k - size - 1)
    return (lambda x: np.where(x[:, hidden].all(axis=1), k, x.sum(axis=1))), k, [stats.bernoulli(p)] * n, truth


def majority_vote(n=15, p=1e-3):
    """A repetition code fails. The score says only whether it did."""
    return (lambda x: (2 * x.sum(axis=1) > n) * 1.0), 1, [stats.bernoulli(p)] * n, stats.binom(n, p).sf(n // 2)


def protections(count=8, p=0.1, loads=10, threshold=6, drop=8):
    """Normal loads act on a capacity that drops if every protection has failed."""

    def score(x):
        return x[:, :loads].sum(axis=1) / loads**0.5 + drop * x[:, loads:].prod(axis=1)

    truth = (1 - p**count) * NORMAL.sf(threshold) + p**count * NORMAL.sf(threshold - drop)
    return score, threshold, [NORMAL] * loads + [stats.bernoulli(p)] * count, truth


def redundant_members(count=12, limit=0.5, main=5.5):
    """One main member fails, or all of the redundant ones do."""
    one, every = NORMAL.sf(main), NORMAL.sf(limit) ** count

    def score(x):
        return np.maximum(x[:, 0] / main - 1, (x[:, 1:] - limit).min(axis=1))

    return score, 0, count + 1, one + every - one * every


def bulk_and_one_heavy_tail(count=400, deviations=7):
    heavy, threshold = stats.pareto(3, scale=0.01 * count**0.5), deviations * count**0.5
    grid = np.linspace(-10, 12, 2_000_001)
    truth = (NORMAL.pdf(grid) * heavy.sf(threshold - grid * count**0.5)).sum() * (grid[1] - grid[0])
    return (lambda x: x.sum(axis=1)), threshold, [NORMAL] * count + [heavy], truth


def rare_middle_state(chance=1e-4, threshold=6):
    """A load doubles in a rare regime, which is listed between two common ones."""
    chances, shift, gain = np.array([[0.6, chance, 0.4 - chance], [0, 0, -1], [1, 2, 1]])

    def score(x):
        regime = x[:, 0].astype(int)
        return shift[regime] + gain[regime] * x[:, 1]

    truth = chances @ NORMAL.sf((threshold - shift) / gain)
    return score, threshold, [stats.rv_discrete(values=([0, 1, 2], chances))(), NORMAL], truth


def any_of_many_cells(count=64, limit=5.6):
    return (lambda x: x.max(axis=1)), limit, count, -np.expm1(count * NORMAL.logcdf(limit))


class StudentWalk:
    """A walk with a downward drift and heavy-tailed steps. It gets far by one great jump."""

    def __init__(self, freedom, drift):
        self.freedom, self.drift = freedom, drift

    def start(self, n, rng):
        return np.ones(n)

    def step(self, places, rng):
        return places - self.drift + rng.standard_t(self.freedom, len(places))

    def score(self, places):
        return places

    def stopped(self, places):
        return places <= 0


def student_walk(freedom=10, drift=0.5, threshold=30, nodes=600):
    """The truth solves the walk's integral equation, by Gauss-Legendre quadrature."""
    law, (places, weights) = stats.t(freedom, loc=-drift), np.polynomial.legendre.leggauss(nodes)
    places, weights = (places + 1) * threshold / 2, weights * threshold / 2
    hits = np.linalg.solve(np.eye(nodes) - law.pdf(places - places[:, None]) * weights, law.sf(threshold - places))
    return StudentWalk(freedom, drift), threshold, law.sf(threshold - 1) + (law.pdf(places - 1) * weights) @ hits


class RepairableUnits:
    """The state is the number of units that are down. A shock takes all of them down at once."""

    def __init__(self, count, failure, shock):
        self.count, self.failure, self.shock = count, failure, shock

    def start(self, n, rng):
        return np.ones(n, int)

    def step(self, down, rng):
        failing = (self.count - down) * self.failure
        draw = rng.random(len(down)) * (self.shock + failing + 1)
        return np.where(draw < self.shock, self.count, np.where(draw < self.shock + failing, down + 1, down - 1))

    def score(self, down):
        return down

    def stopped(self, down):
        return down == 0


def common_shock(count=5, failure=1e-3, shock=1e-8):
    matrix = np.eye(count + 1)
    for down in range(1, count):
        rates = np.array([(count - down) * failure, 1, shock])
        np.subtract.at(matrix[down], [down + 1, down - 1, count], rates / rates.sum())
    return RepairableUnits(count, failure, shock), count, np.linalg.solve(matrix, np.eye(count + 1)[count])[1]


class Tandem:
    """Two queues in a row, from one customer until both are empty. The score, the second queue, is a poor guide."""

    JUMPS = np.array([[1, 0], [-1, 1], [0, -1]])

    def __init__(self, arrival, first, second):
        self.speeds = np.array([arrival, first, second], float)

    def rates(self, queues):
        return self.speeds * np.c_[np.ones(len(queues)), queues > 0]

    def start(self, n, rng):
        return np.tile([1, 0], (n, 1))

    def step(self, queues, rng):
        sums = self.rates(queues).cumsum(axis=1)
        return queues + self.JUMPS[(sums <= rng.random((len(queues), 1)) * sums[:, -1:]).sum(axis=1)]

    def score(self, queues):
        return queues[:, 1]

    def stopped(self, queues):
        return ~queues.any(axis=1)


def second_queue_overflows(speeds=(1, 2, 4), size=20, longest_first=200):
    process, states = Tandem(*speeds), np.indices((longest_first, size + 1)).reshape(2, -1).T
    hit, index = process.score(states) >= size, np.arange(len(states))
    rates = process.rates(states) * (~hit & ~process.stopped(states))[:, None]
    rates[states[:, 0] == longest_first - 1, 0] = 0
    chances = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)
    targets = np.clip(index[:, None] + process.JUMPS @ [size + 1, 1], 0, index[-1])
    steps = sparse.csr_array((chances.ravel(), (index.repeat(3), targets.ravel())), shape=(len(index),) * 2)
    return process, size, spsolve((sparse.identity(len(index)) - steps).tocsc(), hit * 1.0)[size + 1]


SCORES = (
    k_of_n,
    k_of_n_or_hidden_set,
    majority_vote,
    protections,
    redundant_members,
    bulk_and_one_heavy_tail,
    rare_middle_state,
    any_of_many_cells,
)
PATHS = {
    "student_walk": student_walk,
    "student_walk to 40": partial(student_walk, threshold=40),
    "common_shock": common_shock,
    "second_queue_overflows": second_queue_overflows,
}
