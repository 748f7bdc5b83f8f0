from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

BLOCK: int

def run_block(
    program: NDArray[np.int32],
    variables: int,
    probabilities: NDArray[np.uint64],
    starts: NDArray[np.uint8] | None,
    allowed: int,
    allowed_at_goal: int,
    moves: int,
    watched: int,
    redrawn: int,
    key: int,
    check: Callable[[], None],
) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.int64], int]: ...
