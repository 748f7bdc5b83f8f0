"""Draws the figure of a `Marginals`, with the variables in order of falling probability.

Up to `MOST_BARS` variables are drawn as labelled bars. If there are more, the variables that are proved always true or
always false (the backbone) are left out, and the title counts them. If more than `MOST_BARS` still remain,
they are drawn as a curve.
"""

import os
import textwrap
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from satsplit.results.marginals_fields import MarginalsFields
from satsplit.results.plot.canvas import canvas
from satsplit.results.plot.labels import INCHES_PER_CHARACTER, has_glyphs, shortened
from satsplit.results.plot.style import BLUE, GREY, ORANGE
from satsplit.splitting.population import Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The largest number of variables that are drawn as bars. The figure grows taller with each bar, so more variables are
# drawn as a curve.
MOST_BARS = 80
# The largest number of points on the curve of probabilities. With more variables, only `CURVE_POINTS` evenly spaced
# ranks are drawn, which is still more than one for each pixel of the figure's width.
CURVE_POINTS = 5000
# The largest number of characters of a variable's name that a label shows in full. The figure widens to fit its labels,
# and longer names are shortened.
LONGEST_LABEL = 120
# The font size of the names, in points. It is small enough that the labels of adjacent bars do not overlap.
LABEL_POINTS = 8


def plot(result: MarginalsFields, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Draw the marginals, save the figure if there is a path, and return the figure."""
    value = result.value
    low, high = result.interval
    always, never = result.backbone == 1, result.backbone == -1
    known = ~np.isnan(value)
    drawn = np.flatnonzero(known if known.sum() <= MOST_BARS else known & ~always & ~never)
    drawn = drawn[np.argsort(-value[drawn], kind="stable")]
    as_bars = len(drawn) <= MOST_BARS
    labels = _labels(result, drawn) if as_bars else []
    width = max(8, 5.5 + INCHES_PER_CHARACTER * LABEL_POINTS * max(map(len, labels), default=0))
    with canvas(path, width, max(1.6 + 0.17 * len(drawn), 3) if as_bars else 4.5) as figure:
        headline = f"Marginals of {known.sum():,} variables: {result.status}"
        if always.any() or never.any():
            headline += f". Proved always true: {always.sum():,}; never: {never.sum():,}"
        figure.suptitle("\n".join([headline, *textwrap.wrap(result.message, 90)]), fontsize=11)
        if len(drawn):
            axes = figure.add_subplot()
            axes.spines[["top", "right"]].set_visible(False)
            if as_bars:
                _bars(axes, result, drawn, labels)
            else:
                _curve(axes, result, drawn)
            if (low < high).any():
                axes.legend(frameon=False, loc="lower right" if as_bars else "upper right")
        else:
            figure.text(0.5, 0.4, "No variable is known to vary, so there is nothing to draw.", ha="center", color=GREY)
    return figure


def _labels(result: MarginalsFields, drawn: Indices) -> list[str]:
    """Return a label for each variable in `drawn`: its name, or its number if it has no name.

    `drawn` holds positions in the result's arrays, and position i belongs to variable i + 1. The number is added to a
    name that is not unique, or that has characters which the font cannot draw.
    """
    variables = (drawn + 1).tolist()
    names = shortened([result.names.get(variable, str(variable)) for variable in variables], LONGEST_LABEL)
    uses = Counter(names)
    return [
        name if uses[name] == 1 and has_glyphs(name) else f"{name} ({variable})"
        for name, variable in zip(names, variables, strict=True)
    ]


def _bars(axes: "Axes", result: MarginalsFields, drawn: Indices, labels: list[str]) -> None:
    """Draw a labelled bar and an interval for each variable. `drawn` has the variables' positions in the arrays."""
    places = np.arange(len(drawn))
    low, high = (end[drawn] for end in result.interval)
    axes.barh(places, result.value[drawn], color=BLUE)
    axes.hlines(places, low, high, color=ORANGE, linewidth=2, label=f"{100 * result.confidence:g}% interval")
    axes.set_yticks(places, labels, fontsize=LABEL_POINTS, parse_math=False)
    axes.set(xlim=(0, 1), ylim=(len(drawn) - 0.4, -0.6), xlabel="probability of being true")
    axes.grid(axis="x", alpha=0.25)


def _curve(axes: "Axes", result: MarginalsFields, drawn: Indices) -> None:
    """Draw probability against rank for up to `CURVE_POINTS` variables of `drawn`, with the intervals as a band."""
    ranks = np.linspace(1, len(drawn), min(len(drawn), CURVE_POINTS)).round().astype(int)
    value, low, high = (column[drawn[ranks - 1]] for column in (result.value, *result.interval))
    label = f"{100 * result.confidence:g}% interval"
    axes.fill_between(ranks, low, high, step="mid", color=ORANGE, alpha=0.5, linewidth=0, label=label)
    axes.step(ranks, value, where="mid", color=BLUE)
    axes.set(ylim=(-0.02, 1.02), xlabel="the variables that vary, likeliest first", ylabel="probability of being true")
    axes.grid(alpha=0.25)
