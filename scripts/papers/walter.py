"""C. Walter, "Rare event simulation and splitting for discontinuous random variables", section 3."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

import satsplit
from benchmarks.public import path_of
from papers.section import OTHER, OURS, SEED, THEORY, Row, Section, Unavailable, mean_and_error, panels, ratios
from satsplit.paths import Diffusion
from satsplit.paths.models import EntranceModel
from satsplit.paths.segments import Limits
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs.model import GibbsModel
from satsplit.scores import Gibbs
from satsplit.splitting import estimators
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.model import Model
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

NAMES = ("strict", "non-strict", "pure Poisson")
# From 2 x 10^7 plain paths of the model as printed.
DIFFUSION_P, DIFFUSION_JUMP = 0.05918, 0.3956
DIFFUSION_WALKS = 300
UF75 = path_of("uf75-01")
UF75_P = 2258 / 2**75
# A random assignment satisfies 284 +- 6 of the 325 clauses, so no walk starts below this.
UF75_LOWEST = 250
SWEEPS = 20
# In the relaxation, a false literal's worth falls from 0 to -1 while its input goes this far below 0.
RAMP = 0.05
P0, SMOOTHED_MOVES = 0.2, 80


class Walks(NamedTuple):
    """One row for each replicate."""

    estimates: np.ndarray  # a column for each estimator
    counts: np.ndarray  # of the states that each estimator counts
    pass_rates: np.ndarray  # a column for each stage


def run_walks(model: Model, stages: list[Stage], replicates: int) -> Walks:
    with Run(Settings(rng=SEED, workers=1, time_limit=None)) as run:
        done = list(run.batch(f"{stages[0].particles} walks", Experiment(model, Ladder(tuple(stages))), replicates))
    return Walks(
        np.exp([replicate.log_estimates for replicate in done]),
        np.array([np.sum([level.counts for level in replicate.levels], axis=0) for replicate in done]),
        np.exp([[level.log_pass.non_strict for level in replicate.levels] for replicate in done]),
    )


def count_laws(log_p: float, jumps: np.ndarray, walks: int) -> list[np.ndarray]:
    """The law of each estimator's number of states: a Poisson part, and a binomial or geometric one for each jump."""

    def law_of_sum(parts: list) -> np.ndarray:
        law = np.ones(1)
        for part in parts:
            law = signal.fftconvolve(law, part.pmf(np.arange(part.ppf(1 - 1e-10) + 1)))
        return np.maximum(law, 0)

    jumps = jumps[jumps < 1]
    continuous = [stats.poisson(max(walks * (np.log(jumps).sum() - log_p), 1e-9))]
    return [
        law_of_sum(continuous + [stats.binom(walks, 1 - jump) for jump in jumps]),
        law_of_sum(continuous + [stats.nbinom(walks, jump) for jump in jumps]),
        law_of_sum([stats.poisson(-walks * log_p)]),
    ]


def law_mean(law: np.ndarray) -> float:
    return float(law @ np.arange(len(law)))


def draw_counts(counts: np.ndarray, laws: list[np.ndarray]):
    figure, axes = panels(3)
    for ax, name, column, law in zip(axes, NAMES, counts.T, laws, strict=True):
        width = math.ceil(column.std() / 3)
        ax.hist(column, np.arange(column.min() - 0.5, column.max() + width, width), density=True, color=OURS, alpha=0.6)
        projection = np.flatnonzero(law > 2e-3 * law.max())
        ax.plot(projection, law[projection], color=THEORY)
        ax.set(title=name, xlabel="states of all walks", yticks=[])
        ax.locator_params(axis="x", nbins=4)
    return figure


