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
# The ratio above which `fit_scale` makes an axis logarithmic. If x holds the positions that a reader should be able to
# tell apart, `CROWDING_RATIO` is compared with (max x - min x) / median |x|, and also with max |x| / min |x| if the
# positions have one sign. With a higher ratio, the smaller positions would crowd together on a linear axis.
CROWDING_RATIO = 30


def fit_scale(axes: "Axes", landmarks: Floats, values: Floats) -> None:
    """Make the x axis logarithmic if a linear one would crowd the landmarks together (see `CROWDING_RATIO`).

    `landmarks` are the positions that a reader should be able to tell apart, and `values` are all the positions to be
    drawn. If some of the values are not positive, Matplotlib's "symlog" scale is used in place of "log".
    """
    sizes = np.abs(landmarks[landmarks != 0])
    if len(landmarks) < 3 or not sizes.size or not np.ptp(landmarks):
        return
    crowded = np.median(sizes) < np.ptp(landmarks) / CROWDING_RATIO
    one_sign = landmarks.min() > 0 or landmarks.max() < 0
    # Also use a logarithmic axis if the landmarks have one sign and the largest magnitude is more than `CROWDING_RATIO`
    # times the smallest. But evenly spaced landmarks that start near 0 pass that test too, and they suit a linear axis.
    # Their median is about half their maximum, so exclude them by requiring a median below a third of the maximum.
    wide = one_sign and sizes.max() > CROWDING_RATIO * sizes.min() and np.median(sizes) < sizes.max() / 3
    if not crowded and not wide:
        return
    if values.min() > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.xaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
