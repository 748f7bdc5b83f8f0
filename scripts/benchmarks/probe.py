"""How often the probe catches a part of the event that the score leads away from."""

import numpy as np
from scipy import stats

import satsplit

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
    return lambda x: np.where(x @ direction > edge, 7, x[:, 0] + 6 - threshold)


def corner(x):
    return np.where((x[:, 1:4] > 2.7).all(axis=1), 7, x[:, 0])


def far_series(x):
    return np.where(x[:, 1] > 5, 7, x[:, 0] - 9)


# A name, a score whose threshold is 6, and the dimension.
PROBLEMS = [
    ("Series in mixed units", series, 4),
    ("Series in mixed units", series, 80),
    ("Series in mixed units", series, 500),
    ("Cliff at 5, with the score leading to 15", far_series, 10),
    ("Cliff with a fifth of the event", cliff(3, 2, 0.2), 3),
    ("Cliff with half, across all inputs", cliff(30, 29, 0.5), 30),
    ("Cliff with half, across all inputs, at 1e-23", cliff(12, 11, 0.5, 10), 12),
    ("Cliff with 90%, across 6 inputs", cliff(200, 6, 0.9), 200),
    ("Cliff with 90%, across all inputs", cliff(200, 199, 0.9), 200),
    ("Cliff with 99%, across all inputs", cliff(60, 59, 0.99), 60),
    ("Corner of 3 inputs with 98%", corner, 40),
]
LIMITS = ({"replicates": 20}, {"max_calls": 40_000}, {"max_calls": 10_000})


def run(quick: bool = False) -> str:
    seeds = range(100, 100 + (2 if quick else SEEDS))
    lines = [
        "## Scores that mislead",
        "",
        f"Runs of {len(seeds)} in which the [probe](importance.md#scores-that-mislead) showed that splitting had missed "
        "part of the event. In brackets are runs whose interval was withdrawn for another reason.",
        "",
        "| Hidden region | Inputs | 20 replicates | 40,000 calls | 10,000 calls |",
        "|---|---|---|---|---|",
    ]
    for name, score, dimension in PROBLEMS[:2] if quick else PROBLEMS:
        cells = []
        for limit in LIMITS:
            results = [satsplit.probability(score, 6, dimension, rng=seed, **limit) for seed in seeds]
            caught = sum("missed part" in result.message for result in results)
            withdrawn = sum(np.isnan(result.interval[0]) for result in results) - caught
            cells.append(f"{caught} ({withdrawn})" if withdrawn else str(caught))
        lines.append(f"| {name} | {dimension} | {' | '.join(cells)} |")
    return "\n".join(lines)
