import numpy as np
from numpy.typing import NDArray

def systematic(weights: NDArray[np.float64] | None, size: int, count: int, offset: float) -> NDArray[np.int64]: ...
