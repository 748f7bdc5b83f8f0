"""The fit of a mixture of tilted distributions to a weighted sample of the event, by expectation-maximisation.

A *fault* is any value of a discrete input other than its likeliest, which is called its *usual value*. In a *tilted*
distribution the inputs are still independent, but the faults have other probabilities, or *rates*. The *normals* are
the standard normals behind any continuous inputs.

The fit is the update of the cross-entropy method, which sets each fault's rate to its frequency among the hits. A few
hundred hits cannot give a thousand inputs a rate each. So the faults are put into classes of equal probability. Each
fault's rate is shrunk towards that of its class, and each class's rate towards the rate that results from multiplying
all the faults' odds by one common factor. The amount of shrinkage is estimated from the spread of the counts (empirical
Bayes). The number of components is chosen by cross-validation, which also measures how good the fit really is.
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
from satsplit.scores.importance.density import defensive_component
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import WeightedSample, fit_gaussian
from satsplit.scores.inputs.discrete.distribution import FaultDistribution
from satsplit.scores.inputs.discrete.space import Split
from satsplit.splitting.population import Floats

# The number of expectation-maximisation iterations in the fit of a mixture of two or more components. The fit is
# repeated in every round of the cross-entropy method, so it need not converge fully.
EM_STEPS = 10
# The numbers of mixture components that cross-validation tries, in order. An event that needs more components is better
# served by drawing from a list of its minimal cut sets.
COMPONENT_COUNTS = (1, 2, 4, 8)
# A mixture is preferred to one with half as many components only if it raises the mean log density of the held-out hits
# by more than this amount. A smaller gain may be noise.
LEAST_HELD_OUT_GAIN = 0.1
# A fault's *boost* is its fitted rate divided by its original odds. An input's faults are ordered from the likeliest.
# If a fault has under 0.7 times the odds of the preceding one, its boost is raised to at least `RARER_VALUE_FACTOR`
# times the largest boost among that input's earlier faults. This lower limit bounds the importance weight of a value
# that no hit has shown yet.
RARER_VALUE_FACTOR = 0.3
# The smallest pseudo-count of the gamma prior that shrinks the fault rates. It ensures that a fault which no hit has
# shown keeps some probability, however much the rates differ.
LEAST_PRIOR_COUNT = 0.05


@dataclass(frozen=True, eq=False)
class TiltFit:
    """A mixture of tilted distributions, with the result of its cross-validation."""

    # A pair (share of the draws, distribution) for each component of the mixture.
    components: list[tuple[float, Tilt]]
    # For each hit, log(the mixture's density / the inputs' own density), where the mixture was fitted without that hit.
    held_out_log_ratios: Floats


def fit_tilts(
    distribution: FaultDistribution, split: Split, sample: WeightedSample, rng: np.random.Generator, shaped: bool = True
) -> TiltFit:
    """Fit a mixture of tilted distributions to the hits `split`, with as many components as cross-validation supports.

    `split` has the hits' discrete values and normals, and `sample` has their normals, scores and weights. If `shaped`
    is true, each component draws its normals from a fitted Gaussian, mixed with a wider (defensive) copy of that
    Gaussian. Otherwise the normals keep unit variance, and only their mean is shifted.
    """
    # Split the hits into two halves for cross-validation. They are dealt out alternately in order of weight, so that
    # both halves get some of the large weights.
    first_half = np.argsort(np.argsort(sample.weights)) % 2 == 0
    best_count = 1
    best_held_out = np.full(len(split), -math.inf)
    for count in COMPONENT_COUNTS:
        if len(split) < 2 or (count > 1 and sample.size < policy.HITS_PER_COMPONENT * count):
            break
        held_out = np.empty(len(split))
        for half in (first_half, ~first_half):
            components = _fit_by_em(distribution, split.take(half), sample.take(half), count, rng)
            held_out[~half] = np.logaddexp.reduce(_log_terms(components, split.take(~half)), axis=0)
        if count > 1 and not sample.capped_weights @ (held_out - best_held_out) > LEAST_HELD_OUT_GAIN:
            break
        best_count, best_held_out = count, held_out
    return TiltFit(_fit_by_em(distribution, split, sample, best_count, rng, shaped), best_held_out)


def fit_tilt(distribution: FaultDistribution, split: Split, sample: WeightedSample, shaped: bool = False) -> Tilt:
    """Fit one tilted distribution to the hits `split`, whose normals, scores and weights are in `sample`.

    If `shaped` is true, the normals are drawn from a fitted Gaussian, mixed with a wider (defensive) copy of that
    Gaussian. Otherwise they keep unit variance, and only their mean is shifted.
    """
    tilted = _fit_rates(distribution, split, sample)
    if not split.normals.shape[1]:
        return Tilt(distribution, tilted)
    if shaped:
        mode, share = fit_gaussian(sample, ()).with_share(1.0), importance_policy.DEFENSIVE_SHARE
        return Tilt(distribution, tilted, Mixture([mode.with_share(1 - share), defensive_component(mode, share)]))
    # The mean is shrunk towards the origin by as much as sampling error can explain, as in the James-Stein estimator.
    mean = sample.mean
    shrinkage = max(1 - len(mean) / sample.size / max(float(mean @ mean), 1e-9), 0)
    return Tilt(distribution, tilted, Mixture([Gaussian.isotropic(1, mean * shrinkage)]))


def _fit_rates(distribution: FaultDistribution, split: Split, sample: WeightedSample) -> FaultDistribution:
    """Return independent inputs whose fault rates are fitted to the hits, with shrinkage to reduce the noise."""
    rows, faults = split.faults
    table, size = distribution.table, sample.size
    # The counts are scaled to the effective sample size, so that their noise is about that of Poisson counts.
    counts = size * np.bincount(faults, sample.capped_weights[rows], len(distribution.log_odds))
    # Set a lower limit on the probability of each input's usual value, about as if half a hit had shown that value. The
    # usual value then remains possible even if no hit has it.
    least_usual = 0.5 / (size + 1)
    most_faults = np.count_nonzero(table.sizes) * (1 - least_usual)
    mean_faults = min(max(counts.sum() / size, min(distribution.mean_faults, 0.1)), most_faults)

    # The rates start from the inputs' own odds times one common factor, which gives `mean_faults` faults on average.
    # They are corrected first for each class of similar faults and then for each fault. Faults are in one class if they
    # have the same odds, and the same rank among their input's values.
    rates: Floats = np.exp(distribution.tilted(mean_faults).log_probabilities)
    classes = np.unique(table.codes + 1j * distribution.log_odds.round(6), return_inverse=True)[1]
    rates *= _shrunk_ratios(np.bincount(classes, counts), size * np.bincount(classes, rates))[classes]
    rates *= _shrunk_ratios(counts, size * rates)
    rates = _raise_rarer_values(distribution, rates)

    faulty = table.by_input(rates)
    usual = np.maximum(1 - faulty, least_usual)
    if (faulty > usual).any():
        rates *= ((1 - usual) / np.maximum(faulty, 1e-300)).clip(max=1)[table.inputs]
    return FaultDistribution(table, np.log(np.maximum(rates, 1e-300) / usual[table.inputs]))


def _raise_rarer_values(distribution: FaultDistribution, rates: Floats) -> Floats:
    """Return the fitted `rates`, raised where a rare fault's boost lags behind those of its input's likelier faults.

    A fault's boost is its fitted rate divided by its original odds. An input's faults are ordered from the likeliest.
    If a fault has under 0.7 times the odds of the preceding one, its boost is raised to at least `RARER_VALUE_FACTOR`
    times the largest boost among that input's earlier faults. A rarer value is often a more extreme one, which brings
    the event about too. It would have a huge importance weight if its rate stayed low only because no hit had shown it.
    """
    if distribution.table.sizes.max() == 1:
        return rates
    logs = np.log(np.maximum(rates, 1e-300))
    # Take a running maximum of the log boosts over each input's faults, which are ordered from the likeliest. Adding a
    # large offset that grows with the input's index makes the maximum start afresh at each input.
    offsets = 1e5 * distribution.table.inputs
    largest_log_factors = np.maximum.accumulate(logs - distribution.log_odds + offsets) - offsets
    raised = largest_log_factors + distribution.log_odds + math.log(RARER_VALUE_FACTOR)
    # Raise only the faults that have under 0.7 times the odds of the preceding fault of the same input. An input's
    # first fault (code 1) has no predecessor, and is never raised. A fault that is about as likely would have appeared
    # among the hits if it mattered.
    clearly_rarer = (np.diff(distribution.log_odds, prepend=0) < math.log(0.7)) & (distribution.table.codes > 1)
    return np.exp(np.where(clearly_rarer, np.maximum(logs, raised), logs))


def _shrunk_ratios(counts: NDArray[Any], expected: NDArray[Any]) -> Floats:
    """Return the ratios of Poisson counts to their expected values, shrunk towards 1.

    Each ratio is its posterior mean under a gamma prior, whose variance is estimated from all the counts by moments.
    """
    overdispersion = float((np.square(counts - expected) - counts).sum())
    prior_count = max(float(expected @ expected) / max(overdispersion, 1e-9), LEAST_PRIOR_COUNT)
    # Limit the shrinkage of a count that exceeds its expected value by more than noise can explain, however well the
    # other counts agree with theirs. Poisson noise is taken to explain at most three standard deviations plus 2 of the
    # count, and the rest of the count gives a lower limit on the ratio.
    lower_limits = (counts - 2 - 3 * np.sqrt(expected)) / np.maximum(expected, 1e-300)
    return np.maximum((counts + prior_count) / (expected + prior_count), lower_limits)


def _fit_by_em(
    distribution: FaultDistribution,
    split: Split,
    sample: WeightedSample,
    count: int,
    rng: np.random.Generator,
    shaped: bool = False,
) -> list[tuple[float, Tilt]]:
    """Fit up to `count` tilted distributions by expectation-maximisation, and return each with its share."""
    responsibilities = np.ones((1, len(split))) if count == 1 else _first_responsibilities(split, sample, count, rng)
    for steps_left in range(EM_STEPS if count > 1 else 1, 0, -1):
        weights = [
            row
            for row in responsibilities * sample.capped_weights
            if row.sum() > score_policy.NEGLIGIBLE_MODE_SHARE / 4
        ]
        parts = [WeightedSample(sample.points, sample.scores, row + 1e-300, sample.autocorrelation) for row in weights]
        components = [(part.share, fit_tilt(distribution, split, part, shaped and steps_left == 1)) for part in parts]
        terms = _log_terms(components, split)
        responsibilities = np.exp(terms - np.logaddexp.reduce(terms, axis=0))
    return components


def _first_responsibilities(split: Split, sample: WeightedSample, count: int, rng: np.random.Generator) -> Floats:
    """Return the responsibilities from which expectation-maximisation starts, with a row for each component.

    `count` hits that lie far apart are chosen as seeds, as in k-means++. Each column belongs to one hit, sums to 1, and
    is largest in the row of the nearest seed.
    """
    distances = []
    preferences = sample.capped_weights
    for _ in range(count):
        chosen = rng.choice(len(split), p=preferences / preferences.sum())
        differing = np.count_nonzero(split.codes != split.codes[chosen], axis=1)
        distances.append(2 * differing + np.square(split.normals - split.normals[chosen]).sum(axis=1) / 2)
        preferences = sample.capped_weights * (np.min(distances, axis=0) + 1e-9) ** 2
    nearness = np.exp(np.min(distances, axis=0) - np.array(distances))
    return nearness / nearness.sum(axis=0)


def _log_terms(components: list[tuple[float, Tilt]], split: Split) -> Floats:
    """Return log(share * component's density / inputs' own density) for each component (row) and state (column)."""
    return np.array([math.log(share) + component.log_ratios(split) for share, component in components])