def draw_boxes(ax, columns: dict[str, np.ndarray], truth: float, label: str) -> None:
    boxes = ax.boxplot(list(columns.values()), whis=(0, 100), patch_artist=True, medianprops={"color": THEORY})
    for name, box in zip(columns, boxes["boxes"], strict=True):
        box.set(facecolor=OURS if name in NAMES else OTHER, alpha=0.6)
    ax.axhline(truth, color=THEORY, linestyle="--", linewidth=1, label="truth")
    ax.set(xticks=range(1, len(columns) + 1), xticklabels=list(columns), ylabel=label)
    ax.legend()


def double_well() -> Diffusion:
    def drift(u: np.ndarray) -> np.ndarray:
        squares = u * u
        return u * ((1 - squares) * [1, 0.3] - 0.6 * squares[:, ::-1])

    return Diffusion(
        drift,
        math.sqrt(2 / 10),
        start=[-0.9, 0],
        dt=1,
        score=lambda u: (1 + u[:, 0]) / 2,
        stopped=lambda u: u[:, 0] <= -1,
    )


def diffusion_walks(replicates: int) -> Walks:
    """A single stage draws each state by rejection from whole paths: the paper's perfect sampling."""
    model = EntranceModel(double_well(), Limits(None, 10**6))
    return run_walks(model, [Stage(-math.inf, 1.0, DIFFUSION_WALKS, "walks")], replicates)


def uncorrected(counts: np.ndarray) -> np.ndarray:
    """The estimator for a continuous score, from the strict and the non-strict counts."""
    return (1 - 1 / DIFFUSION_WALKS) ** counts[:, :2]


def diffusion_section() -> Section:
    walks, log_p = diffusion_walks(2000), math.log(DIFFUSION_P)
    laws = count_laws(log_p, np.array([DIFFUSION_JUMP]), DIFFUSION_WALKS)
    naive = uncorrected(walks.counts)
    variances = [
        f"{DIFFUSION_P**2 * estimators.strict_variance(log_p, [DIFFUSION_JUMP], DIFFUSION_WALKS):.2e}",
        " to ".join(
            f"{DIFFUSION_P**2 * bound:.2e}"
            for bound in estimators.non_strict_variance_bounds(log_p, [DIFFUSION_JUMP], DIFFUSION_WALKS)
        ),
        f"{DIFFUSION_P**2 * estimators.pure_poisson_variance(log_p, DIFFUSION_WALKS):.2e}",
    ]
    rows = [
        Row(f"Mean estimate, {name}", "0.068", f"{DIFFUSION_P}", mean_and_error(column))
        for name, column in zip(NAMES, walks.estimates.T, strict=True)
    ]
    for name, law, column in zip(NAMES, laws, naive.T, strict=False):
        expected = law @ (1 - 1 / DIFFUSION_WALKS) ** np.arange(len(law))
        rows.append(
            Row(f"Mean without the correction, {name}", "inconsistent", f"{expected:.4f}", mean_and_error(column))
        )
    for name, paper, truth, column in zip(
        NAMES, ("5.18e-05", "", "4.21e-05"), variances, walks.estimates.T, strict=True
    ):
        rows.append(Row(f"Variance, {name}", paper, truth, f"{column.var(ddof=1):.2e}"))
    extra = walks.counts[:, 1] - walks.counts[:, 0]
    rows.append(
        Row(
            "Extra states of non-strict walks",
            "276",
            f"{law_mean(laws[1]) - law_mean(laws[0]):.1f}",
            mean_and_error(extra),
        )
    )
    columns = dict(zip(NAMES, walks.estimates.T, strict=True))
    columns |= {f"{name},\nuncorrected": column for name, column in zip(NAMES, naive.T, strict=False)}
    boxes, ax = panels(1, height=3.4)
    draw_boxes(ax, columns, DIFFUSION_P, "estimate")
    figures = {
        "walter-diffusion-counts": draw_counts(walks.counts, laws),
        "walter-diffusion-estimates": boxes,
    }
    return Section(rows, figures)


