from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.methods.exact._propagator import Propagator

class Search(Propagator):
    count: Any
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        shown: list[bool],
        weights: list[Any],
        priority: list[float],
        memory: int,
        check: Callable[[], None],
    ) -> None: ...
    def advance(self, work: int) -> None: ...
