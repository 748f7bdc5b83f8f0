"""What the panels share: colours, and the choice of a logarithmic axis."""

from typing import TYPE_CHECKING

import numpy as np

from satsplit.splitting.population import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#1f5fa8", "#d9730d", "#8a8f98"
DECADES = 30  # a ratio of values at which a linear axis hides the small ones


def fit_scale(axes: "Axes", landmarks: Floats, values: Floats) -> None:
    """Make the x axis logarithmic if a linear one would crowd the landmarks together. It must show all `values`."""
    if len(landmarks) < 3 or not (sizes := np.abs(landmarks[landmarks != 0])).size or not np.ptp(landmarks):
        return
    one_sign = landmarks.min() > 0 or landmarks.max() < 0
    crowded = np.median(sizes) < np.ptp(landmarks) / DECADES
    # A margin that falls evenly to nothing spans decades too, but only at its last levels.
    if not crowded and not (one_sign and sizes.max() > DECADES * sizes.min() and np.median(sizes) < sizes.max() / 3):
        return
    if values.min() > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.xaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
