"""Panels on how the estimate came about: the tail curve, the replicates, the levels and any paths."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.results.plot.style import BLUE, GREY, ORANGE, fit_scale
from satsplit.results.result import Result
from satsplit.splitting.intervals import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LN10 = math.log(10)
MOST_PATHS = 25
MOST_POINTS = 2000


def tail(axes: "Axes", result: Result) -> None:
    curve = result.tail
    assert curve is not None
    shown = np.isfinite(curve.log10) & np.isfinite(curve.levels)
    if result.kind == "count":
        # Nearly every assignment satisfies most clauses: leave out the flat start.
        shown &= curve.levels >= curve.levels[curve.log10 >= curve.log10[0] - 0.01].max() - 2
        axes.set(xlabel="satisfied clauses k", ylabel="log10 assignments", title="Assignments satisfying at least k")
    else:
        axes.set(xlabel=_level(result), ylabel="log10 probability", title="Probability of reaching each level")
    levels = curve.levels[shown]
    if result.kind != "count":
        # The levels at even steps down the curve.
        steps = np.linspace(min(curve.log10[shown][0], -0.3), curve.log10[shown][-1], 11)[:-1]
        fit_scale(axes, levels[np.searchsorted(-curve.log10[shown], -steps).clip(max=len(levels) - 1)], levels)
    axes.plot(levels, curve.log10[shown], color=BLUE, label="estimate", marker="." if len(levels) < 60 else None)
    if np.isfinite(curve.log10_low[shown]).any() and result.status != "unreliable":
        label = f"{100 * result.confidence:g}% band"
        if (width := (curve.log10_high - curve.log10)[shown][-1]) < 0.3:  # often thinner than the line
            label += f" (\N{PLUS-MINUS SIGN}{math.sinh(width * LN10):.1%} at the last level)"
        axes.fill_between(levels, curve.log10_low[shown], curve.log10_high[shown], color=BLUE, alpha=0.25, label=label)
    if result.kind == "quantile" and math.isfinite(result.value):
        axes.axvline(result.value, color=ORANGE, label=f"quantile {result.value:.6g}")
        if np.isfinite(result.interval).all():
            axes.axvspan(*result.interval, color=ORANGE, alpha=0.25, linewidth=0)
        if "log10_tail" in result.details:
            axes.axhline(result.details["log10_tail"], color=GREY, linestyle=":", label="its probability")
    axes.legend(frameon=False)


def replicates(axes: "Axes", result: Result) -> None:
    logs = np.array(result.log10_replicates)
    numbers = np.arange(1, len(logs) + 1)
    every = slice(None, None, -(-len(logs) // MOST_POINTS))
    axes.plot(numbers[every], logs[every], ".", color=GREY, markersize=4, label="replicate")
    if (zero := np.isneginf(logs[every])).any():
        on_the_axis: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(numbers[every][zero], np.zeros(zero.sum()), "x", color=ORANGE, label="zero", **on_the_axis)
    running = (np.logaddexp.accumulate(logs * LN10) - np.log(numbers)) / LN10
    axes.plot(numbers, running, color=BLUE, label="running mean")
    if len(logs) > 5 and result.status != "unreliable":
        looks = np.unique(np.geomspace(5, len(logs), 60).round().astype(int))
        spreads = np.array([summarise(logs[:n] * LN10, result.confidence).log_spread for n in looks]) / LN10
        spreads[np.isinf(spreads)] = math.nan
        centres = running[looks - 1]
        axes.fill_between(looks, centres - spreads, centres + spreads, color=BLUE, alpha=0.25, label="its interval")
    quantity = "count" if result.kind == "count" else "probability"
    axes.set(xlabel="replicates", ylabel=f"log10 {quantity}", title="Replicates and their mean")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
    axes.legend(frameon=False, ncols=2, fontsize="small", loc="upper right")


def rates(axes: "Axes", result: Result) -> None:
    levels = np.array([row.level for row in result.levels])
    # The components of a formula each start their levels afresh.
    steps = np.diff(levels)
    ordered = np.isfinite(levels).all() and ((steps > 0).all() or (steps < 0).all())
    places = levels if ordered else np.arange(1, len(levels) + 1)
    if ordered and result.kind != "count":
        fit_scale(axes, levels[:-1], levels)
    marker = "." if len(levels) < 80 else None
    axes.plot(places, [row.pass_rate for row in result.levels], color=BLUE, marker=marker, label="particles passing")
    if np.isfinite(acceptance := [row.acceptance for row in result.levels]).any():
        axes.plot(places, acceptance, color=ORANGE, marker=marker, label="moves accepted")
    axes.set(xlabel=_level(result) if ordered else "stage", ylabel="share", title="Rates by level")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.02))
    axes.legend(frameon=False)


def paths(axes: "Axes", result: Result) -> None:
    samples = result.samples
    assert samples is not None
    # Evenly spaced in weight, so that the paths shown are typical.
    chosen = np.searchsorted(np.cumsum(samples.weights), (np.arange(MOST_PATHS) + 0.5) / MOST_PATHS)
    paths = [_coordinates(samples.states[index]) for index in np.unique(chosen)]
    planar = paths[0].shape[1] == 2
    for path in paths:
        x, y = path.T if planar else (np.arange(len(path)), path[:, 0])
        axes.plot(x, y, linewidth=0.8, alpha=0.6)
        axes.plot(x[-1], y[-1], "k.", markersize=4)
    first = "state" if paths[0].shape[1] == 1 else "first coordinate"
    labels = ("first coordinate", "second coordinate") if planar else ("step", first)
    axes.set(xlabel=labels[0], ylabel=labels[1], title="Paths that reached the threshold")


def _coordinates(path: np.ndarray) -> np.ndarray:
    """A row of numbers for each step."""
    if path.dtype.names:
        return np.hstack([_coordinates(path[name]) for name in path.dtype.names])
    return np.asarray(path, dtype=float).reshape(len(path), -1)


def _level(result: Result) -> str:
    return "balanced level (the system fails at 0)" if "margin_shares" in result.details else "level"
