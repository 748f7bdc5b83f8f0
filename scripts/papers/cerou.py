"""F. Cérou et al., "Some recent improvements to importance splitting", section 3.3."""

import math

import numpy as np
from scipy import stats

from papers.section import OTHER, OURS, SEED, THEORY, Row, Section, mean_and_error, panels, ratios, standard_error
from satsplit import Result, hitting_probability
from satsplit.paths import BrownianMotion, SelfAvoidingWalk

BROWNIAN_P = math.exp(-9) * math.sinh(1) / math.sinh(10)
BROWNIAN_RUNS = {30: 200, 100: 100, 300: 80, 1000: 40, 3000: 20}
# OEIS A001411.
WALK_COUNTS = {40: 300798249248474268, 71: 4190893020903935054619120005916}
MEAN_SQUARED_DISTANCES = {10: 26.24254, 20: 72.07655}
FITTED_LENGTHS = (50, 70, 100, 125, 150)


def brownian_ratios(particles: int, runs: int) -> np.ndarray:
    """Algorithm 2 with K = N / 2."""
    process = BrownianMotion(-1, dt=0.25)
    result = hitting_probability(process, 10, algorithm="ams", particles=particles, replicates=runs, rng=particles)
    return ratios(result, BROWNIAN_P)


def limit_deviation() -> float:
    """sqrt(N) times the relative deviation, in the paper's central limit theorem."""
    rounds = math.floor(math.log2(1 / BROWNIAN_P))
    return math.sqrt(rounds + 1 / (BROWNIAN_P * 2**rounds) - 1)


def brownian_section() -> Section:
    sizes = np.array(list(BROWNIAN_RUNS))
    runs = [brownian_ratios(*setting) for setting in BROWNIAN_RUNS.items()]
    deviations = np.array([run.std(ddof=1) for run in runs])
    figure, (left, right) = panels(2, height=3.2)
    left.errorbar(
        sizes, [run.mean() - 1 for run in runs], [2 * standard_error(run) for run in runs], fmt="o", capsize=3
    )
    left.axhline(0, color=THEORY, linewidth=1)
    left.set(xscale="log", xlabel="N", title="relative bias, ± 2 standard errors")
    right.loglog(sizes, deviations, "o", color=OURS, label="ours")
    right.loglog(sizes, limit_deviation() / np.sqrt(sizes), color=THEORY, linewidth=1, label="limit theorem")
    right.set(xlabel="N", title="relative deviation")
    right.legend()
    fit = stats.linregress(np.log(sizes), np.log(deviations))
    default = hitting_probability(BrownianMotion(-1), 10, rng=SEED)
    rows = [Row("Probability, default run", "1.317e-08", f"{BROWNIAN_P:.5e}", with_interval(default))]
    rows += [
        Row(f"Relative bias, N = {size}", "of order 1/N", "0", mean_and_error(run - 1))
        for size, run in zip(sizes, runs, strict=True)
    ]
    rows.append(Row("Exponent of N in the deviation", "-1/2", "-1/2", f"{fit.slope:.2f} ± {fit.stderr:.2f}"))
    scaled = deviations[-1] * math.sqrt(sizes[-1])
    rows.append(Row(f"Relative deviation x sqrt N, N = {sizes[-1]}", "", f"{limit_deviation():.1f}", f"{scaled:.1f}"))
    return Section(rows, {"cerou-brownian": figure})


def with_interval(result: Result, scale: float = 1.0) -> str:
    low, high = result.interval
    return f"{result.value * scale:.3e} ({low * scale:.3e} to {high * scale:.3e})"


def avoiding(length: int, **keywords) -> Result:
    return hitting_probability(SelfAvoidingWalk(length), length, **{"rng": length, **keywords})


def mean_squared_distance(length: int, **keywords) -> float:
    sites = SelfAvoidingWalk(length).sites
    return float(avoiding(length, **keywords).mean(lambda walks: np.square(sites(walks)[:, -1]).sum(axis=1)))


def log10_avoiding_chance(length: int) -> float:
    """From the asymptotic formula c_n = 1.17704 x 2.6381585^n x n^(11/32)."""
    return math.log10(1.17704) + length * math.log10(2.6381585 / 4) + 11 / 32 * math.log10(length)


def walks_section() -> Section:
    rows = [Row(f"c_{n}", "", f"{count:.3e}", with_interval(avoiding(n), 4.0**n)) for n, count in WALK_COUNTS.items()]
    # One run gives both lengths: its tail curve is the chance of every shorter walk.
    longest = avoiding(1500, particles=10_000, replicates=5)
    tail = longest.tail
    for length, paper in ((1000, "-204"), (1500, "-305")):
        ours, low, high = (
            np.interp(length, tail.levels, line) for line in (tail.log10, tail.log10_low, tail.log10_high)
        )
        found = f"{ours:.2f} ({low:.2f} to {high:.2f})"
        rows.append(Row(f"log10 of c_n / 4^n, n = {length}", paper, f"{log10_avoiding_chance(length):.2f}", found))

    lengths = np.array([*MEAN_SQUARED_DISTANCES, *FITTED_LENGTHS])
    squares = np.array([mean_squared_distance(int(n), replicates=100) for n in lengths])
    for (length, truth), ours in zip(MEAN_SQUARED_DISTANCES.items(), squares, strict=False):
        rows.append(Row(f"Mean squared end-to-end distance, n = {length}", "", f"{truth:.2f}", f"{ours:.1f}"))
    fitted = slice(len(MEAN_SQUARED_DISTANCES), None)
    fit = stats.linregress(np.log(lengths[fitted]), np.log(squares[fitted]))
    rows.append(
        Row("Its exponent, fitted on 50 <= n <= 150", "1.511", "3/2 for large n (conjectured)", f"{fit.slope:.2f}")
    )

    figure, (left, right) = panels(2, height=4)
    figure.set_figwidth(9)
    x, y = SelfAvoidingWalk(1500).sites(longest.samples.states[longest.samples.weights.argmax()]).T
    left.plot(x, y, color=OURS, linewidth=0.7)
    left.plot(x[[0, -1]], y[[0, -1]], "o", color=OTHER, markersize=4)
    left.set(aspect="equal", title="a walk of 1500 steps")
    right.loglog(lengths, squares, "o", color=OURS, label="ours")
    line = math.exp(fit.intercept) * lengths**fit.slope
    right.loglog(lengths, line, color=THEORY, linewidth=1, label=f"slope {fit.slope:.2f}")
    right.set(xlabel="steps", title="mean squared end-to-end distance")
    right.legend()
    return Section(rows, {"cerou-walks": figure})
