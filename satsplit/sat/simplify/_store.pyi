from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

HIDDEN: int
DEFINED: int
SUPPORT: int

class Store:
    work: int
    consistent: bool
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        roles: bytes,
        uneven: bytes,
        keeps_definitions: bool,
        check: Callable[[], None],
    ) -> None:
        """`roles` and `uneven` are by variable. An uneven variable's two weights differ."""
    def apply(self, technique: str, budget: int) -> None: ...
    def removed(self) -> dict[str, int]: ...
    def departures(self) -> list[tuple[int, int]]:
        """Shown literals that have gone, in order, each with the literal that equals it, or 0."""
    def definitions(self) -> list[tuple[list[int], bool]]: ...
    def roles(self) -> NDArray[np.int8]: ...
    def clauses(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
