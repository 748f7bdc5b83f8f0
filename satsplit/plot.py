"""Pictures of a result: one panel for each thing that it holds."""

import math
import os
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from satsplit.errors import InputError
from satsplit.missing import extra
from satsplit.splitting import result_text
from satsplit.splitting.intervals import summarise
from satsplit.splitting.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LN10 = math.log(10)
MOST_PATHS = 25
MOST_POINTS = 2000
BLUE, ORANGE, GREY = "#1f5fa8", "#d9730d", "#8a8f98"


def check_target(path: str | os.PathLike[str]) -> None:
    formats = extra("matplotlib.backend_bases").FigureCanvasBase.get_supported_filetypes()
    if os.path.splitext(path)[1][1:].lower() not in formats:
        raise InputError(f"cannot tell a picture format from {path}; end it with .png, .svg or .pdf")
    if os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise InputError(f"cannot write the picture {path}: no such folder, or no permission")


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> "Figure":
    """With a path, the figure is saved and pyplot is left alone. Without, it is pyplot's, ready to `show`."""
    if path is not None:
        check_target(path)
    panels = _panels(result)
    columns = min(max(len(panels), 1), 2)
    rows = -(-len(panels) // columns)
    make = extra("matplotlib.pyplot").figure if path is None else extra("matplotlib.figure").Figure
    figure: Figure = make(figsize=(max(5.2 * columns, 7), 3.6 * rows + 0.9), layout="constrained")
    figure.suptitle(_title(result, 55 * columns + 20), fontsize=11)
    if not panels:
        figure.text(0.5, 0.3, "No levels were crossed, so there is nothing to draw.", ha="center", color=GREY)
    grid = figure.add_gridspec(max(rows, 1), columns)
    for index, draw in enumerate(panels):
        row, column = divmod(index, columns)
        axes = figure.add_subplot(grid[row, column:] if index == len(panels) - 1 else grid[row, column])
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        draw(axes, result)
    if path is not None:
        try:
            figure.savefig(path, dpi=120)
        except OSError as error:
            raise InputError(f"cannot write the picture {path}: {error.strerror}") from error
    return figure


def _panels(result: Result) -> list[Callable[["Axes", Result], None]]:
    has_paths = result.samples is not None and result.samples.states.dtype == object
    reached = np.isfinite(result.log10_replicates).any()
    present = {
        _tail: result.tail is not None and np.isfinite(result.tail.log10).any(),
        _replicates: reached,
        _rates: bool(result.levels),
        _paths: has_paths,
    }
    return [draw for draw, there in present.items() if there]


def _title(result: Result, width: int) -> str:
    ends = result_text.interval(result)
    interval = f" ({100 * result.confidence:g}% interval {ends})" if ends else ""
    headline = f"{result.kind.capitalize()} {result_text.estimate(result, in_full=False)}{interval}: {result.status}"
    return "\n".join([headline, *textwrap.wrap(result.message, width)])


def _tail(axes: "Axes", result: Result) -> None:
    tail = result.tail
    assert tail is not None
    shown = np.isfinite(tail.log10) & np.isfinite(tail.levels)
    if result.kind == "count":
        # Nearly every assignment satisfies most clauses: leave out the flat start.
        shown &= tail.levels >= tail.levels[tail.log10 >= tail.log10[0] - 0.01].max() - 2
        axes.set(xlabel="satisfied clauses k", ylabel="log10 assignments", title="Assignments satisfying at least k")
    else:
        axes.set(xlabel="level", ylabel="log10 probability", title="Probability of reaching each level")
    levels = tail.levels[shown]
    axes.plot(levels, tail.log10[shown], color=BLUE, label="estimate", marker="." if len(levels) < 60 else None)
    if np.isfinite(tail.log10_low[shown]).any() and result.status != "unreliable":
        label = f"{100 * result.confidence:g}% band"
        if (width := (tail.log10_high - tail.log10)[shown][-1]) < 0.3:  # often thinner than the line
            label += f" (\N{PLUS-MINUS SIGN}{math.sinh(width * LN10):.1%} at the last level)"
        axes.fill_between(levels, tail.log10_low[shown], tail.log10_high[shown], color=BLUE, alpha=0.25, label=label)
    axes.legend(frameon=False)


def _replicates(axes: "Axes", result: Result) -> None:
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


def _rates(axes: "Axes", result: Result) -> None:
    levels = np.array([row.level for row in result.levels])
    # The components of a formula each start their levels afresh.
    steps = np.diff(levels)
    ordered = np.isfinite(levels).all() and ((steps > 0).all() or (steps < 0).all())
    places = levels if ordered else np.arange(1, len(levels) + 1)
    marker = "." if len(levels) < 80 else None
    axes.plot(places, [row.pass_rate for row in result.levels], color=BLUE, marker=marker, label="particles passing")
    if np.isfinite(acceptance := [row.acceptance for row in result.levels]).any():
        axes.plot(places, acceptance, color=ORANGE, marker=marker, label="moves accepted")
    axes.set(xlabel="level" if ordered else "stage", ylabel="share", title="Rates by level")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.02))
    axes.legend(frameon=False)


def _paths(axes: "Axes", result: Result) -> None:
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
