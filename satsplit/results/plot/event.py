"""The panels that describe the event itself: what brings it about, and how the inputs are distributed within it.

Each public function draws one panel on the axes that it is given. `figure.py` calls a function only if the result has
the data for its panel. An input's *importance factor* is its share in bringing about the event. A *margin* is one of
the quantities that a series or parallel system combines into its score, one for each way to fail.
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results.names import QUANTILE_NORMALS, labelled, labels
from satsplit.results.plot.labels import literal, shortened
from satsplit.results.plot.style import BLUE, GREY, ORANGE, fit_scale
from satsplit.results.result_fields import ResultFields
from satsplit.splitting.population import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The largest number of bars in a panel of importance factors or margins, since more could not be labelled legibly. For
# the same reason, a discrete input's axis gets a tick at each value only if it has at most `MOST_BARS` values.
MOST_BARS = 10
# The number of bins in the histogram of an input. An input with fewer than `BINS` distinct values gets a bar for each
# value instead.
BINS = 45
# The largest number of design points that are marked by vertical lines on an input's histogram. More lines would hide
# the histogram.
MOST_MARKED = 8
# The largest number of characters of an input's name that a label shows in full. A longer name is shortened, so that
# the panel still has room for its bars.
LONGEST_LABEL = 30


def importance(axes: "Axes", result: ResultFields) -> None:
    """Draw the inputs' importance factors that are not 0, as at most `MOST_BARS` bars."""
    factors = labelled(result.details["importance_factors"], result.details.get("inputs"))
    _bars(axes, {label: factor for label, factor in factors.items() if factor})
    axes.set_title("Importance factors")


def margins(axes: "Axes", result: ResultFields) -> None:
    """Draw, as at most `MOST_BARS` bars, the share of the event in which each margin sets the system's score."""
    _bars(axes, {f"column {column}": share for column, share in enumerate(result.details["margin_shares"])})
    axes.set_title("The margin that decides")


def _bars(axes: "Axes", shares: Mapping[str, float]) -> None:
    """Draw a labelled bar for each share, the longest first, merging the shortest to leave at most `MOST_BARS`."""
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    if len(ranked) > MOST_BARS:
        rest = ranked[MOST_BARS - 1 :]
        ranked = [*ranked[: MOST_BARS - 1], (f"{len(rest)} others", sum(share for _, share in rest))]
    bars = axes.barh(range(len(ranked)), [share for _, share in ranked], 0.7, color=BLUE)
    axes.set_yticks(range(len(ranked)), list(map(literal, shortened([label for label, _ in ranked], LONGEST_LABEL))))
    axes.bar_label(bars, [f"{share:.1%}" for _, share in ranked], padding=3)
    axes.set(xlabel="share", xlim=(0, 1.2 * max(max(share for _, share in ranked), 0.01)))
    axes.set_ylim(max(len(ranked), 4) - 0.5, -0.5)
    axes.grid(False, axis="y")


def distribution(axes: "Axes", result: ResultFields, label: str) -> None:
    """Draw the distribution of the input called `label` given the event, beside its unconditional distribution."""
    samples, names = result.samples, result.details.get("inputs")
    assert samples is not None
    values = samples.states[:, labels(names, samples.states.shape[1]).index(label)]
    quantiles = np.array(result.details["input_quantiles"][label], float)
    if len(np.union1d(quantiles, values)) < BINS:
        tallest = _draw_discrete(axes, quantiles, values, samples.weights)
    else:
        tallest = _draw_continuous(axes, quantiles, values, samples.weights)
        for index, point in enumerate(result.details["design_points"][:MOST_MARKED]):
            # Mark the design point, and list only the first in the legend. The others get the label "_", which
            # Matplotlib ignores.
            axes.axvline(labelled(point, names)[label], 0, 0.85, color=ORANGE, label="_" if index else "design point")
    leading = list(result.details["input_quantiles"])
    name = literal(shortened(leading, LONGEST_LABEL)[leading.index(label)])
    axes.set(xlabel=name, ylabel="share", title=f"{name} in the event")
    axes.set_ylim(0, 1.25 * tallest)
    axes.legend(frameon=False, ncols=3, fontsize="small", loc="upper center")


