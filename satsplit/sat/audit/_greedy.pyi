import numpy as np
from numpy.typing import NDArray

def shorten(
    literals: NDArray[np.int32],
    starts: NDArray[np.int64],
    failing: NDArray[np.uint64],
    priorities: NDArray[np.int64],
    kept: NDArray[np.uint8],
) -> None: ...
def widen(
    literals: NDArray[np.int32], starts: NDArray[np.int64], order: NDArray[np.int64], model: NDArray[np.int32]
) -> None: ...
