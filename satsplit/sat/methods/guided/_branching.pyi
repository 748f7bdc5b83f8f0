from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

COMPLETE: int
ONLY_EXISTENTIAL: int
GROUP: int

class Brancher:
    most_children: int
    setup_work: int
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        projection: list[bool],
        log_probabilities: list[float],
        groups: Sequence[Sequence[int]],
        trust: float,
    ) -> None: ...
    @property
    def group_count(self) -> int: ...
    @property
    def grouped_count(self) -> int: ...
    def first_lookahead(self) -> tuple[int, float]: ...
    def split(
        self,
        parents: NDArray[Any],
        children: NDArray[Any],
        limit: int,
        rotations: NDArray[np.int64],
        most: int,
        offsets: NDArray[np.float64],
    ) -> tuple[int, int, int]: ...
