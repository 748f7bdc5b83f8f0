import numpy as np
from numpy.typing import NDArray

def extend(walks: NDArray[np.uint64], directions: NDArray[np.uint8], limit: int) -> None: ...
