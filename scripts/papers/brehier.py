"""C.-E. Bréhier, T. Lelièvre and M. Rousset's AMS(n, k), and its central limit theorem in an idealized setting."""

import math

import numpy as np
from scipy import stats

import satsplit
from papers.section import OURS, THEORY, Row, Section, mean_and_error, panels, ratios

THRESHOLD = 6.0
RUNS = 500
OVER_N = ((20, 10), (80, 10), (320, 10))
OVER_K = ((320, 1), (320, 10), (320, 100))


def normalised_errors(n: int, k: int, runs: int) -> np.ndarray:
    """sqrt(n) (estimate - p) / sqrt(-p^2 log p) for an exponential variable, which tends to N(0, 1)."""
    # The two are the same algorithm at k = 1, where the first steps many particles at once.
    algorithm = {"algorithm": "last-particle"} if k == 1 else {"algorithm": "ams", "k": k}
    result = satsplit.probability(
        lambda x: x[:, 0],
        THRESHOLD,
        lambda count, rng: rng.exponential(size=(count, 1)),
        conditional=lambda levels, rng: (np.maximum(levels, 0) + rng.exponential(size=len(levels)))[:, None],
        particles=n,
        replicates=runs,
        rng=1000 * n + k,
        **algorithm,
    )
    return (ratios(result, math.exp(-THRESHOLD)) - 1) * math.sqrt(n / THRESHOLD)


def exact_variance(n: int, k: int) -> float:
    """The variance of the normalised error, from the law of the number of rounds.

    The particles form n Poisson processes, less those waiting to be replaced: in each round the level passes k
    points, at the rates n, n - 1, ..., n - k + 1. So the count of points passed is a birth chain.
    """
    passed = np.arange(int(2 * n * THRESHOLD) + 200)
    rounds, waiting = np.divmod(passed, k)
    moves = (n - waiting) / n
    law, mixed = np.eye(1, len(passed))[0], np.zeros(len(passed))
    # Uniformisation: a clock of rate n ticks a Poisson number of times, and each tick may move the chain.
    for weight in stats.poisson.pmf(passed, n * THRESHOLD):
        mixed += weight * law
        law = law * (1 - moves) + np.roll(law * moves, 1)
    estimates = (1 - k / n) ** rounds * (1 - waiting / n) * math.exp(THRESHOLD)
    return float(mixed @ (estimates - 1) ** 2) * n / THRESHOLD


def draw(errors: dict[tuple[int, int], np.ndarray], settings: tuple[tuple[int, int], ...]):
    figure, (tops, bottoms) = panels(3, 2, height=2.4)
    grid = np.linspace(-4, 4, 200)
    for top, bottom, (n, k) in zip(tops, bottoms, settings, strict=True):
        values = np.sort(errors[n, k])
        top.hist(values, np.arange(-4, max(values[-1], 4) + 0.4, 0.4), density=True, color=OURS, alpha=0.6)
        top.plot(grid, stats.norm.pdf(grid), color=THEORY, linewidth=1)
        top.set(title=f"n = {n}, k = {k}", xlabel="normalised error")
        bottom.plot(stats.norm.ppf((np.arange(len(values)) + 0.5) / len(values)), values, ".", color=OURS, markersize=3)
        bottom.axline((0, 0), slope=1, color=THEORY, linewidth=1)
        bottom.set(xlabel="normal quantile")
    tops[0].set_ylabel("density")
    bottoms[0].set_ylabel("observed quantile")
    return figure


def section() -> Section:
    errors = {setting: normalised_errors(*setting, RUNS) for setting in dict.fromkeys(OVER_N + OVER_K)}
    rows = [Row("Mean normalised error, all runs", "0", "0", mean_and_error(np.concatenate(list(errors.values()))))]
    for (n, k), values in errors.items():
        truth = f"{exact_variance(n, k):.2f}"
        rows.append(Row(f"Its variance, n = {n}, k = {k}", "tends to 1", truth, mean_and_error(values**2)))
    return Section(rows, {"brehier-over-n": draw(errors, OVER_N), "brehier-over-k": draw(errors, OVER_K)})
