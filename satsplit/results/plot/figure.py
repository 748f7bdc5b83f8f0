"""Lays out the figure of a `Result`, with a panel for each kind of data that the result holds.

The title repeats the estimate, the status and any message, so that the figure can be understood by itself.
"""

import math
import os
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results import text as result_text
from satsplit.results.plot import estimate, event
from satsplit.results.plot.canvas import canvas
from satsplit.results.plot.labels import literal
from satsplit.results.plot.style import GREY
from satsplit.results.result_fields import ResultFields

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(result: ResultFields, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Draw the result, save the figure if there is a path, and return the figure."""
    panels = _panels(result)
    columns = min(max(len(panels), 1), 2 if len(panels) < 5 else 3)
    rows = math.ceil(len(panels) / columns)
    with canvas(path, max(5.2 * columns, 7), 3.6 * rows + 0.9) as figure:
        figure.suptitle(_title(result, 55 * columns + 20), fontsize=11)
        if not panels:
            figure.text(0.5, 0.3, "No levels were crossed, so there is nothing to draw.", ha="center", color=GREY)
        grid = figure.add_gridspec(max(rows, 1), columns)
        for index, draw in enumerate(panels):
            row, column = divmod(index, columns)
            fills_row = index == len(panels) - 1 and columns < 3
            axes = figure.add_subplot(grid[row, column:] if fills_row else grid[row, column])
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
            draw(axes, result)
    return figure


def _panels(result: ResultFields) -> list[Callable[["Axes", ResultFields], None]]:
    """Return the functions that draw the panels for which the result has data, in order."""
    has_paths = result.samples is not None and result.samples.states.dtype == object
    reached = np.isfinite(result.log10_replicates).any()
    present = {
        estimate.tail: result.tail is not None and np.isfinite(result.tail.log10).any(),
        estimate.replicates: reached,
        estimate.rates: len(result.levels) >= (1 if result.kind == "count" else 2),
        estimate.paths: has_paths,
        event.importance: "importance_factors" in result.details,
        event.margins: "margin_shares" in result.details,
    }
    panels: list[Callable[[Axes, ResultFields], None]] = [draw for draw, has_data in present.items() if has_data]
    if result.samples is not None:
        panels += [partial(event.distribution, label=label) for label in result.details.get("input_quantiles", {})]
    return panels


def _title(result: ResultFields, width: int) -> str:
    """Return a headline with the estimate and the status, followed by any message in lines of `width` characters."""
    ends = result_text.interval(result)
    interval = f" ({100 * result.confidence:g}% interval {ends})" if ends else ""
    headline = f"{result.kind.capitalize()} {result_text.estimate(result, in_full=False)}{interval}: {result.status}"
    return "\n".join([headline, *map(literal, textwrap.wrap(result.message, width))])
