"""The panels that show how an estimate came about: the tail curve, the replicates, the rates by level, and any paths.

Each public function draws one panel on the axes that it is given. `figure.py` calls a function only if the result has
the data for its panel.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.results.notation import LN10
from satsplit.results.plot.style import BLUE, GREY, ORANGE, fit_scale
from satsplit.results.result_fields import ResultFields
from satsplit.splitting.intervals import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The largest number of sample paths that the panel of paths draws. With more, the eye could not follow a single path.
MOST_PATHS = 25
# The largest number of replicates that the panel of replicates draws as dots. For a longer run, the panel draws evenly
# spaced replicates up to that number, which keeps the figure quick to draw and its file small.
MOST_POINTS = 2000


def tail(axes: "Axes", result: ResultFields) -> None:
    """Draw the tail curve with its confidence band, and mark the estimated quantile if the result is one.

    The curve gives the probability that the score reaches each level. For a count, it gives the number of assignments
    that satisfy at least k clauses. The band is left out if it is unknown, or if the status is "unreliable".
    """
    curve = result.tail
    assert curve is not None
    shown = np.isfinite(curve.log10) & np.isfinite(curve.levels)
    if result.kind == "count":
        # Nearly every assignment satisfies most of the clauses, so the curve has a long flat start. Leave that out, and
        # begin two clauses before the last level at which the curve is within 0.01 of its first value, in log10.
        shown &= curve.levels >= curve.levels[curve.log10 >= curve.log10[0] - 0.01].max() - 2
        axes.set(xlabel="satisfied clauses k", ylabel="log10 assignments", title="Assignments satisfying at least k")
    else:
        axes.set(xlabel=_level_label(result), ylabel="log10 probability", title="Probability of reaching each level")
    levels = curve.levels[shown]
    if result.kind != "count":
        # Take ten evenly spaced log probabilities, `steps`, and choose a linear or logarithmic x axis so that the
        # levels with those probabilities are well separated. The ten run from a probability of 1/2 (a log10 of -0.3),
        # or from the curve's first point if that is lower, towards the curve's last point.
        steps = np.linspace(min(curve.log10[shown][0], -0.3), curve.log10[shown][-1], 11)[:-1]
        fit_scale(axes, levels[np.searchsorted(-curve.log10[shown], -steps).clip(max=len(levels) - 1)], levels)
    axes.plot(levels, curve.log10[shown], color=BLUE, label="estimate", marker="." if len(levels) < 60 else None)
    if np.isfinite(curve.log10_low[shown]).any() and result.status != "unreliable":
        label = f"{100 * result.confidence:g}% band"
        # A narrow band may be hidden behind the line. So if the band's top is within a factor of 2 (0.3 in log10) of
        # the estimate at the last level, give its relative half-width there in the legend.
        if (width := (curve.log10_high - curve.log10)[shown][-1]) < 0.3:
            label += f" (\N{PLUS-MINUS SIGN}{math.sinh(width * LN10):.1%} at the last level)"
        axes.fill_between(levels, curve.log10_low[shown], curve.log10_high[shown], color=BLUE, alpha=0.25, label=label)
    if result.kind == "quantile" and math.isfinite(result.value):
        axes.axvline(result.value, color=ORANGE, label=f"quantile {result.value:.6g}")
        if np.isfinite(result.interval).all():
            axes.axvspan(*result.interval, color=ORANGE, alpha=0.25, linewidth=0)
        if "log10_tail" in result.details:
            axes.axhline(result.details["log10_tail"], color=GREY, linestyle=":", label="its probability")
    axes.legend(frameon=False)


def replicates(axes: "Axes", result: ResultFields) -> None:
    """Draw the estimates of up to `MOST_POINTS` replicates, and the running mean of all the replicates.

    The interval of the running mean is drawn too, if there are more than 5 replicates and the status is not
    "unreliable".
    """
    logs = np.array(result.log10_replicates)
    numbers = np.arange(1, len(logs) + 1)
    every = slice(None, None, math.ceil(len(logs) / MOST_POINTS))
    axes.plot(numbers[every], logs[every], ".", color=GREY, markersize=4, label="replicate")
    if (zero := np.isneginf(logs[every])).any():
        on_the_axis: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(numbers[every][zero], np.zeros(zero.sum()), "x", color=ORANGE, label="zero", **on_the_axis)
    running = (np.logaddexp.accumulate(logs * LN10) - np.log(numbers)) / LN10
    axes.plot(numbers, running, color=BLUE, label="running mean")
    if len(logs) > 5 and result.status != "unreliable":
        sizes = np.unique(np.geomspace(5, len(logs), 60).round().astype(int))
        margins = np.array([summarise(logs[:n] * LN10, result.confidence).log_half_width for n in sizes]) / LN10
        margins[np.isinf(margins)] = math.nan
        centres = running[sizes - 1]
        axes.fill_between(sizes, centres - margins, centres + margins, color=BLUE, alpha=0.25, label="its interval")
    quantity = "count" if result.kind == "count" else "probability"
    axes.set(xlabel="replicates", ylabel=f"log10 {quantity}", title="Replicates and their mean")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))  # This leaves room for the legend.
    axes.legend(frameon=False, ncols=2, fontsize="small", loc="upper right")


def rates(axes: "Axes", result: ResultFields) -> None:
    """Draw the share of the particles that passed each level, and the share of the moves that were accepted there."""
    levels = np.array([row.level for row in result.levels])
    # Plot against the levels if they are finite and strictly monotonic, and otherwise against the number of the stage.
    # The levels are not monotonic if a formula has several components, since each component has its own sequence.
    steps = np.diff(levels)
    ordered = np.isfinite(levels).all() and ((steps > 0).all() or (steps < 0).all())
    places = levels if ordered else np.arange(1, len(levels) + 1)
    if ordered and result.kind != "count":
        fit_scale(axes, levels[:-1], levels)
    marker = "." if len(levels) < 80 else None
    axes.plot(places, [row.pass_rate for row in result.levels], color=BLUE, marker=marker, label="particles passing")
    if np.isfinite(acceptance := [row.acceptance for row in result.levels]).any():
        axes.plot(places, acceptance, color=ORANGE, marker=marker, label="moves accepted")
    axes.set(xlabel=_level_label(result) if ordered else "stage", ylabel="share", title="Rates by level")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.02))
    axes.legend(frameon=False)


def paths(axes: "Axes", result: ResultFields) -> None:
    """Draw some of the sampled paths that reached the threshold.

    States with two coordinates are drawn in the plane. Otherwise the first coordinate is drawn against the number of
    steps that the path has taken.
    """
    samples = result.samples
    assert samples is not None
    # Pick up to `MOST_PATHS` paths, at evenly spaced values of the cumulative weight, so that the picks are typical.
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
    """Return a path as an array of floats indexed by [state, coordinate], flattening each state and its fields."""
    if path.dtype.names:
        return np.hstack([_coordinates(path[name]) for name in path.dtype.names])
    return np.asarray(path, dtype=float).reshape(len(path), -1)


def _level_label(result: ResultFields) -> str:
    """Return the label for an axis that shows levels of the score.

    A series or parallel system gets a special label. Its score combines several of the user's quantities, one for each
    way to fail, after rescaling ("balancing") each of them. So its levels are in none of the user's units.
    """
    return "balanced level (the system fails at 0)" if "margin_shares" in result.details else "level"
