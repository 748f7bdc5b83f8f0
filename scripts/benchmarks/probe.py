"""How often the probe finds a part of the event that the score leads away from."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import satsplit
from satsplit.runs.run import cores

SEEDS = 20
sf = stats.norm.sf


def series(x):
    """Two margins in other units, of which splitting follows the rarer."""
    return 6 - np.minimum(2e7 * (5 - x[:, 0]), 1e-3 * (6 - x[:, 1]))


def cliff(dimension, involved, share, threshold=6.0):
    """Behind it lies this share of the event, in a random direction that involves so many inputs."""
    rng, direction = np.random.default_rng(dimension), np.zeros(dimension)
    direction[1 + rng.choice(dimension - 1, involved, replace=False)] = rng.standard_normal(involved)
    edge = stats.norm.isf(sf(threshold) * share / (1 - share)) * np.linalg.norm(direction)
    return lambda x: np.where(x @ direction > edge, 7, x[:, 0] + 6 - threshold), dimension, sf(threshold) / (1 - share)


def corner(x):
    return np.where((x[:, 1:4] > 2.7).all(axis=1), 7, x[:, 0])


def far_series(x):
    return np.where(x[:, 1] > 5, 7, x[:, 0] - 9)


# A name, a score whose threshold is 6, the dimension and the truth.
PROBLEMS = [
    ("Series in mixed units, as one score", series, 4, sf(5) + sf(6)),
    ("Series in mixed units, as one score", series, 80, sf(5) + sf(6)),
    ("Series in mixed units, as one score", series, 500, sf(5) + sf(6)),
    ("Cliff at 5, with the score leading to 15", far_series, 10, sf(5)),
    ("Cliff with a fifth of the event", *cliff(3, 2, 0.2)),
    ("Cliff with half, across all inputs", *cliff(30, 29, 0.5)),
    ("Cliff with half, across all inputs, at 1e-23", *cliff(12, 11, 0.5, 10)),
    ("Cliff with 90%, across 6 inputs", *cliff(200, 6, 0.9)),
    ("Cliff with 90%, across all inputs", *cliff(200, 199, 0.9)),
    ("Cliff with 99%, across all inputs", *cliff(60, 59, 0.99)),
    ("Corner of 3 inputs with 98%", corner, 40, sf(2.7) ** 3 + sf(6)),
]
LIMITS = {
    "Default": {},
    "40,000 calls": {"max_calls": 40_000},
    "10,000 calls": {"max_calls": 10_000},
    "3,000 calls": {"max_calls": 3_000},
    "Splitting, 20 replicates": {"algorithm": "fixed-effort", "replicates": 20},
}


def _row(number: int, seeds: range) -> str:
    name, score, dimension, truth = PROBLEMS[number]
    cells = []
    for limit in LIMITS.values():
        lows, highs = np.transpose([satsplit.probability(score, 6, dimension, rng=s, **limit).interval for s in seeds])
        held, none = np.sum((lows <= truth) & (truth <= highs)), np.isnan(lows).sum()
        cells.append(f"{held} / {none} / {len(seeds) - held - none}")
    return f"| {name} | {dimension} | {' | '.join(cells)} |"


def run(quick: bool = False) -> str:
    seeds = range(100, 100 + (2 if quick else SEEDS))
    lines = [
        "## Scores that mislead",
        "",
        f"Of {len(seeds)} runs with a [hidden region](importance.md#scores-that-mislead): those whose interval holds, "
        "those that give none, and those whose interval misses.",
        "",
        f"| Hidden region | Inputs | {' | '.join(LIMITS)} |",
        "|---|---|" + "---|" * len(LIMITS),
    ]
    with ProcessPoolExecutor(cores()) as pool:
        lines += pool.map(partial(_row, seeds=seeds), range(2 if quick else len(PROBLEMS)))
    return "\n".join(lines)
