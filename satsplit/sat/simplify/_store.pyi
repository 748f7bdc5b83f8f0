from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

EXISTENTIAL: int
DEFINED: int
SUPPORT: int

class Extension:
    """Undoes a simplification, in place. Entry v - 1 is variable v, and those that the techniques added come last."""

    variables: int
    def restore(self, rows: NDArray[np.bool_], check: Callable[[], None]) -> None:
        """A column for each model. Every variable that is left has its value, the hidden ones too."""
    def restore_log_odds(self, log_odds: NDArray[np.float64]) -> None:
        """NaN for a variable that was eliminated."""

class Store:
    work: int
    consistent: bool
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        roles: bytes,
        pinned: bytes,
        extensible: bool,
        check: Callable[[], None],
    ) -> None:
        """`roles` and `pinned` are by variable. A pinned one is not eliminated, as suits unequal weights."""
    def apply(self, technique: str, budget: int) -> None: ...
    def removed(self) -> dict[str, int]: ...
    def departures(self) -> list[tuple[int, int]]:
        """Shown literals that have gone, in order, each with the literal that equals it, or 0."""
    def extension(self) -> Extension:
        """It has steps only if the store is `extensible`."""
    def roles(self) -> NDArray[np.int8]: ...
    def clauses(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
