from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Search:
    finished: bool
    work: int
    def start(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        projection: list[bool],
        priorities: list[float],
        cache_bytes: int,
    ) -> None: ...
    def advance(self, budget: int) -> None: ...

class CountingSearch(Search):
    def __init__(self, weights: list[int | None], most_bits: int, check: Callable[[], None]) -> None: ...
    def count(self) -> tuple[int, int]: ...

class RecordingSearch(Search):
    bytes: int
    def __init__(self, log_weights: list[float], check: Callable[[], None]) -> None: ...
    def log_count(self) -> float: ...
    def draw(self, samples: int, variables: int, seed: int) -> NDArray[np.bool_]: ...
    def log_probabilities(self) -> NDArray[np.float64]: ...
