from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class GreedyElimination:
    order: list[int]
    work: int
    width: int
    is_too_wide: bool
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        min_fill: bool,
        limit: int,
        check: Callable[[], None],
        widest: int = ...,
    ) -> None: ...
    def depths(self) -> list[int]: ...
    def dissection_depths(self) -> list[int]: ...
