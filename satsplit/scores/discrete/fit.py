"""Fits a mixture of tilted laws to a weighted sample of the event, by expectation-maximisation.

A thousand inputs cannot each have a rate of their own from a few hundred hits. So each rate is shrunk towards that of
the inputs with the same law, and those towards one common tilt, as far as their spread allows (empirical Bayes). The
number of parts is chosen on held-out hits, which also tell how good the fit really is.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.mixture import Tilt
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.density import guard
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import Cloud, gaussian
from satsplit.scores.inputs.discrete.law import ProductLaw
from satsplit.scores.inputs.discrete.space import Split
from satsplit.splitting.population import Floats

STEPS = 10
NUMBERS_OF_PARTS = (1, 2, 4, 8)
LEAST_GAIN = 0.1  # in the held-out mean log density, for which the number of parts is doubled
RARER_SHARE = 0.3
LEAST_PRIOR = 0.05  # in faults seen: even where rates differ most, an unseen fault keeps some chance


@dataclass(frozen=True, eq=False)
class Fit:
    parts: list[tuple[float, Tilt]]  # with their shares
    held_out: Floats  # each point's log density ratio, under a fit that did not see it


def fit_tilts(law: ProductLaw, split: Split, cloud: Cloud, rng: np.random.Generator, shaped: bool = True) -> Fit:
    """`cloud` has the scores and weights of the states in `split`."""
    # Sorting by weight gives both halves alike heavy points.
    first_half, best, best_number = np.argsort(np.argsort(cloud.weights)) % 2 == 0, np.full(len(split), -math.inf), 1
    for number in NUMBERS_OF_PARTS:
        if len(split) < 2 or (number > 1 and cloud.size < policy.HITS_PER_PART * number):
            break
        held_out = np.empty(len(split))
        for half in (first_half, ~first_half):
            parts = _fitted(law, split.take(half), cloud.take(half), number, rng)
            held_out[~half] = np.logaddexp.reduce(_log_terms(parts, split.take(~half)), axis=0)
        if number > 1 and not cloud.tamed @ (held_out - best) > LEAST_GAIN:
            break
        best, best_number = held_out, number
    return Fit(_fitted(law, split, cloud, best_number, rng, shaped), best)


def fit_tilt(law: ProductLaw, split: Split, cloud: Cloud, shaped: bool = False) -> Tilt:
    """Fit one part. Unless it is `shaped`, its normals are only shifted."""
    (rows, faults), table, size = split.faults, law.table, cloud.size
    seen = size * np.bincount(faults, cloud.tamed[rows], len(law.log_odds))
    most = np.count_nonzero(table.sizes) * (1 - 0.5 / (size + 1))
    rates: Floats = np.exp(law.tilted(min(max(seen.sum() / size, min(law.mean_faults, 0.1)), most)).log_probabilities)
    alike = np.unique(table.codes + 1j * law.log_odds.round(6), return_inverse=True)[1]
    rates *= _factors(np.bincount(alike, seen), size * np.bincount(alike, rates))[alike]
    rates *= _factors(seen, size * rates)
    rates = _with_rarer_values(law, rates)
    faulty = table.by_input(rates)
    usual = np.maximum(1 - faulty, 0.5 / (size + 1))
    rates *= ((1 - usual) / np.maximum(faulty, 1e-300)).clip(max=1)[table.inputs] if (faulty > usual).any() else 1
    tilted = ProductLaw(table, np.log(np.maximum(rates, 1e-300) / usual[table.inputs]))
    if not split.normals.shape[1]:
        return Tilt(law, tilted)
    if shaped:
        mode = gaussian(cloud, ())._replace(share=1.0)
        return Tilt(
            law,
            tilted,
            Mixture([mode._replace(share=1 - importance_policy.GUARD), guard(mode, importance_policy.GUARD)]),
        )
    mean = cloud.mean
    return Tilt(
        law, tilted, Mixture([Gaussian.round(1, mean * max(1 - len(mean) / size / max(float(mean @ mean), 1e-9), 0))])
    )


def _with_rarer_values(law: ProductLaw, rates: Floats) -> Floats:
    """Raise an input's rarer values by nearly as much as its likelier ones, so that they cannot weigh much."""
    if law.table.sizes.max() == 1:
        return rates
    logs, offsets = np.log(np.maximum(rates, 1e-300)), 1e5 * law.table.inputs
    raised = np.maximum.accumulate(logs - law.log_odds + offsets) - offsets + law.log_odds + math.log(RARER_SHARE)
    rarer = (np.diff(law.log_odds, prepend=0) < math.log(0.7)) & (law.table.codes > 1)
    return np.exp(np.where(rarer, np.maximum(logs, raised), logs))


def _factors(seen: NDArray[Any], expected: NDArray[Any]) -> Floats:
    """Return the posterior means of gamma factors on Poisson counts, whose spread is estimated by moments."""
    excess = float((np.square(seen - expected) - seen).sum())
    prior = max(float(expected @ expected) / max(excess, 1e-9), LEAST_PRIOR)
    # A fault that is seen far more often than expected is believed, whatever the others do.
    return np.maximum(
        (seen + prior) / (expected + prior), (seen - 2 - 3 * np.sqrt(expected)) / np.maximum(expected, 1e-300)
    )


def _fitted(
    law: ProductLaw, split: Split, cloud: Cloud, number: int, rng: np.random.Generator, shaped: bool = False
) -> list[tuple[float, Tilt]]:
    shares = np.ones((1, len(split))) if number == 1 else _seeded(split, cloud, number, rng)
    for step in range(STEPS if number > 1 else 1, 0, -1):
        weights = [row for row in shares * cloud.tamed if row.sum() > score_policy.NEGLIGIBLE / 4]
        clouds = [Cloud(cloud.points, cloud.scores, row + 1e-300, cloud.crowding) for row in weights]
        parts = [(part.share, fit_tilt(law, split, part, shaped and step == 1)) for part in clouds]
        terms = _log_terms(parts, split)
        shares = np.exp(terms - np.logaddexp.reduce(terms, axis=0))
    return parts


def _seeded(split: Split, cloud: Cloud, number: int, rng: np.random.Generator) -> Floats:
    """Share the points among a few that lie far apart, which are chosen as in k-means++."""
    distances, chances = [], cloud.tamed
    for _ in range(number):
        seed = rng.choice(len(split), p=chances / chances.sum())
        differing = np.count_nonzero(split.codes != split.codes[seed], axis=1)
        distances.append(2 * differing + np.square(split.normals - split.normals[seed]).sum(axis=1) / 2)
        chances = cloud.tamed * (np.min(distances, axis=0) + 1e-9) ** 2
    nearness = np.exp(np.min(distances, axis=0) - np.array(distances))
    return nearness / nearness.sum(axis=0)


def _log_terms(parts: list[tuple[float, Tilt]], split: Split) -> Floats:
    return np.array([math.log(share) + part.log_ratios(split) for share, part in parts])
