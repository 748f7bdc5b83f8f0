"""The article on subset simulation: relative error against rarity, beside crude Monte Carlo at the same cost."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

import satsplit
from papers.section import OTHER, OURS, THEORY, Row, Section, panels, ratios

DIMENSION = 10
SAMPLES = 2000
P0 = 0.1
DECADES = (1, 2, 3, 4, 6, 8, 10, 12)


class Errors(NamedTuple):
    """Root mean squared errors, relative to the probability."""

    subset: float
    formula: float  # the article's, with the autocorrelation times of the same runs
    crude: float  # NaN where no run saw the event
    calls: int  # for each run


def errors(decades: int, runs: int) -> Errors:
    p = 10.0**-decades

    def run(**keywords) -> satsplit.Result:
        threshold = stats.norm.isf(p) * math.sqrt(DIMENSION)
        return satsplit.probability(
            lambda x: x.sum(axis=1), threshold, DIMENSION, replicates=runs, rng=decades, **keywords
        )

    def error(result: satsplit.Result) -> float:
        return math.nan if result.status == "not-reached" else math.sqrt(np.mean((ratios(result, p) - 1) ** 2))

    subset = run(algorithm="subset", p0=P0, particles=SAMPLES)
    calls = subset.score_calls // runs
    crude = run(algorithm="monte-carlo", particles=calls)
    return Errors(error(subset), math.sqrt(subset.details["formula_variance"]), error(crude), calls)


def crude_error(decades: int, calls: int) -> float:
    return math.sqrt((10.0**decades - 1) / calls)


def section() -> Section:
    found = {decades: errors(decades, 100) for decades in DECADES}
    subset, formula, crude, calls = np.array(list(found.values())).T
    p = 10.0 ** -np.array(DECADES)
    figure, ax = panels(1, height=3.6)
    ax.loglog(p, list(map(crude_error, DECADES, calls)), color=OTHER, linewidth=1, label="crude Monte Carlo, formula")
    ax.loglog(p, crude, "s", color=OTHER, label="crude Monte Carlo")
    ax.loglog(p, formula, color=THEORY, linewidth=1, label="subset simulation, formula")
    ax.loglog(p, subset, "o", color=OURS, label="subset simulation")
    ax.set(xlabel="probability", ylabel="relative error", ylim=(0.03, 300))
    ax.invert_xaxis()
    ax.legend(loc="center right")
    rows = [
        Row(
            f"Subset simulation, p = 1e-{d}",
            f"bounded; {found[d].formula:.2f} by its formula",
            "grows",
            f"{found[d].subset:.2f}",
        )
        for d in (2, 6, 12)
    ]
    for d in (2, 4, 12):
        ours = "no run saw the event" if math.isnan(found[d].crude) else f"{found[d].crude:.2f}"
        truth = f"{crude_error(d, found[d].calls):.2g}"
        rows.append(Row(f"Crude Monte Carlo, p = 1e-{d}, {found[d].calls} calls", "1 / sqrt(n p)", truth, ours))
    return Section(rows, {"subset-rarity": figure})