def formula_walks(formula: Formula, walks: int, replicates: int) -> Walks:
    goals = np.arange(UF75_LOWEST, formula.clause_count + 1.0).tolist()
    floors = [-math.inf, *goals[:-1]]
    stages = [Stage(floor, goal, walks, "walks", SWEEPS) for floor, goal in zip(floors, goals, strict=True)]
    return run_walks(GibbsModel(formula), stages, replicates)


def smoothed_splitting(formula: Formula, particles: int, replicates: int) -> satsplit.Result:
    """Splitting on a continuous relaxation of a 3-SAT formula, whose score is 0 exactly on its models."""
    literals = formula.literals.reshape(-1, 3).T
    first, second, third = np.abs(literals) - 1 + formula.variables * (literals < 0)

    def block_score(inputs: np.ndarray) -> np.ndarray:
        ramps = np.ascontiguousarray(inputs.T, dtype=np.float32) / RAMP
        worth = np.clip(np.concatenate((ramps, -ramps)), -1, 0)
        clauses = worth.take(first, axis=0)
        for others in (second, third):
            np.maximum(clauses, worth.take(others, axis=0), out=clauses)
        return clauses.sum(axis=0)

    def score(inputs: np.ndarray) -> np.ndarray:
        return np.concatenate([block_score(inputs[row : row + 96]) for row in range(0, len(inputs), 96)])

    keywords = {"particles": particles, "sweeps": SMOOTHED_MOVES, "replicates": replicates, "rng": SEED}
    keywords |= {"k": round((1 - P0) * particles), "move": Gibbs(), "time_limit": None}
    return satsplit.probability(score, 0, formula.variables, algorithm="ams", **keywords)


def formula_section() -> Section:
    if not UF75.is_file():
        raise Unavailable("SATLIB's uf75-01.cnf is missing; see scripts/fetch_formulas.py")
    formula = load(UF75)
    walks = formula_walks(formula, 1000, 1000)
    jumps = formula_walks(formula, 50_000, 4).pass_rates.mean(axis=0)
    # The counts have no continuous part, and the pure Poisson law needs no estimate.
    laws = [*count_laws(np.log(jumps).sum(), jumps, 1000)[:2], count_laws(math.log(UF75_P), np.ones(0), 1000)[2]]
    columns = dict(zip(NAMES, walks.estimates.T / UF75_P, strict=True))
    smoothed = ratios(smoothed_splitting(formula, 8000, 12), UF75_P)
    _, high = estimators.non_strict_variance_bounds(np.log(jumps).sum(), jumps[jumps < 1], 1000)
    squared_variations = [
        ("", f"{estimators.strict_variance(np.log(jumps).sum(), jumps, 1000):.3f}"),
        ("0.032", f"at most {high:.3f}"),
        ("", f"{estimators.pure_poisson_variance(math.log(UF75_P), 1000):.3f}"),
    ]
    rows = [Row(f"Mean estimate / p, {name}", "", "1", mean_and_error(columns[name])) for name in NAMES]
    rows.append(Row("Mean estimate / p, smoothed", "", "1", mean_and_error(smoothed)))
    for name, (paper, truth) in zip(NAMES, squared_variations, strict=True):
        rows.append(Row(f"Squared coefficient of variation, {name}", paper, truth, f"{columns[name].var(ddof=1):.3f}"))
    ideal = math.sqrt(math.log(UF75_P) / math.log(P0) * (1 / P0 - 1) / 8000)
    rows.append(Row("Coefficient of variation, smoothed", "0.33", f"{ideal:.3f}", f"{smoothed.std(ddof=1):.2f}"))
    rows.append(
        Row("States of non-strict walks", "169683", f"{law_mean(laws[1]):.0f}", mean_and_error(walks.counts[:, 1]))
    )
    boxes, ax = panels(1, height=3.4)
    draw_boxes(ax, columns | {"smoothed": smoothed}, 1, "estimate / p")
    return Section(rows, {"walter-uf75-counts": draw_counts(walks.counts, laws), "walter-uf75-estimates": boxes})
