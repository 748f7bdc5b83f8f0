"""The figure: one panel for each thing that a result holds."""

import os
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results import text as result_text
from satsplit.results.plot import estimate as climb
from satsplit.results.plot import event
from satsplit.results.plot.canvas import canvas
from satsplit.results.plot.labels import literal
from satsplit.results.plot.style import GREY
from satsplit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> "Figure":
    panels = _panels(result)
    columns = min(max(len(panels), 1), 2 if len(panels) < 5 else 3)
    rows = -(-len(panels) // columns)
    with canvas(path, max(5.2 * columns, 7), 3.6 * rows + 0.9) as figure:
        figure.suptitle(_title(result, 55 * columns + 20), fontsize=11)
        if not panels:
            figure.text(0.5, 0.3, "No levels were crossed, so there is nothing to draw.", ha="center", color=GREY)
        grid = figure.add_gridspec(max(rows, 1), columns)
        for index, draw in enumerate(panels):
            row, column = divmod(index, columns)
            axes = figure.add_subplot(
                grid[row, column:] if index == len(panels) - 1 and columns < 3 else grid[row, column]
            )
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
            draw(axes, result)
    return figure


def _panels(result: Result) -> list[Callable[["Axes", Result], None]]:
    has_paths = result.samples is not None and result.samples.states.dtype == object
    reached = np.isfinite(result.log10_replicates).any()
    present = {
        climb.tail: result.tail is not None and np.isfinite(result.tail.log10).any(),
        climb.replicates: reached,
        climb.rates: len(result.levels) > (result.kind != "count"),
        climb.paths: has_paths,
        event.importance: "importance_factors" in result.details,
        event.margins: "margin_shares" in result.details,
    }
    laws = result.details.get("input_quantiles", {}) if result.samples is not None else {}
    return [*(draw for draw, there in present.items() if there), *(partial(event.law, label=label) for label in laws)]


def _title(result: Result, width: int) -> str:
    ends = result_text.interval(result)
    interval = f" ({100 * result.confidence:g}% interval {ends})" if ends else ""
    headline = f"{result.kind.capitalize()} {result_text.estimate(result, in_full=False)}{interval}: {result.status}"
    return "\n".join([headline, *map(literal, textwrap.wrap(result.message, width))])
