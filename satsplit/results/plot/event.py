"""Panels on the event itself: which inputs and margins bring it about, and where each input then lies."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results.names import LAW_NORMALS, labelled, labels
from satsplit.results.plot.labels import literal, shortened
from satsplit.results.plot.style import BLUE, GREY, ORANGE, fit_scale
from satsplit.results.result import Result
from satsplit.splitting.population import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 10
BINS = 45
MOST_MARKED = 8
LONGEST_LABEL = 30  # characters, which leave a panel room for its bars


def importance(axes: "Axes", result: Result) -> None:
    factors = labelled(result.details["importance_factors"], result.details.get("inputs"))
    _bars(axes, {label: factor for label, factor in factors.items() if factor})
    axes.set_title("Importance factors")


def margins(axes: "Axes", result: Result) -> None:
    _bars(axes, {f"column {column}": share for column, share in enumerate(result.details["margin_shares"])})
    axes.set_title("The margin that decides")


def _bars(axes: "Axes", shares: Mapping[str, float]) -> None:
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


def law(axes: "Axes", result: Result, label: str) -> None:
    """One input in the event's samples, against its own law."""
    samples, names = result.samples, result.details.get("inputs")
    assert samples is not None
    values = samples.states[:, labels(names, samples.states.shape[1]).index(label)]
    quantiles = np.array(result.details["input_quantiles"][label], float)
    below = np.array([NormalDist().cdf(normal) for normal in LAW_NORMALS])
    if len(atoms := np.union1d(quantiles, values)) < BINS:
        cuts = np.concatenate(([0], (below[1:] + below[:-1]) / 2, [1]))
        width = 0.4 * np.diff(atoms).min(initial=1)
        own, found = (
            np.bincount(np.searchsorted(atoms, points), weights, len(atoms))
            for points, weights in ((quantiles, np.diff(cuts)), (values, samples.weights))
        )
        axes.bar(atoms - width / 2, own, width, color=GREY, alpha=0.6, label="its law")
        axes.bar(atoms + width / 2, found, width, color=BLUE, alpha=0.7, label="in the event")
        if len(atoms) <= MOST_BARS:
            axes.set_xticks(atoms)
    else:
        edges = _edges(axes, quantiles, values, samples.weights)
        own = np.diff(np.interp(edges, quantiles, below))
        axes.stairs(own, edges, fill=True, color=GREY, alpha=0.6, label="its law")
        found = np.histogram(values, edges, weights=samples.weights)[0]
        axes.stairs(found, edges, fill=True, color=BLUE, alpha=0.7, label="in the event")
        for index, point in enumerate(result.details["design_points"][:MOST_MARKED]):
            axes.axvline(labelled(point, names)[label], 0, 0.85, color=ORANGE, label="_" if index else "design point")
    leading = list(result.details["input_quantiles"])
    name = literal(shortened(leading, LONGEST_LABEL)[leading.index(label)])
    axes.set(xlabel=name, ylabel="share", title=f"{name} in the event")
    axes.set_ylim(0, 1.25 * max(own.max(), found.max()))
    axes.legend(frameon=False, ncols=3, fontsize="small", loc="upper center")


def _edges(axes: "Axes", quantiles: Floats, values: Floats, weights: Floats) -> Floats:
    """Of bins that are even on the axis, and that span the law and the samples but for their far tails."""
    order = np.argsort(values)
    found = values[order[np.searchsorted(np.cumsum(weights[order]), np.linspace(0.005, 0.995, 7) * weights.sum())]]
    landmarks = np.concatenate((quantiles[np.abs(LAW_NORMALS) < 3.05][::10], found))
    landmarks = landmarks[np.isfinite(landmarks)]
    fit_scale(axes, landmarks, landmarks)
    scale = axes.xaxis.get_transform()
    low, high = scale.transform(np.array([landmarks.min(), landmarks.max()]))
    return scale.inverted().transform(np.linspace(low, high, BINS + 1))
