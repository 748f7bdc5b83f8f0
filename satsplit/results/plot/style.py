"""What all the panels share: their colours, and the choice between a linear and a logarithmic axis."""

from typing import TYPE_CHECKING

import numpy as np

from satsplit.splitting.population import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The colour of the estimate or the main data.
BLUE = "#1f5fa8"
# The colour of what should stand out against the main data, such as a quantile or a design point.
ORANGE = "#d9730d"
# The colour of background data and of remarks.
GREY = "#8a8f98"
# A ratio of magnitudes. On a linear axis, values this many times smaller than the range cannot be told apart.
CROWDING_RATIO = 30


def fit_scale(axes: "Axes", landmarks: Floats, values: Floats) -> None:
    """Make the x axis logarithmic if a linear one would crowd the landmarks together.

    `landmarks` are the positions that a reader should be able to tell apart. `values` are all the positions to be
    drawn, and unless they are all positive the axis is made logarithmic on both sides of 0.
    """
    sizes = np.abs(landmarks[landmarks != 0])
    if len(landmarks) < 3 or not sizes.size or not np.ptp(landmarks):
        return
    crowded = np.median(sizes) < np.ptp(landmarks) / CROWDING_RATIO
    one_sign = landmarks.min() > 0 or landmarks.max() < 0
    # Landmarks that fall in even steps to almost 0 also have a large ratio, but suit a linear axis. Their median is
    # about half their maximum, so the last condition excludes them.
    wide = one_sign and sizes.max() > CROWDING_RATIO * sizes.min() and np.median(sizes) < sizes.max() / 3
    if not crowded and not wide:
        return
    if values.min() > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.xaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
