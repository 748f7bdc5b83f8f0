import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra._algebra import Algebra

class Search:
    algebra: Algebra
    finished: bool
    def __init__(
        self,
        algebra: Algebra,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        projection: list[bool],
        priorities: list[float],
        cache_bytes: int,
    ) -> None: ...
    def advance(self, budget: int) -> None: ...
