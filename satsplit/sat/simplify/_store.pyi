from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

EXISTENTIAL: int
DEFINED: int
SUPPORT: int

class Extension:
    variables: int
    def restore(self, rows: NDArray[np.bool_], check: Callable[[], None]) -> None: ...
    def restore_log_odds(self, log_odds: NDArray[np.float64]) -> None: ...

class Store:
    work: int
    consistent: bool
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        roles: bytes,
        frozen: bytes,
        extensible: bool,
        check: Callable[[], None],
    ) -> None: ...
    def apply(self, technique: str, budget: int) -> None: ...
    def removed(self) -> dict[str, int]: ...
    def removals(self) -> list[tuple[int, int]]: ...
    def extension(self) -> Extension: ...
    def roles(self) -> NDArray[np.int8]: ...
    def clauses(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