def _draw_discrete(axes: "Axes", quantiles: Floats, values: Floats, weights: Floats) -> float:
    """Draw a discrete input's probability of each value, both unconditionally and given the event.

    `quantiles[i]` is the input's unconditional quantile at probability Phi(`QUANTILE_NORMALS[i]`), where Phi is the
    standard normal distribution function. `values` and `weights` give the input's value and the weight of each sample
    from the event. Return the height of the tallest bar.
    """
    atoms = np.union1d(quantiles, values)
    # Recover the unconditional probabilities from the stored quantiles. Quantile i, at cumulative probability p[i],
    # gets the mass between (p[i - 1] + p[i]) / 2 and (p[i] + p[i + 1]) / 2. The first mass starts at 0, and the last
    # ends at 1.
    below = _quantile_probabilities()
    cuts = np.concatenate(([0], (below[1:] + below[:-1]) / 2, [1]))
    unconditional = np.bincount(np.searchsorted(atoms, quantiles), np.diff(cuts), len(atoms))
    in_event = np.bincount(np.searchsorted(atoms, values), weights, len(atoms))
    width = 0.4 * np.diff(atoms).min(initial=1)
    axes.bar(atoms - width / 2, unconditional, width, color=GREY, alpha=0.6, label="unconditional")
    axes.bar(atoms + width / 2, in_event, width, color=BLUE, alpha=0.7, label="in the event")
    if len(atoms) <= MOST_BARS:
        axes.set_xticks(atoms)
    return max(unconditional.max(), in_event.max())


def _draw_continuous(axes: "Axes", quantiles: Floats, values: Floats, weights: Floats) -> float:
    """Draw a continuous input's histograms, unconditional and given the event, and return the tallest bin's height."""
    edges = _edges(axes, quantiles, values, weights)
    unconditional = np.diff(np.interp(edges, quantiles, _quantile_probabilities()))
    in_event = np.histogram(values, edges, weights=weights)[0]
    axes.stairs(unconditional, edges, fill=True, color=GREY, alpha=0.6, label="unconditional")
    axes.stairs(in_event, edges, fill=True, color=BLUE, alpha=0.7, label="in the event")
    return max(unconditional.max(), in_event.max())


def _quantile_probabilities() -> Floats:
    """Return the cumulative probabilities at which a result stores an input's quantiles: Phi(`QUANTILE_NORMALS`)."""
    return np.array([NormalDist().cdf(normal) for normal in QUANTILE_NORMALS])


def _edges(axes: "Axes", quantiles: Floats, values: Floats, weights: Floats) -> Floats:
    """Choose a linear or logarithmic axis, and return the edges of bins that look equally wide on it.

    The bins cover the unconditional distribution between its quantiles at Phi(-3) and Phi(3), where Phi is the standard
    normal distribution function. They also cover the central 99% of the weight of the samples, `values`. `fit_scale`
    chooses the kind of axis from seven quantiles in each of those two ranges.
    """
    order = np.argsort(values)
    found = values[order[np.searchsorted(np.cumsum(weights[order]), np.linspace(0.005, 0.995, 7) * weights.sum())]]
    landmarks = np.concatenate((quantiles[np.abs(QUANTILE_NORMALS) < 3.05][::10], found))
    landmarks = landmarks[np.isfinite(landmarks)]
    fit_scale(axes, landmarks, landmarks)
    scale = axes.xaxis.get_transform()
    low, high = scale.transform(np.array([landmarks.min(), landmarks.max()]))
    return scale.inverted().transform(np.linspace(low, high, BINS + 1))
