from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.bool_]

class CutSetKernel:
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        rare: Sequence[int],
        costs: Sequence[float],
        key: int,
        conflict_limit: int,
        check: Callable[[], None],
    ) -> None: ...
    @property
    def work(self) -> int: ...
    def search(self, budget: int, most: int) -> bool: ...
    def sets(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...

class ChainKernel:
    def __init__(
        self,
        variables: int,
        literals: NDArray[np.int32],
        starts: NDArray[np.int64],
        inputs: Sequence[int],
        defined: Sequence[int],
        check: Callable[[], None],
    ) -> None: ...
    @property
    def work(self) -> int: ...
    @property
    def moves(self) -> tuple[int, int]: ...
    def copy(self, check: Callable[[], None]) -> ChainKernel: ...
    def limit(self, work: int) -> None: ...
    def draw(
        self,
        log_probabilities: _Floats,
        members: NDArray[np.int32],
        starts: NDArray[np.int64],
        picks: NDArray[np.int64],
        key: int,
    ) -> tuple[_Rows, _Floats]: ...
    def sweep(
        self, rows: _Rows, log_probabilities_before: _Floats, log_probabilities: _Floats, key: int
    ) -> _Floats: ...
    def walk(self, rows: _Rows, log_probabilities: _Floats, key: int, measured: int) -> _Floats: ...
