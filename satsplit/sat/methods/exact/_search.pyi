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

class Counting(Search):
    def __init__(self, weights: list[int | None], most_bits: int, check: Callable[[], None]) -> None:
        """Weights are positive, or None for 1 on both literals. Numbers keep at least `most_bits` leading bits."""
    def count(self) -> tuple[int, int]:
        """The first number times 2 to the second."""

class Recording(Search):
    bytes: int
    def __init__(self, log_weights: list[float], check: Callable[[], None]) -> None:
        """NaN for the literals of hidden variables."""
    def log_count(self) -> float: ...
    def draw(self, samples: int, variables: int, seed: int) -> NDArray[np.bool_]: ...
    def log_probabilities(self) -> NDArray[np.float64]:
        """By literal. Both of a hidden variable's are 0."""
