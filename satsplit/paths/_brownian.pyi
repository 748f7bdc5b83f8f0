import numpy as np
from numpy.typing import NDArray

def advance(
    states: NDArray[np.float64],
    moves: NDArray[np.float64],
    variance: float,
    lower: float,
    bit_generator: np.random.BitGenerator,
) -> None: ...
