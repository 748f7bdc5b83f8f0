from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Propagator:
    work: int
    def __init__(
        self, variables: int, literals: NDArray[np.int32], starts: NDArray[np.int64], check: Callable[[], None]
    ) -> None: ...
